"""Candidates from single genes and those that correlate with them.

A few genes in a few cells can lie far below what any SVD sees, while each pair of them is plainly correlated.
"""

from functools import partial
from typing import NamedTuple

import numpy as np

from ...._matrix import SINGLES_AT_ONCE, in_parallel, kth_largest_size
from ...._types import Bools, Floats, Ints
from ...evidence import t_scale
from ..subsample import constants as subsample_constants
from ..subsample.held import Subsample
from ..subsample.selection import local_z_scores
from . import constants
from .broad import best_genes, detection_weight
from .components import Components, span
from .reweighting import shrunken_directions
from .support import skew_corrected

_MOST_PRODUCTS = 7e9  # multiplications in a round: enough to score 5,000 of 10,000 genes in 140 samples
_GENES_AT_ONCE = 128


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
    seeds = seeds[np.argsort(subsample.genes.detected[seeds], kind="stable")]
    batches = np.split(seeds, range(SINGLES_AT_ONCE, len(seeds), SINGLES_AT_ONCE))
    probes = in_parallel(partial(_probe, subsample, accepted, scale, seeds), batches)
    among_seeds = np.hstack([probe.z[np.searchsorted(probe.genes, seeds)] for probe in probes])
    if not (chosen := _one_for_each_program(np.concatenate([probe.score for probe in probes]), among_seeds)[:most]):
        return Components.none(subsample), seeds
    z = np.zeros((subsample.n_genes, len(chosen)), subsample.dtype)
    for of_seed, seed in zip(z.T, chosen, strict=True):
        probe = probes[seed // SINGLES_AT_ONCE]
        of_seed[probe.genes] = probe.z[:, seed % SINGLES_AT_ONCE]
        of_seed[seeds[seed]] = of_seed.max()
    inverse_sigma = np.sqrt(residual) * subsample.precision(residual)
    return span(subsample, shrunken_directions(z, z, inverse_sigma, sparse=True), accepted), seeds


def _probe(subsample: Subsample, accepted: Components, scale: Floats, all_seeds: Ints, seeds: Ints) -> _Probe:
    detected = subsample.genes.detected
    # A gene that is far rarer or commoner than a seed can hardly correlate with it, and such genes take most time.
    is_alike = (detected >= detected[seeds].min() ** 2) & (detected**2 <= detected[seeds].max())
    is_alike[all_seeds] = True
    genes = np.flatnonzero(is_alike | (not subsample.count_like))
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
    return _Probe(genes, z, np.bincount(partners % len(seeds), excess**2, len(seeds)))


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
    excess_of = partial(local_z_scores, mean_height=genes.mean_height, n_peers=subsample_constants.PEERS)
    return excess_of(np.log(residual)) + excess_of(np.arcsinh(genes.skewness))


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
