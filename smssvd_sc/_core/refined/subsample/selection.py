"""How many cells to search, and in what form."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.ndimage import median_filter, uniform_filter1d

from ...._matrix import spread_cells, surprises, working_bytes
from ...._resources.limits import require_memory
from ...._types import Floats, Ints
from ...input.problem import Problem
from .. import constants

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


def choose_cells(problem: Problem, n_wanted: int) -> Ints:
    """Make one pass, if the data are like counts and not all cells are wanted."""
    n_unusual = int(constants.UNUSUAL_SHARE * n_wanted)
    if n_wanted >= problem.n_cells or not (n_unusual and problem.baseline.count_like):
        return spread_cells(problem.n_cells, n_wanted)
    order = np.argsort(-outlier_scores(problem), kind="stable")
    others = np.sort(order[n_unusual:])
    return np.sort(np.r_[order[:n_unusual], others[spread_cells(len(others), n_wanted - n_unusual)]])


def outlier_scores(problem: Problem) -> Floats:
    """Score cells by their unlikely values, beside cells that detect as many genes. docs/method.md has the formula."""
    baseline, detected = problem.baseline, np.maximum(problem.baseline.detected_in, 1 / problem.n_cells)
    when_detected = np.maximum(problem.moments.mean - baseline.floor, 1e-30) / detected
    rarity = np.log(2 / (detected + constants.RAREST_GENE))
    if problem.gene_weights is not None:
        rarity[problem.gene_weights == 0] = 0
    # The rounding hides in what order the moments were summed.
    table = np.column_stack([baseline.floor, (rarity / when_detected).astype(np.float32), rarity])
    surprise, n_detected = surprises(problem.source, problem.genes, table, constants.LEAST_SURPRISE)
    return local_z_scores(np.sqrt(surprise).round(6), n_detected, constants.PEERS)


def local_z_scores(values: Floats, mean_height: Floats, n_peers: int) -> Floats:
    """Standardise each value among the `n_peers` that have the closest `mean_height`."""
    order, scores = np.argsort(mean_height, kind="stable"), np.empty(len(values))
    differences = values[order] - median_filter(values[order], min(n_peers, len(values)), mode="nearest")
    scores[order] = differences / (uniform_filter1d(np.abs(differences), n_peers) + 1e-6)
    return scores
