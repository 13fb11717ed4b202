"""The two moves of a batch: one shift onto the clusters, and then an offset within each cluster."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ..._result.clusters import (
    FARTHEST_MEMBER,
    Clusters,
    chunks,
    nearest_centres,
    squared_distances,
    sums_by_cluster,
)
from ..._types import Bools, Floats, Ints

_STEPS = 6
_ENOUGH_CELLS = 10  # a cluster counts little more for having more, so that a common type cannot outweigh the rest
_LEADING_SHARE = 0.02  # of the batch: the cells that fit best, with which the others are compared
_CHANCE = 3.0  # times its own variance is taken from the shift's square
_SLIGHT, _MODEST = 0.5, 2.0  # squared shifts, in radii
_NARROW_SHARE = 0.25  # of the clusters' variance
_LEAST_EXPLAINED = 0.4
_LARGEST = 5.0  # times the batch's own variance
_BIMODAL = 0.75  # of the variance lies between two halves: a Gaussian has 0.64
_REACH = 6.0  # times the batch's squared shift: the largest squared offset
_SOFTNESS = 0.3  # of a cell's squared distance to the nearest centre
_PRIOR_CELLS = 2.0  # that many cells say that a cluster has arrived


class _Match(NamedTuple):
    """A batch's cells, shifted, beside the clusters. All but the first two fields have a row for each cluster.

    `differences` lead from a cluster to the mean of its cells, and `chance` is their squared length without a batch
    effect. A cell `fits` if its cluster's difference exceeds the best ones' by less than about the shift.
    """

    nearest: Ints
    fits: Bools
    differences: Floats
    chance: Floats
    weights: Floats


def find_shift(cells: Floats, clusters: Clusters) -> Floats | None:
    """Return None if the data cannot tell the shift from a difference in cell type."""
    shift = np.zeros(cells.shape[1])
    for _ in range(_STEPS):
        match = _matched(cells - shift, clusters, float(shift @ shift))
        shift += match.weights @ match.differences
    shift *= max(1 - _CHANCE * _variance_of_the_shift(match) / (shift @ shift or 1), 0)
    return shift if _is_credible(shift, cells, match.nearest, match.fits, clusters) else None


def _matched(cells: Floats, clusters: Clusters, squared_shift: float) -> _Match:
    nearest, distance = nearest_centres(cells, clusters.centres)
    n_leading = min(max(_ENOUGH_CELLS, int(_LEADING_SHARE * len(cells))), len(cells))
    leading_distance = np.partition(distance, n_leading - 1)[n_leading - 1]
    # Cells of a type that the clusters lack lie far from all of them, and must not pull the batch.
    is_near = distance < 2 * leading_distance + FARTHEST_MEMBER * clusters.radii[nearest] + squared_shift

    sizes, sums = sums_by_cluster(nearest[is_near], cells[is_near], len(clusters.centres))
    differences = sums / np.maximum(sizes, 1)[:, None] - clusters.centres
    chance = clusters.radii * (1 / np.maximum(sizes, 1) + 1 / np.maximum(clusters.sizes, 1))
    misfit = _beyond_the_best(np.square(differences).sum(axis=1) - chance, sizes, n_leading)
    misfit /= _SLIGHT * clusters.radius + squared_shift

    precision = sizes / (sizes + _ENOUGH_CELLS) / clusters.radii
    weights = precision / (1 + misfit) ** 4
    return _Match(nearest, is_near & (misfit[nearest] < 1), differences, chance, weights / weights.sum())


def _variance_of_the_shift(match: _Match) -> float:
    """Take the larger of what the differences' disagreement shows, and what sampling alone would give."""
    weights = match.weights
    disagreement = np.square(match.differences - weights @ match.differences).sum(axis=1)
    observed = weights**2 @ disagreement / max(1 - weights @ weights, 0.1)
    return float(max(observed, weights**2 @ match.chance))


