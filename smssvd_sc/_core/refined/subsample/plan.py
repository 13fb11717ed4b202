"""How many cells to search, and in what form."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from ...._matrix import working_bytes
from ...._resources.memory import require_memory
from ...input.problem import Problem
from . import constants

DENSE_ENTRIES = 2_000_000  # up to this size the subsample is dense, in double precision
_DENSEST_SPARSE = 0.5
_SEARCH_COLUMNS = 800  # of cell- or gene-sized arrays, at the search's peak


@dataclass(frozen=True)
class SubsamplePlan:
    """The size and the storage of the subsample."""

    n_cells: int
    sparse: bool
    dtype: Any


def plan_subsample(problem: Problem) -> SubsamplePlan:
    n_cells, n_genes, detected = problem.n_cells, len(problem.genes), problem.baseline.detected_in.mean()
    sparse = detected <= _DENSEST_SPARSE and n_cells * n_genes > DENSE_ENTRIES
    per_cell = max(1.0, n_genes * (detected if sparse else 1))
    entries = np.clip(constants.SUBSAMPLE_SHARE * n_cells * per_cell, *constants.SUBSAMPLE_ENTRIES)
    wanted = max(constants.SUBSAMPLE_CELLS, int(entries / per_cell), 2 * (problem.options.n_comps or 0))
    n_sampled = min(n_cells, wanted)
    dtype = np.dtype(np.float32 if sparse or n_sampled * n_genes > constants.SUBSAMPLE_ENTRIES[0] else np.float64)
    n_bytes = n_sampled * per_cell * (dtype.itemsize + (4 if sparse else 0))
    n_bytes += _SEARCH_COLUMNS * dtype.itemsize * (n_sampled + n_genes) + working_bytes(problem.source, 0)
    require_memory(n_bytes, "The search", "Use fewer genes, with `mask_var`.")
    return SubsamplePlan(n_sampled, sparse, dtype)
