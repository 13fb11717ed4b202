"""Candidates from single genes and those that correlate with them.

A few genes in a few cells can lie far below what any SVD sees, while each pair of them is plainly correlated.
"""

from functools import partial
from typing import NamedTuple

import numpy as np
from scipy.ndimage import median_filter, uniform_filter1d

from ..._matrix import thread_pool
from ..._types import Bools, Floats, Ints
from ..evidence import t_scale
from .balanced import Balanced
from .clipping import capped
from .components import WIDTH, Components, span
from .drafts import take_best
from .support import as_gaussian
from .votes import cast_votes

_SEEDS = 256
_FEWEST_CELLS_WITH_A_SEED, _WELL_DETECTED = 10, 0.1
_LITTLE_EXPLAINED = 0.02
_GENES_IN_A_TREND = 101
_PARTNER_Z, _CLEAR_PARTNER_Z, _SAME_PROGRAM_Z = 3.75, 8.0, 3.5
_LEAST_PROMISE = 2.0


class _Probes(NamedTuple):
    """For some seeds: their residual columns, every gene's t and every seed's z on them, and their partners' worth."""

    cells: Floats
    t: Floats
    z_of_seeds: Floats
    promise: Floats


def narrow_drafts(sample: Balanced, found: Components, width: int, tried: Bools) -> Components:
    residual = found.influence.residual(sample.sums_of_squares)
    seeds = take_best(_likely_markers(sample, residual), _SEEDS, tried)
    if not len(seeds):
        return Components.none(sample)
    scale = t_scale(residual, sample.degrees_of_freedom - found.size) * (sample.gene_weights > 0)
    # These threads feed the sample's, which then have one batch to multiply while another is being judged.
    with thread_pool() as pool:
        batches = list(pool.map(partial(_probe, sample, found, scale, seeds), range(0, len(seeds), WIDTH)))
    promise = np.concatenate([batch.promise for batch in batches])
    chosen = _one_for_each_program(promise, np.hstack([batch.z_of_seeds for batch in batches]))[:width]
    if not chosen:
        return Components.none(sample)
    picks = [(batches[seed // WIDTH], seed % WIDTH) for seed in chosen]
    t = np.column_stack([batch.t[:, column] for batch, column in picks])
    z = as_gaussian(t, sample.skewness, np.column_stack([batch.cells[:, column] for batch, column in picks]))
    z[seeds[chosen], np.arange(len(chosen))] = z.max(axis=0)
    return span(sample, cast_votes(capped(z), z, np.sqrt(residual)[:, None] * sample.say(residual)), found)


def _probe(sample: Balanced, found: Components, scale: Floats, all_seeds: Ints, first: int) -> _Probes:
    seeds = all_seeds[first : first + WIDTH]
    cells = sample.columns(seeds)
    cells -= found.cells @ found.images[seeds].T
    cells /= np.sqrt(np.maximum(np.einsum("ik,ik->k", cells, cells), sample.rounding))
    t = sample.transposed_times(cells)
    t *= scale[:, None]
    t[seeds, np.arange(len(seeds))] = 0
    # Only rises count: the genes of a small program go up together.
    z = as_gaussian(np.maximum(t, 0, out=t), sample.skewness, cells, beyond=_SAME_PROGRAM_Z)
    partners = np.flatnonzero(z > _PARTNER_Z)
    excess = np.minimum(z.ravel()[partners], _CLEAR_PARTNER_Z) - _PARTNER_Z
    return _Probes(cells, t, z[all_seeds], np.bincount(partners % len(seeds), excess**2, len(seeds)).astype(float))


def _one_for_each_program(promise: Floats, z: Floats) -> list[int]:
    """Return the promising seeds, best first, without the partners of better ones. `z` is among the seeds."""
    chosen: list[int] = []
    for seed in np.argsort(-promise, kind="stable"):
        if promise[seed] > _LEAST_PROMISE and (z[seed, chosen] < _SAME_PROGRAM_Z).all():
            chosen.append(seed)
    return chosen


def _likely_markers(sample: Balanced, residual: Floats) -> Floats:
    """Score genes by their excess of variance and, if no signal explains it yet, of skewness."""
    if not sample.count_like:
        return residual * sample.gene_weights**2
    unexplained = 1 / (1 + (1 - residual / sample.sums_of_squares) / _LITTLE_EXPLAINED)
    excess = _excess(np.log(residual), sample.level) + unexplained * _excess(np.arcsinh(sample.skewness), sample.level)
    # A rarely detected gene's excess is mostly luck, and its correlations are faint.
    excess *= np.sqrt(np.minimum(sample.n_cells_with_gene / sample.n_cells / _WELL_DETECTED, 1))
    return np.where(sample.n_cells_with_gene >= _FEWEST_CELLS_WITH_A_SEED, excess, -np.inf)


def _excess(values: Floats, level: Floats) -> Floats:
    """Standardise each gene's value among genes with a like mean."""
    order, scores = np.argsort(level, kind="stable"), np.empty(len(values))
    gaps = values[order] - median_filter(values[order], min(_GENES_IN_A_TREND, len(values)), mode="nearest")
    scores[order] = gaps / (uniform_filter1d(np.abs(gaps), _GENES_IN_A_TREND) + 1e-6)
    return scores
