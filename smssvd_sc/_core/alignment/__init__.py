"""Moving like cells of different batches onto each other. docs/batches.md tells the same steps in words.

A batch effect moves every shared type alike, and a private type moves none. So a batch first gets one shift, from
the types that fit best, and a type may then move further only in proportion to that shift.
"""

from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from ..._matrix import spread_cells
from ..._resources.limits import require_memory
from ..._result.clusters import CELLS_AT_ONCE, Clusters, chunks, sums_by_cluster
from ..._result.decomposition import Decomposition
from ..._result.programs import Programs
from ..._types import Floats, Ints
from .moves import find_shift, move_locally

_ROUNDS_ON_JOINING, _ROUNDS_TOGETHER = 3, 4
_GROWTH_BETWEEN_CLUSTERINGS = 1.3


@dataclass(frozen=True)
class Aligned:
    """`unmoved` are batches that the data cannot tell from biology. `moves` is the covariance of what was removed."""

    scores: Floats
    clusters: Clusters
    unmoved: Ints
    moves: Floats


def align(scores: Floats, batches: Ints, noise: Floats) -> Aligned:
    """Let the batches join the most varied one in turn, and then settle them all together."""
    members, aligned = _members(batches), scores.copy()
    variety = [np.sqrt(len(cells)) * scores[_subsample(cells)].var(axis=0).sum() for cells in members]
    first, *others = np.argsort(-np.array(variety), kind="stable")
    shifts, movable = np.zeros((len(members), scores.shape[1])), np.ones(len(members), bool)
    joined, n_clustered = batches == first, 0
    for batch in others:
        if joined.sum() > _GROWTH_BETWEEN_CLUSTERINGS * n_clustered:
            clusters, n_clustered = Clusters.of(aligned[_subsample(np.flatnonzero(joined))], noise), joined.sum()
        shifts[batch], movable[batch] = _join(scores, aligned, members[batch], clusters)
        joined[members[batch]] = True

    subsample = _subsample(np.arange(len(scores)))
    clusters = Clusters.of(aligned[subsample], noise)
    moves = np.atleast_2d(np.cov((scores[subsample] - aligned[subsample]).T, bias=True))
    if not shifts.any():
        return Aligned(aligned, clusters, np.flatnonzero(~movable), moves)
    # Offsets cannot undo a batch's other spread in a component, so one that the batches differ in counts less.
    spread = aligned[subsample].var(axis=0, dtype=np.float64)
    scale = np.sqrt(np.divide(spread, spread + np.diag(moves), out=np.ones_like(spread), where=spread > 0))
    aligned *= scale
    sizes = np.square(shifts).sum(axis=1)
    effects = np.maximum(sizes, sizes[others].mean()) * movable
    clusters = Clusters.of(aligned[subsample], noise * scale**2)
    for _ in range(_ROUNDS_TOGETHER):
        for cells, shift, effect in zip(members, shifts, effects, strict=True):
            move_locally(partial(_shifted, scores, shift, scale), aligned, cells, clusters, effect)
        clusters = Clusters.of(aligned[subsample], clusters.noise, start=clusters.centres)
    return Aligned(aligned, replace(clusters, scale=scale), np.flatnonzero(~movable), moves)


def align_to(clusters: Clusters, scores: Floats, batches: Ints) -> tuple[Floats, Ints]:
    """Align each new batch on its own. Also return those that were left where they are."""
    scores = scores * clusters.scale.astype(scores.dtype)
    aligned = scores.copy()
    movable = [_join(scores, aligned, cells, clusters)[1] for cells in _members(batches)]
    return aligned, np.flatnonzero(np.logical_not(movable))


def alignment_bytes(n_cells: int, n_comps: int, itemsize: int) -> int:
    """Estimate the memory beyond the scores and their aligned copy, which does not grow with the batches."""
    return 32 * n_cells + min(n_cells, CELLS_AT_ONCE) * (3 * (8 + itemsize) * n_comps + 20 * Clusters.most(n_comps))


def _join(scores: Floats, aligned: Floats, cells: Ints, clusters: Clusters) -> tuple[Floats, bool]:
    """Move one batch's rows of `aligned`. Return its shift, and whether the data can tell it from biology."""
    shift = find_shift(scores[_subsample(cells)].astype(np.float64), clusters)
    if shift is None:
        return np.zeros(scores.shape[1]), False
    for rows in chunks(cells):
        aligned[rows] -= shift
    for _ in range(_ROUNDS_ON_JOINING):
        move_locally(partial(_shifted, scores, shift, 1.0), aligned, cells, clusters, float(shift @ shift))
    return shift, True


def _shifted(scores: Floats, shift: Floats, scale: Floats | float, rows: Ints) -> Floats:
    return (scores[rows] - shift) * scale


def _members(batches: Ints) -> list[Ints]:
    return np.split(np.argsort(batches, kind="stable"), np.cumsum(np.bincount(batches))[:-1])


def _subsample(cells: Ints) -> Ints:
    return cells[spread_cells(len(cells), CELLS_AT_ONCE)]


def with_aligned_batches(result: Decomposition, batches: Ints, score_noise: Floats) -> tuple[Decomposition, Ints]:
    """Also return the batches that were left where they are."""
    linear, programs = result.scores, result.programs
    n_bytes = linear.nbytes + alignment_bytes(len(linear), linear.shape[1], linear.itemsize)
    require_memory(n_bytes, "Aligning the batches", "Use fewer cells, or a lower `n_comps`.")
    aligned = align(linear, batches, score_noise)
    if programs is not None:
        removed = np.einsum("km,kl,lm->m", programs.weights, aligned.moves, programs.weights, optimize=True)
        variance = (result.variance * result.score_scale**2) @ np.square(programs.weights)
        share = np.minimum(removed / np.maximum(variance, 1e-300), 1)
        if len(aligned.unmoved) or not aligned.moves.any():  # what was left in place may still follow the batches
            share = np.maximum(share, _share_between(programs, batches))
        programs = replace(programs, batch_share=share)
    result = replace(
        result, scores=aligned.scores, unaligned_scores=linear, clusters=aligned.clusters, programs=programs
    )
    return result, aligned.unmoved


def _share_between(programs: Programs, batches: Ints) -> Floats:
    """Return the share of each activity's variance that lies between the batches' means, beyond chance."""
    cells = spread_cells(len(batches), CELLS_AT_ONCE)
    centred = programs.activity[cells] - programs.activity[cells].mean(axis=0, dtype=np.float64)
    sizes, sums = sums_by_cluster(batches[cells], centred, batches.max() + 1)
    between = (np.square(sums[sizes > 0]) / sizes[sizes > 0, None]).sum(axis=0)
    by_chance = (np.count_nonzero(sizes) - 1) / (len(cells) - 1)
    return (between / np.maximum(np.square(centred).sum(axis=0), 1e-300) - by_chance) / max(1 - by_chance, 1e-9)
