"""Candidates from single genes and those that correlate with them.

A few genes in a few cells can lie far below what any SVD sees, while each pair of them is plainly correlated.
"""

from functools import partial
from typing import NamedTuple

import numpy as np
from scipy.ndimage import median_filter, uniform_filter1d

from ..._matrix import SINGLES_AT_ONCE, thread_pool
from ..._types import Bools, Floats, Ints
from ..evidence import t_scale
from .broad import best_genes
from .components import Components, span
from .sample import Sample
from .support import as_gaussian
from .vote import vote


class _Probes(NamedTuple):
    """For some seeds: their residual columns, every gene's t and every seed's z on them, and their partners' worth."""

    cells: Floats
    t: Floats
    z_of_seeds: Floats
    promise: Floats


def narrow_drafts(sample: Sample, found: Components, most: int, tried: Bools) -> tuple[Components, Ints]:
    """Draft the genes that rise with the likeliest markers. Also return the seeds used."""
    residual = found.influence.residual(sample.genes.sums_of_squares)
    seeds = best_genes(_likely_markers(sample, residual), sample.constants.seeds, tried)
    if not len(seeds):
        return Components.none(sample), seeds
    scale = t_scale(residual, sample.degrees_of_freedom - found.size) * (sample.genes.weights > 0)
    # These threads feed the sample's, which then have one batch to multiply while another is being judged.
    with thread_pool() as pool:
        batches = list(pool.map(partial(_probe, sample, found, scale, seeds), range(0, len(seeds), SINGLES_AT_ONCE)))
    promise = np.concatenate([batch.promise for batch in batches])
    among_seeds = np.hstack([batch.z_of_seeds for batch in batches])
    chosen = _one_for_each_program(sample, promise, among_seeds)[: min(most, sample.constants.narrow_drafts)]
    if not chosen:
        return Components.none(sample), seeds
    picks = [(batches[seed // SINGLES_AT_ONCE], seed % SINGLES_AT_ONCE) for seed in chosen]
    t = np.column_stack([batch.t[:, column] for batch, column in picks])
    z = as_gaussian(sample, t, np.column_stack([batch.cells[:, column] for batch, column in picks]))
    z[seeds[chosen], np.arange(len(chosen))] = z.max(axis=0)
    return span(sample, vote(z, z, np.sqrt(residual) * sample.say(residual), sample.constants), found), seeds


def _probe(sample: Sample, found: Components, scale: Floats, all_seeds: Ints, first: int) -> _Probes:
    seeds, constants = all_seeds[first : first + SINGLES_AT_ONCE], sample.constants
    cells = sample.matrix.columns(seeds)
    cells -= found.cells @ found.images[seeds].T
    cells /= np.sqrt(np.maximum(np.einsum("ik,ik->k", cells, cells), sample.rounding))
    t = sample.matrix.transposed_times(cells)
    t *= scale[:, None]
    t[seeds, np.arange(len(seeds))] = 0
    # Only rises count: the genes of a small program go up together.
    z = as_gaussian(sample, np.maximum(t, 0, out=t), cells, beyond=constants.partner_z)
    partners = np.flatnonzero(z > constants.partner_z)
    excess = z.ravel()[partners] - constants.partner_z
    return _Probes(cells, t, z[all_seeds], np.bincount(partners % len(seeds), excess**2, len(seeds)).astype(float))


def _one_for_each_program(sample: Sample, promise: Floats, z: Floats) -> list[int]:
    """Return the promising seeds, best first, without the partners of better ones. `z` is among the seeds."""
    chosen: list[int] = []
    for seed in np.argsort(-promise, kind="stable"):
        if promise[seed] > sample.constants.least_promise and (z[seed, chosen] < sample.constants.partner_z).all():
            chosen.append(seed)
    return chosen


def _likely_markers(sample: Sample, residual: Floats) -> Floats:
    """Score genes by their excess of variance and of skewness."""
    genes, constants = sample.genes, sample.constants
    if not sample.count_like:
        return residual * genes.weights**2
    excess_of = partial(_excess, level=genes.level, n_peers=constants.seed_peers)
    excess = excess_of(np.log(residual)) + excess_of(np.arcsinh(genes.skewness))
    # A rarely detected gene's excess is mostly luck, and its correlations are faint.
    return excess * np.sqrt(np.minimum(genes.detected / constants.well_detected, 1))


def _excess(values: Floats, level: Floats, n_peers: int) -> Floats:
    """Standardise each gene's value among genes with a like mean."""
    order, scores = np.argsort(level, kind="stable"), np.empty(len(values))
    gaps = values[order] - median_filter(values[order], min(n_peers, len(values)), mode="nearest")
    scores[order] = gaps / (uniform_filter1d(np.abs(gaps), n_peers) + 1e-6)
    return scores
