"""Choosing the cells to search: an even spread, and those that look like a rare state wherever they are."""

import numpy as np
from scipy.ndimage import median_filter, uniform_filter1d

from ...._matrix import spread_cells, surprises
from ...._types import Floats, Ints
from ...input.problem import Problem
from . import constants


def choose_cells(problem: Problem, n_wanted: int) -> Ints:
    """Make one pass, if the data are like counts and not all cells are wanted."""
    n_unusual = int(constants.UNUSUAL_SHARE * n_wanted)
    if n_wanted >= problem.n_cells or not (n_unusual and problem.baseline.count_like):
        return spread_cells(problem.n_cells, n_wanted)
    order = np.argsort(-unusualness(problem), kind="stable")
    others = np.sort(order[n_unusual:])
    return np.sort(np.r_[order[:n_unusual], others[spread_cells(len(others), n_wanted - n_unusual)]])


def unusualness(problem: Problem) -> Floats:
    """Score cells by their unlikely values, beside cells that detect as many genes. docs/method.md has the formula."""
    baseline, detected = problem.baseline, np.maximum(problem.baseline.detected_in, 1 / problem.n_cells)
    when_detected = np.maximum(problem.moments.mean - baseline.floor, 1e-30) / detected
    rarity = np.log(2 / (detected + constants.RAREST_GENE))
    if problem.gene_weights is not None:
        rarity[problem.gene_weights == 0] = 0
    # The rounding hides in what order the moments were summed.
    table = np.column_stack([baseline.floor, (rarity / when_detected).astype(np.float32), rarity])
    surprise, n_detected = surprises(problem.source, problem.genes, table, constants.LEAST_SURPRISE)
    return excess_over_peers(np.sqrt(surprise).round(6), n_detected, constants.PEERS)


def excess_over_peers(values: Floats, level: Floats, n_peers: int) -> Floats:
    """Standardise each value among the `n_peers` that have the closest `level`."""
    order, scores = np.argsort(level, kind="stable"), np.empty(len(values))
    gaps = values[order] - median_filter(values[order], min(n_peers, len(values)), mode="nearest")
    scores[order] = gaps / (uniform_filter1d(np.abs(gaps), n_peers) + 1e-6)
    return scores
