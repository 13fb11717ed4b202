"""Aligning a result's scores, and measuring how much of each program goes with the batch."""

from dataclasses import replace

import numpy as np

from ..._matrix import spread_cells
from ..._resources.memory import require_memory
from ..._result.clusters import CELLS_AT_ONCE, sums_by_cluster
from ..._result.decomposition import Decomposition
from ..._result.programs import Programs
from ..._types import Floats, Ints
from . import align, alignment_bytes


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
