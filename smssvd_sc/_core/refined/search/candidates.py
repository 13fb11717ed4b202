"""A round's candidates: broad ones from the residual's leading directions, and narrow ones from single genes.

A few genes in a few cells can lie far below what any SVD sees, while each pair of them is plainly correlated.
"""

from functools import partial
from typing import NamedTuple

import numpy as np

from ...._matrix import SINGLES_AT_ONCE, in_parallel, inner_products, kth_largest_size, product
from ...._types import Bools, Floats, Ints
from ...evidence import t_scale
from .. import constants
from ..subsample.held import Subsample
from ..subsample.selection import local_z_scores
from .components import Components, quartimax, remainder, span, spanned_by
from .support import reweighted, shrunken_directions, skew_corrected

_MOST_STEPS = 20  # this bounds a round's memory; no data that we tried needs over half as many
_MOST_PRODUCTS = 7e9  # multiplications in a round: enough to score 5,000 of 10,000 genes in 140 samples
_GENES_AT_ONCE = 128


def capacity(subsample: Subsample, accepted: Components) -> int:
    """Return the most candidates for a round, which leaves enough degrees of freedom to estimate the noise."""
    return (min(subsample.dof, subsample.n_genes) - accepted.size) // 4


def broad_candidates(
    subsample: Subsample, accepted: Components, n_wanted: int, earlier: Components, *, faint: bool
) -> tuple[Components, Components]:
    """Propose the leading directions of the residual, with its genes scaled alike unless `faint`.

    Also return twice as many of them, from which the next round starts as `earlier`.
    """
    residual = accepted.influence.residual(subsample.genes.sums_of_squares)
    precision = subsample.precision(residual)[:, None]
    if faint:
        # A faint program shows in well-detected genes. The many rare ones would only add noise.
        precision *= (detection_weight(subsample)[:, None] ** constants.DETECTION_POWER).astype(precision.dtype)
    start = remainder(subsample, earlier, accepted)
    if start.size >= n_wanted:
        start = start.rotated(_principal_axes(subsample, start, precision)[:, :n_wanted])
    else:
        start = _most_variable_genes(subsample, accepted, n_wanted)
    leading = _leading(subsample, accepted, start, precision)
    candidates = leading[:n_wanted]
    return candidates.rotated(quartimax(candidates.images * np.sqrt(precision), n_sweeps=6)), leading


def detection_weight(subsample: Subsample) -> Floats:
    """Return each gene's squared t for a given fold change, relative to that of a well-detected gene."""
    return np.minimum(subsample.genes.detected / constants.WELL_DETECTED, 1)


def extra_components(subsample: Subsample, accepted: Components, n_wanted: int) -> Components:
    """Return leading directions of the residual, for a user who wants more than stands out from noise."""
    extra, width = Components.none(subsample), constants.CANDIDATES
    precision = np.square(subsample.genes.weights).astype(subsample.dtype)[:, None]
    while (n_left := n_wanted - extra.size) > 0:
        known = accepted + extra
        start = _most_variable_genes(subsample, known, n_left + width)
        more = _leading(subsample, known, start, precision)[:n_left]
        if not more.size:
            break
        # A signal that just failed the test is still better served by its own genes.
        if more.size <= min(width, capacity(subsample, known)):
            sharper = reweighted(subsample, more, known)
            more = sharper if sharper.size == more.size else more
        extra += more
    return extra


def _most_variable_genes(subsample: Subsample, accepted: Components, n_wanted: int) -> Components:
    """Return the residuals of the most variable genes. Unlike a random start, they ignore the order of the data."""
    variance = accepted.influence.residual(subsample.genes.sums_of_squares) * subsample.genes.weights**2
    seeds = best_genes(variance, n_wanted, ~subsample.genes.searched)
    if not len(seeds):
        return Components.none(subsample)
    directions = np.zeros((subsample.n_genes, len(seeds)), subsample.dtype)
    directions[seeds, np.arange(len(seeds))] = 1
    return spanned_by(subsample, directions, subsample.matrix.columns(seeds), accepted)


