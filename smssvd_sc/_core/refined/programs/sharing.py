"""Which samples show a program in their own cells.

In each sample, the sum of a program's standardised top genes varies `spike` times as much as it would if the genes were
independent. What depth and the closest other program explain of that sum does not count. The evidence is the gain of
that spike over a share of the cost of picking the genes, as in the search's own test.
"""

from typing import Any

import numpy as np

from ...._matrix import BatchMoments
from ...._types import Floats, Ints
from ...activity import ACTIVE
from ...output.result import FEWEST_CELLS_IN_A_SAMPLE, Sharing
from ..search.significance import cost_of_picking, gain
from . import constants
from .spectra import GeneLists


def marker_weights(lists: GeneLists, samples: BatchMoments) -> Floats:
    """Return genes x programs: the inverse standard deviation within samples of each top gene, and otherwise 0."""
    weights, scatter = np.zeros(lists.evidence.shape), samples.scatter.sum(axis=0)
    for program in range(lists.size):
        genes = np.flatnonzero(lists.selected[:, program] & (scatter > 0))
        top = genes[np.argsort(-lists.evidence[genes, program], kind="stable")[: constants.MARKER_GENES]]
        weights[top, program] = np.sqrt(len(samples.codes) / scatter[top])
    return weights


def sample_evidence(sums: Floats, weights: Floats, samples: BatchMoments, depth: Floats) -> Floats:
    """Return samples x programs, with NaN for a sample of too few cells. `sums` are X times the `weights`."""
    n_markers = np.maximum(np.count_nonzero(weights, axis=0), 2)
    markers = weights.any(axis=1)
    if_independent = samples.scatter[:, markers] @ np.square(weights[markers])
    unexplained = np.array([_unexplained_scatter(sums[cells], depth[cells]) for cells in _cells_of(samples.codes)])
    spike = np.clip(unexplained / np.maximum(if_independent, 1e-6), 1, n_markers - 1e-6)
    cost = constants.SAMPLE_COST * cost_of_picking(n_markers, len(weights))
    evidence = gain(spike, n_markers, samples.sizes[:, None] - 1) / cost
    return np.where(samples.sizes[:, None] >= FEWEST_CELLS_IN_A_SAMPLE, evidence, np.nan)


def sharing(evidence: Floats, activity: Floats, samples: BatchMoments, names: Any) -> Sharing:
    """Add each sample's level, which is a mean activity in which a cell weighs as much as it is active."""
    level, share_active = np.empty((2, *evidence.shape))
    for sample, cells in enumerate(_cells_of(samples.codes)):
        values = activity[cells].astype(np.float64)
        level[sample] = np.square(values).sum(axis=0) / np.maximum(values.sum(axis=0), 1e-30)
        share_active[sample] = (values > ACTIVE).mean(axis=0)
    names = np.array(names, object)
    owner = _owners(evidence, share_active)
    return Sharing(names, samples.sizes, evidence, level, share_active, np.where(owner < 0, "", names[owner]))


def _owners(evidence: Floats, share_active: Floats) -> Ints:
    """Return the sample that each program is private to, or -1.

    That only one sample shows a program is not enough: it may be the only one with enough cells to show it.
    """
    shares = np.where(np.isnan(evidence), 0, share_active)
    owner = shares.argmax(axis=0)
    is_other = np.arange(len(shares))[:, None] != owner
    stands_out = shares.max(axis=0) > constants.PRIVATE_RATIO * (shares * is_other).max(axis=0)
    return np.where(stands_out & ~((evidence > 1) & is_other).any(axis=0), owner, -1)


def _cells_of(codes: Ints) -> list[Ints]:
    return np.split(np.argsort(codes, kind="stable"), np.cumsum(np.bincount(codes))[:-1])


def _unexplained_scatter(sums: Floats, depth: Floats) -> Floats:
    """Return each column's sum of squares, less what depth explains, and then the column that explains most."""
    sums, depth = sums - sums.mean(axis=0, dtype=np.float64), depth - depth.mean()
    sums -= np.outer(depth, depth @ sums / max(depth @ depth, 1e-12))
    inner = sums.T @ sums
    scatter = np.diag(inner)
    explained = np.square(inner) / np.maximum(scatter, 1e-12)
    np.fill_diagonal(explained, 0)
    return scatter - explained.max(axis=1)
