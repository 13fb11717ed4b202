"""Which samples show a program in their own cells.

In each sample, the sum of a program's standardised top genes varies `spike` times as much as it would if the genes were
independent. What depth and the closest program of other genes explain of that sum does not count. The evidence is the
gain of that spike over a share of the cost of picking the genes, as in the search's own test.
"""

from typing import Any

import numpy as np
import pandas as pd

from ...._matrix import BatchMoments
from ...._result.programs import ACTIVE, FEWEST_CELLS_IN_A_SAMPLE, Sharing
from ...._types import Bools, Floats, Ints
from .. import constants
from ..search.significance import cost_of_picking, gain


def marker_weights(is_marker: Bools, scatter: Floats) -> Floats:
    """Return genes x programs: for each marker, a multiple of its inverse standard deviation within samples."""
    total = scatter.sum(axis=0)
    return is_marker * np.divide(1, np.sqrt(total), out=np.zeros(len(total)), where=total > 0)[:, None]


def sample_evidence(sums: Floats, weights: Floats, scatter: Floats, samples: Ints, depth: Floats) -> Floats:
    """Return samples x programs, with NaN for a sample of too few cells.

    `sums` are X times the `weights`, and `scatter` is each gene's sum of squares in each sample.
    """
    markers, sizes = weights.any(axis=1), np.bincount(samples)[:, None]
    n_markers, has = np.maximum(np.count_nonzero(weights, axis=0), 2), (weights[markers] > 0).astype(float)
    # Two programs of the same genes would deny each other.
    are_apart = has.T @ has <= constants.SHARED_MARKERS * np.minimum.outer(n_markers, n_markers)
    if_independent = scatter[:, markers] @ np.square(weights[markers])
    unexplained = np.array([_unexplained_scatter(sums[cells], depth[cells], are_apart) for cells in _cells_of(samples)])
    spike = np.clip(unexplained / np.maximum(if_independent, 1e-9), 1, n_markers - 1e-6)
    cost = constants.SAMPLE_COST * cost_of_picking(n_markers, len(weights))
    return np.where(sizes >= FEWEST_CELLS_IN_A_SAMPLE, gain(spike, n_markers, sizes - 1) / cost, np.nan)


def measured_evidence(values: Floats, is_marker: Bools, samples: Ints) -> Floats:
    """Return the same from values with NaN. Filled-in values would follow the program, so they do not count.

    A sample that lacks most values of a program's markers gets NaN.
    """
    by_sample = pd.DataFrame(values).groupby(samples)
    centred = np.nan_to_num(values - by_sample.transform("mean").to_numpy())
    scatter = pd.DataFrame(np.square(centred)).groupby(samples).sum().to_numpy()
    weights = marker_weights(is_marker, scatter)
    evidence = sample_evidence(centred @ weights, weights, scatter, samples, np.zeros(len(values)))
    n_measured = by_sample.count().to_numpy() @ is_marker
    return np.where(2 * n_measured >= np.outer(np.bincount(samples), is_marker.sum(axis=0)), evidence, np.nan)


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
    stands_out = shares.max(axis=0) > constants.PRIVATE_RATIO * (share_active * is_other).max(axis=0)
    return np.where(stands_out & ~((evidence > 1) & is_other).any(axis=0), owner, -1)


def _cells_of(codes: Ints) -> list[Ints]:
    return np.split(np.argsort(codes, kind="stable"), np.cumsum(np.bincount(codes))[:-1])


def _unexplained_scatter(sums: Floats, depth: Floats, are_apart: Bools) -> Floats:
    """Return each column's sum of squares, less what depth explains, and then the other column that explains most."""
    sums, depth = sums - sums.mean(axis=0, dtype=np.float64), depth - depth.mean()
    sums -= np.outer(depth, depth @ sums / max(depth @ depth, 1e-12))
    inner = sums.T @ sums
    scatter = np.diag(inner)
    explained = are_apart * np.square(inner) / np.maximum(scatter, 1e-12)
    np.fill_diagonal(explained, 0)
    return scatter - explained.max(axis=1)