def _leading(subsample: Subsample, accepted: Components, start: Components, precision: Floats) -> Components:
    """Grow the block Krylov space of `start` until its largest eigenvalues settle, and return its best directions.

    A round is the last of its kind unless over `broad_yield` of its candidates pass, so that many must have settled.
    """
    if not start.size:
        return start
    blocks = [start]
    n_watched = int(np.ceil(constants.BROAD_YIELD * start.size))
    weighted = start.images * precision
    gram = inner_products(start.images, weighted)
    values = np.linalg.eigvalsh(gram)
    for _ in range(_MOST_STEPS):
        # Principal axes first, or every column would collapse onto the strongest one.
        axes = np.linalg.eigh(gram[-blocks[-1].size :, -blocks[-1].size :])[1][:, ::-1]
        block = span(subsample, product(weighted, np.ascontiguousarray(axes)), accepted, *blocks)
        if not block.size:
            break
        blocks.append(block)
        weighted = block.images * precision
        border = np.vstack([inner_products(other.images, weighted) for other in blocks])
        gram = np.block([[gram, border[: len(gram)]], [border.T]])
        before, values = values, np.linalg.eigvalsh(gram)
        if np.all(values[-n_watched:] <= (1 + constants.SETTLED_RISE) * before[-n_watched:]):
            break
    best = np.ascontiguousarray(np.linalg.eigh(gram)[1][:, ::-1][:, : 2 * start.size])
    return Components.joined(blocks).rotated(best)


def _principal_axes(subsample: Subsample, components: Components, precision: Floats) -> Floats:
    weighted = components.images * np.sqrt(precision)
    return np.ascontiguousarray(np.linalg.eigh(inner_products(weighted, weighted))[1][:, ::-1])


def best_genes(score: Floats, n_wanted: int, tried: Bools) -> Ints:
    genes = np.flatnonzero(~tried)
    if 0 < n_wanted < len(genes):
        genes = genes[score[genes] >= np.partition(score[genes], -n_wanted)[-n_wanted]]
    return genes[np.argsort(-score[genes], kind="stable")[:n_wanted]]


class _Probe(NamedTuple):
    """For some seeds: the `z` of some `genes` on their residuals, and how far their partners exceed `PARTNER_Z`."""

    genes: Ints
    z: Floats
    score: Floats


