"""Small clusters that stand for a set of cells."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
import scipy.sparse as sp
from sklearn.cluster import kmeans_plusplus

from .._matrix import spread_cells
from .._types import Floats, Ints

CELLS_AT_ONCE = 8_192
FARTHEST_MEMBER = 3.0  # of a cluster, in its radii
_CELLS_IN_A_CLUSTER, _CELLS_TO_START_FROM = 20, 3_000


@dataclass(frozen=True)
class Clusters:
    """All distances are squared: `radii` are each cluster's mean one to its centre, and `typical` the median cell's.

    `noise` is each component's sampling variance. `scale` multiplies linear scores before they meet the centres.
    """

    centres: Floats
    sizes: Ints
    radii: Floats
    typical: float
    noise: Floats
    scale: Floats

    @property
    def radius(self) -> float:
        """The unit of distance. In few dimensions, clusters are smaller than the noise that they cut up."""
        return max(self.typical, float(self.noise.sum()))

    @property
    def variance(self) -> float:
        """Between the clusters."""
        differences = self.centres - np.average(self.centres, axis=0, weights=self.sizes)
        return float(np.average(np.square(differences).sum(axis=1), weights=self.sizes))

    @staticmethod
    def most(n_comps: int) -> int:
        return max(100, 2 * n_comps)

    @classmethod
    def of(cls, scores: Floats, noise: Floats, start: Floats | None = None) -> "Clusters":
        """Take a few steps of k-means, on a sample of the cells."""
        cells = scores[spread_cells(len(scores), CELLS_AT_ONCE)].astype(np.float64)
        centres = _first_centres(cells) if start is None else start
        for _ in range(3):
            sizes, sums = sums_by_cluster(squared_distances(cells, centres).argmin(axis=1), cells, len(centres))
            centres = sums[sizes > 0] / sizes[sizes > 0, None]
        nearest, distance = nearest_centres(cells, centres)
        sizes = np.bincount(nearest, minlength=len(centres))
        typical = max(float(np.median(distance)), 1e-5 * float(np.square(centres).sum(axis=1).mean()), 1e-300)
        # A cluster of one cell says nothing of its radius, and the mean is above the median.
        radii = (np.bincount(nearest, distance, len(centres)) + 2 * typical) / (sizes + 1)
        return cls(centres, sizes, np.maximum(radii, noise.sum()), typical, noise, np.ones(centres.shape[1]))

    def novelty(self, scores: Floats) -> Floats:
        """Return each cell's distance to the nearest centre, over that of the median cell that made them."""
        return np.sqrt(nearest_centres(scores, self.centres)[1] / self.typical)


def nearest_centres(scores: Floats, centres: Floats) -> tuple[Ints, Floats]:
    nearest, distance = np.empty(len(scores), int), np.empty(len(scores))
    for rows in chunks(np.arange(len(scores))):
        squared = squared_distances(scores[rows], centres)
        nearest[rows], distance[rows] = squared.argmin(axis=1), squared.min(axis=1)
    return nearest, distance


def squared_distances(scores: Floats, centres: Floats) -> Floats:
    squared: Any = scores @ (-2 * centres.T)
    squared += np.einsum("ck,ck->c", centres, centres)
    squared += np.einsum("ik,ik->i", scores, scores, dtype=np.float64)[:, None]
    return np.maximum(squared, 0, out=squared)


def sums_by_cluster(nearest: Ints, values: Floats, n_clusters: int) -> tuple[Ints, Floats]:
    members = sp.csr_array((np.ones(len(nearest)), (nearest, np.arange(len(nearest)))), (n_clusters, len(nearest)))
    return np.bincount(nearest, minlength=n_clusters), members @ values


def chunks(cells: Ints) -> Iterator[Ints]:
    return (cells[first : first + CELLS_AT_ONCE] for first in range(0, len(cells), CELLS_AT_ONCE))


def _first_centres(cells: Floats) -> Floats:
    n_clusters = min(max(2, len(cells) // _CELLS_IN_A_CLUSTER), Clusters.most(cells.shape[1]), len(cells))
    few = cells[spread_cells(len(cells), max(_CELLS_TO_START_FROM, n_clusters))]
    return kmeans_plusplus(few, n_clusters, random_state=0, n_local_trials=3)[0]
