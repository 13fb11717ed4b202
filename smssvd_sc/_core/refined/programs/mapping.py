"""Each program's effect size, and its place among the others, from the real values of its top genes."""

from typing import Any

import numpy as np
import scipy.sparse as sp

from ...._matrix import in_parallel
from ...._result.programs import ACTIVE, Nesting, is_distinct
from ...._types import Bools, Floats
from ...input.problem import Problem
from .. import constants
from ..subsample.held import Subsample
from .gene_lists import GeneLists

_TOP_GENES = 10
_HIGHEST_LOG = 80.0
_BASE_OF_BULK_DATA = 2.0  # by custom


def map_programs(
    problem: Problem, subsample: Subsample, weight: Floats, lists: GeneLists, activity: Floats
) -> dict[str, Any]:
    """Return the fields of `Programs` that are measured on the subsample, whose cells have this `activity`."""
    is_active, unit = np.ascontiguousarray(activity.T > ACTIVE), (subsample.genes.gain * weight).astype(subsample.dtype)
    active, n_active = sp.csr_array(is_active, dtype=np.float32), is_active.sum(axis=1)
    includes = _includes(active, activity)
    to_natural = np.log(problem.preparation.base if subsample.count_like else _BASE_OF_BULK_DATA, dtype=subsample.dtype)

    def of_program(program: int) -> tuple[float, Bools]:
        genes = lists.top_genes(program, _TOP_GENES)
        columns = subsample.matrix.rows.columns(genes)
        holds, by_gene = includes[program].copy(), np.ascontiguousarray(columns.T)
        if holds.any():
            # Its top genes must be on there too, or one shared gene would put platelets under T cells.
            heights = _heights(columns, is_active[program], active[np.flatnonzero(holds)])
            holds[includes[program]] = heights >= constants.HELD_HEIGHT
        logs = by_gene * (to_natural / unit[genes, None])
        if not subsample.count_like:
            logs += to_natural * problem.baseline.floor[genes, None]
        return _fold_change(logs, is_active[program], subsample.count_like), holds

    fold_change, holds = map(np.array, zip(*in_parallel(of_program, range(lists.size)), strict=True))
    goes_with_depth = np.abs(subsample.depth_correlation(activity)) > constants.DEPTH_CORRELATION
    nesting = Nesting(holds, _crosses(active, holds, is_distinct(fold_change)), n_active)
    follows_depth = goes_with_depth & (fold_change < constants.FOLD_OF_DEPTH)
    parent = nesting.parents(nesting.looks_like_a_type(fold_change), follows_depth)
    return {"fold_change": fold_change, "follows_depth": follows_depth, "nesting": nesting, "parent": parent}


def _fold_change(logs: Floats, is_active: Bools, are_counts: bool) -> float:
    """Return the ratio of the unlogged means in the active and the other cells. `logs` are genes x cells."""
    if logs.max() > _HIGHEST_LOG or is_active.all() or not is_active.any():
        return np.nan
    sums = (np.exp(logs) - int(are_counts)).sum(axis=0, dtype=np.float64)
    # If no other cell has a read, one is taken to have the least that any cell has.
    elsewhere = max(sums[~is_active].sum(), sums[sums > 0].min(initial=np.inf)) / np.count_nonzero(~is_active)
    return float(sums[is_active].mean() / elsewhere)


def _heights(columns: Floats, is_active: Bools, others: sp.csr_array) -> Floats:
    """Return how far these genes rise in the cells of other programs, as a share of their rise in the active cells."""
    n_active, own = int(is_active.sum()), is_active.astype(columns.dtype) @ columns
    elsewhere = (np.einsum("ig->g", columns) - own) / max(1, len(columns) - n_active)
    rise = others @ columns / np.maximum(np.diff(others.indptr), 1)[:, None] - elsewhere
    return np.median(rise / np.maximum(own / max(1, n_active) - elsewhere, 1e-30), axis=1)


def _includes(active: sp.csr_array, activity: Floats) -> Bools:
    """Return programs x programs: whether the row's cells include the column's."""
    n_active, is_on = np.diff(active.indptr), (activity > ACTIVE / 2).astype(np.float32)
    share_on, by_chance = (active @ is_on).T / np.maximum(n_active, 1), is_on.mean(axis=0)[:, None]
    includes = (share_on >= constants.HELD_SHARE) & (1 - share_on < (1 - by_chance) / 2)
    return includes & (n_active[:, None] > n_active)


def _crosses(active: sp.csr_array, holds: Bools, is_distinct: Bools) -> Bools:
    """Mark the programs whose cells are split between two programs that have no cells in common."""
    overlap, n_active = (active @ active.T).toarray(), np.maximum(np.diff(active.indptr), 1)
    apart = overlap < constants.CROSSED_SHARE / 2 * np.minimum.outer(n_active, n_active)
    crossed = (overlap >= constants.CROSSED_SHARE * n_active[:, None]) & ~holds & is_distinct
    return np.array([apart[np.ix_(others, others)].any() for others in crossed])