def narrow_candidates(subsample: Subsample, accepted: Components, most: int, tried: Bools) -> tuple[Components, Ints]:
    """Return a candidate for each seed gene that others correlate with, and the seeds that were tried."""
    residual = accepted.influence.residual(subsample.genes.sums_of_squares)
    seeds = _seeds(subsample, accepted, residual, tried)
    if not len(seeds):
        return Components.none(subsample), seeds
    scale = np.where(subsample.genes.searched, t_scale(residual, subsample.dof - accepted.size), 0)
    seeds = seeds[np.argsort(-subsample.genes.detected[seeds], kind="stable")]
    batches = np.split(seeds, range(SINGLES_AT_ONCE, len(seeds), SINGLES_AT_ONCE))
    probes = in_parallel(partial(_probe, subsample, accepted, scale, seeds), batches)
    among_seeds = np.hstack([probe.z[np.searchsorted(probe.genes, seeds)] for probe in probes])
    if not (chosen := _one_for_each_program(np.concatenate([probe.score for probe in probes]), among_seeds)[:most]):
        return Components.none(subsample), seeds
    z = np.zeros((subsample.n_genes, len(chosen)), subsample.dtype)
    for of_seed, seed in zip(z.T, chosen, strict=True):
        probe = probes[seed // SINGLES_AT_ONCE]
        probed = probe.z[:, seed % SINGLES_AT_ONCE].copy()
        members = np.flatnonzero(probed > constants.MEMBER_Z)
        of_seed[probe.genes[members]], of_seed[seeds[seed]] = probed[members], probed.max()
    inverse_sigma = np.sqrt(residual) * subsample.precision(residual)
    return span(subsample, shrunken_directions(z, z, inverse_sigma, sparse=True), accepted), seeds


def _probe(subsample: Subsample, accepted: Components, scale: Floats, all_seeds: Ints, seeds: Ints) -> _Probe:
    detected = subsample.genes.detected
    # Genes that are far commoner than a seed can hardly correlate with it, and they take most of the time.
    is_probed = detected**2 <= detected[seeds].max()
    is_probed[all_seeds] = True
    genes = np.flatnonzero(is_probed | (not subsample.count_like))
    patterns = subsample.matrix.columns(seeds)
    patterns -= accepted.patterns @ accepted.images[seeds].T
    patterns /= np.sqrt(np.maximum(np.einsum("ik,ik->k", patterns, patterns), subsample.rounding))
    t = subsample.matrix.transposed_times(patterns, genes)
    t *= scale[genes, None].astype(t.dtype)
    t[np.searchsorted(genes, seeds), np.arange(len(seeds))] = 0
    # Only rises count: the genes of a small program go up together.
    z = skew_corrected(subsample, np.maximum(t, 0, out=t), patterns, constants.MEMBER_Z, genes)
    partners = np.flatnonzero(z > constants.PARTNER_Z)
    excess = z.ravel()[partners] - constants.PARTNER_Z
    return _Probe(genes, z, np.bincount(partners % len(seeds), excess**2, len(seeds)).astype(float))


def _one_for_each_program(partner_score: Floats, z: Floats) -> list[int]:
    """Return the seeds that score well, best first, without the partners of better ones. `z` is among the seeds."""
    chosen: list[int] = []
    for seed in np.argsort(-partner_score, kind="stable"):
        if partner_score[seed] > constants.LEAST_SEED_SCORE and (z[seed, chosen] < constants.PARTNER_Z).all():
            chosen.append(seed)
    return chosen


def _seeds(subsample: Subsample, accepted: Components, residual: Floats, tried: Bools) -> Ints:
    """Return the likeliest markers. `residual` is each gene's sum of squares beyond the `accepted` components."""
    if not subsample.count_like:
        return best_genes(_partner_correlation(subsample, accepted, residual), constants.SEEDS, tried)
    # A rare gene's excess is often luck, but the smallest types have no other markers. So they get half of the seeds.
    excess = excess_dispersion(subsample, residual)
    tried = tried | (subsample.genes.detected * subsample.n_cells < constants.FEWEST_CELLS)
    common = best_genes(excess * np.sqrt(detection_weight(subsample)), constants.SEEDS // 2, tried)
    tried[common] = True
    return np.r_[common, best_genes(excess, constants.SEEDS - len(common), tried)]


def excess_dispersion(subsample: Subsample, residual: Floats) -> Floats:
    """Score genes by their excess of variance and of skewness."""
    genes = subsample.genes
    excess_of = partial(local_z_scores, mean_height=genes.mean_height, n_peers=constants.PEERS)
    return np.add(*in_parallel(excess_of, (np.log(residual), np.arcsinh(genes.skewness))))


def _partner_correlation(subsample: Subsample, accepted: Components, residual: Floats) -> Floats:
    """Score each gene by its third-highest correlation with another gene.

    Other data than counts has no expected variance, so variance only picks the genes when there are too many to score.
    """
    weights, variance = subsample.genes.weights, residual * subsample.genes.weights**2
    n_affordable = int(_MOST_PRODUCTS / (subsample.n_cells * subsample.n_genes))
    if n_affordable <= constants.SEEDS:
        return variance
    columns = subsample.matrix.columns(np.arange(subsample.n_genes)) - accepted.patterns @ accepted.images.T
    columns *= np.sqrt(weights / np.maximum(residual, subsample.rounding))
    units = np.ascontiguousarray(columns.T, np.float32)

    def third_correlation(genes: Ints) -> Floats:
        correlations = units @ units[genes].T
        return kth_largest_size(np.maximum(correlations, 0, out=correlations), constants.FEWEST_GENES)

    scored, score = best_genes(variance, n_affordable, ~subsample.genes.searched), np.zeros(subsample.n_genes)
    batches = np.array_split(scored, 1 + len(scored) // _GENES_AT_ONCE)
    score[scored] = np.concatenate(in_parallel(third_correlation, batches))
    return score
