"""Offsets of a batch within each cluster, for the part of its effect that differs between cell types."""

from collections.abc import Callable

import numpy as np

from ..._result.clusters import FARTHEST_MEMBER, Clusters, chunks, squared_distances
from ..._types import Floats, Ints

_REACH = 6.0  # times the batch's squared shift: the largest squared offset
_SOFTNESS = 0.3  # of a cell's squared distance to the nearest centre
_PRIOR_CELLS = 2.0  # that many cells say that a cluster has arrived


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
