"""Candidates from the residual's leading directions."""

import numpy as np

from ...._matrix import inner_products, product
from ...._types import Bools, Floats, Ints
from ..subsample.held import Subsample
from . import constants
from .components import Components, remainder, span, spanned_by
from .reweighting import reweighted
from .rotation import quartimax

_MOST_STEPS = 20  # this bounds a round's memory; no data that we tried needs over half as many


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
    values, vectors = np.linalg.eigh(gram)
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
        before, (values, vectors) = values, np.linalg.eigh(gram)
        if np.all(values[-n_watched:] <= (1 + constants.SETTLED_RISE) * before[-n_watched:]):
            break
    best = np.ascontiguousarray(vectors[:, ::-1][:, : 2 * start.size])
    return Components.joined(blocks).rotated(best)


def _principal_axes(subsample: Subsample, components: Components, precision: Floats) -> Floats:
    weighted = components.images * np.sqrt(precision)
    return np.ascontiguousarray(np.linalg.eigh(inner_products(weighted, weighted))[1][:, ::-1])


def best_genes(score: Floats, n_wanted: int, tried: Bools) -> Ints:
    genes = np.flatnonzero(~tried)
    return genes[np.argsort(-score[genes], kind="stable")[:n_wanted]]
