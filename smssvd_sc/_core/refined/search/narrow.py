"""Candidates from single genes and those that correlate with them.

A few genes in a few cells can lie far below what any SVD sees, while each pair of them is plainly correlated.
"""

from functools import partial
from typing import NamedTuple

import numpy as np

from ...._matrix import SINGLES_AT_ONCE, in_parallel
from ...._types import Bools, Floats, Ints
from ...evidence import t_scale
from ..subsample.held import Subsample
from . import constants
from .broad import best_genes
from .components import Components, span
from .reweighting import shrunken_directions
from .seeds import seed_merit
from .support import as_gaussian


class _Probes(NamedTuple):
    """For some seeds: their residual columns, every gene's t and every seed's z on them, and their scores."""

    patterns: Floats
    t: Floats
    z_of_seeds: Floats
    seed_score: Floats


def narrow_candidates(subsample: Subsample, found: Components, most: int, tried: Bools) -> tuple[Components, Ints]:
    """Propose the genes that rise with the likeliest markers. Also return the seeds used."""
    residual = found.influence.residual(subsample.genes.sums_of_squares)
    seeds = best_genes(seed_merit(subsample, found, residual), constants.SEEDS, tried)
    if not len(seeds):
        return Components.none(subsample), seeds
    scale = np.where(subsample.genes.searched, t_scale(residual, subsample.degrees_of_freedom - found.size), 0)
    batches = in_parallel(partial(_probe, subsample, found, scale, seeds), range(0, len(seeds), SINGLES_AT_ONCE))
    seed_score = np.concatenate([batch.seed_score for batch in batches])
    among_seeds = np.hstack([batch.z_of_seeds for batch in batches])
    chosen = sorted(_one_for_each_program(subsample, seed_score, among_seeds)[:most])
    if not chosen:
        return Components.none(subsample), seeds
    batch_of, column_of = np.divmod(chosen, SINGLES_AT_ONCE)
    t = np.hstack([batch.t.take(column_of[batch_of == i], axis=1) for i, batch in enumerate(batches)])
    patterns = np.hstack([batch.patterns.take(column_of[batch_of == i], axis=1) for i, batch in enumerate(batches)])
    z = as_gaussian(subsample, t, patterns, beyond=constants.MEMBER_Z)
    z[seeds[chosen], np.arange(len(chosen))] = z.max(axis=0)
    inverse_sigma = np.sqrt(residual) * subsample.precision(residual)
    return span(subsample, shrunken_directions(z, z, inverse_sigma, sparse=True), found), seeds


def _probe(subsample: Subsample, found: Components, scale: Floats, all_seeds: Ints, first: int) -> _Probes:
    seeds = all_seeds[first : first + SINGLES_AT_ONCE]
    patterns = subsample.matrix.columns(seeds)
    patterns -= found.patterns @ found.images[seeds].T
    patterns /= np.sqrt(np.maximum(np.einsum("ik,ik->k", patterns, patterns), subsample.rounding))
    t = subsample.matrix.transposed_times(patterns)
    t *= scale[:, None]
    t[seeds, np.arange(len(seeds))] = 0
    # Only rises count: the genes of a small program go up together.
    z = as_gaussian(subsample, np.maximum(t, 0, out=t), patterns, beyond=constants.PARTNER_Z)
    partners = np.flatnonzero(z > constants.PARTNER_Z)
    excess = z.ravel()[partners] - constants.PARTNER_Z
    return _Probes(patterns, t, z[all_seeds], np.bincount(partners % len(seeds), excess**2, len(seeds)).astype(float))


def _one_for_each_program(subsample: Subsample, seed_score: Floats, z: Floats) -> list[int]:
    """Return the seeds that score well, best first, without the partners of better ones. `z` is among the seeds."""
    chosen: list[int] = []
    for seed in np.argsort(-seed_score, kind="stable"):
        if seed_score[seed] > constants.LEAST_SEED_SCORE and (z[seed, chosen] < constants.PARTNER_Z).all():
            chosen.append(seed)
    return chosen