def _beyond_the_best(squared_differences: Floats, sizes: Ints, n_leading: int) -> Floats:
    """Subtract the largest difference among the closest clusters that together hold `n_leading` cells."""
    excess = np.maximum(squared_differences, 0)
    closest_first = np.argsort(excess, kind="stable")
    last_leading = closest_first[np.searchsorted(np.cumsum(sizes[closest_first]), n_leading)]
    return np.maximum(excess - excess[last_leading], 0)


def _is_credible(shift: Floats, cells: Floats, nearest: Ints, matched: Bools, clusters: Clusters) -> bool:
    size, radius, covered = shift @ shift, clusters.radius, clusters.centres[nearest].var(axis=0).sum()
    # A sorted sample lies at the edge of whatever clusters it falls in, which looks like a slight shift.
    if covered <= _NARROW_SHARE * clusters.variance and (size < _SLIGHT * radius or covered < radius):
        return False
    if size < _MODEST * radius:
        return True
    # Any one type can be moved onto any other, so a large shift must also match the batch's own structure.
    cells, centres = cells[matched] - shift, clusters.centres[nearest[matched]]
    spread = cells.var(axis=0).sum()
    if max(np.square(cells - centres).sum(axis=1).mean(), clusters.noise.sum()) >= (1 - _LEAST_EXPLAINED) * spread:
        return False
    # One type has structure too, such as depth. To outweigh it, two distinct types must move alike.
    # Among many types the first axis can be a crowd, so each that is about as long is tried.
    variances, axes = np.linalg.eigh(np.atleast_2d(np.cov(centres.T)))
    two_types = any(_is_bimodal(cells @ axis) for axis in axes.T[variances >= variances[-1] / 4])
    return bool(size < spread * (_LARGEST if two_types else 1))


def _is_bimodal(values: Floats) -> bool:
    """Tell whether a cut that is not far out leaves most of the variance between its two sides."""
    below = np.arange(1, len(values)) / len(values)
    difference = np.cumsum(np.sort(values) - values.mean())[:-1] / len(values)
    between = np.square(difference) / (below * (1 - below)) / (values.var() or 1)
    return bool(between[np.abs(below - 0.5) < 0.4].max(initial=0) > _BIMODAL)


def move_locally(
    start: Callable[[Ints], Floats], aligned: Floats, cells: Ints, clusters: Clusters, effect: float
) -> None:
    """Set the batch's rows of `aligned` to their `start`, less the offsets of the clusters that they now lie in."""
    # However large the effect, an offset as long as the way to another type would lead there.
    if not (reach := min(_REACH * effect, clusters.variance)):
        return
    sizes = np.zeros((len(clusters.centres), 1))
    moved, positions = np.zeros((2, *clusters.centres.shape))
    for rows in chunks(cells):
        weights = _memberships(aligned[rows], clusters, reach)
        sizes[:, 0] += weights.sum(axis=0)
        moved += weights.T @ (start(rows) - aligned[rows])
        positions += weights.T @ aligned[rows]
    offsets = moved / (sizes + 1e-9) + (positions - sizes * clusters.centres) / (sizes + _PRIOR_CELLS)
    offsets *= _fading(np.square(offsets).sum(axis=1) / reach)[:, None]
    for rows in chunks(cells):
        aligned[rows] = start(rows) - _memberships(aligned[rows], clusters, reach) @ offsets


def _memberships(scores: Floats, clusters: Clusters, reach: float) -> Floats:
    """Share each cell among the clusters near it. One that is out of reach of all belongs to none."""
    weights = squared_distances(scores, clusters.centres)
    nearest, least = weights.argmin(axis=1), weights.min(axis=1)
    weights -= least[:, None]
    weights *= (-2 / (_SOFTNESS * (least + clusters.radius)))[:, None]
    weights = np.exp(np.maximum(weights, -30, dtype=np.float32))  # subnormal numbers are slow
    belongs = _fading(least / (FARTHEST_MEMBER * clusters.radii[nearest] + reach))
    return weights * (belongs / weights.sum(axis=1))[:, None]


def _fading(ratio: Floats) -> Floats:
    return 1 / (1 + np.minimum(ratio, 1e3) ** 4)
