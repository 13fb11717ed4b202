"""Moving like cells of different batches onto each other, by offsets that are estimated among like cells only.

Cells belong softly to clusters, and a cell's scores are taken to be its cluster's centre, plus its batch's offset,
plus an offset of that batch within that cluster. Nothing rewards a cluster for holding all batches, so a type that
one batch alone has gets clusters of its own, and moves only with its batch.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from sklearn.cluster import kmeans_plusplus

from .._matrix import spread_cells
from .._types import Floats, Ints

_CELLS_PER_CLUSTER, _MOST_CLUSTERS, _CLUSTERS_PER_COMPONENT = 30, 100, 2
_ROUNDS, _ROUNDS_OF_WHOLE_BATCHES = 12, 4
_SOFTNESS = 0.3  # of a cell's squared distance to the nearest centre
_PRIOR_CELLS = 2.0  # that many cells say that an offset is zero
_CELLS_TO_CLUSTER, _CELLS_AT_ONCE = 10_000, 8_192


@dataclass(frozen=True)
class _Clusters:
    """Centres, in a unit in which a typical cell is at a distance of about 1 from the nearest."""

    centres: Floats
    unit: float

    def distances(self, scores: Floats) -> Floats:
        points, centres = (np.asarray(values / self.unit, np.float32) for values in (scores, self.centres))
        squared: Any = points @ (-2 * centres.T)
        squared += np.square(centres).sum(axis=1)
        squared += np.square(points).sum(axis=1, keepdims=True)
        return squared

    def memberships(self, scores: Floats) -> Floats:
        weights = self.distances(scores)
        nearest = weights.min(axis=1, keepdims=True)
        weights -= nearest
        weights *= -2 / (_SOFTNESS * (np.maximum(nearest, 0) + 1))
        np.exp(np.maximum(weights, -30, out=weights), out=weights)  # subnormal numbers are slow
        weights /= weights.sum(axis=1, keepdims=True)
        return weights

    def fitted_to(self, scores: Floats, *, move: bool) -> "_Clusters":
        """Measure the unit on these cells, and with `move` take a step of k-means."""
        squared, centres = self.distances(scores), self.centres.copy()
        nearest = squared.argmin(axis=1)
        if move:
            sums, sizes = np.zeros_like(centres), np.bincount(nearest, minlength=len(centres))
            np.add.at(sums, nearest, scores.astype(np.float64))
            np.divide(sums, sizes[:, None], out=centres, where=sizes[:, None] > 0)
        typical = float(np.median(squared[np.arange(len(scores)), nearest]))
        return _Clusters(centres, max(self.unit * max(typical, 0) ** 0.5, 1e-3 * float(np.abs(centres).max())))


def align(scores: Floats, batches: Ints, landmarks: Floats | None = None) -> tuple[Floats, Floats]:
    """Return the aligned scores and the clusters' centres. Given those as `landmarks`, align new batches to them."""
    aligned, sample, free = scores.copy(), spread_cells(len(scores), _CELLS_TO_CLUSTER), landmarks is None
    centres = _first_centres(scores[sample], len(scores)) if landmarks is None else landmarks
    clusters = _Clusters(centres, float(np.abs(centres).max()))
    chunks = list(_chunks(batches))
    for round_number in range(_ROUNDS):
        for _ in range(2):
            clusters = clusters.fitted_to(aligned[sample], move=free)
        sizes = np.full((batches.max() + 1, len(centres)), 1e-9)
        sums = np.zeros((*sizes.shape, scores.shape[1]))
        for batch, cells in chunks:
            memberships = clusters.memberships(aligned[cells])
            sizes[batch] += memberships.sum(axis=0)
            sums[batch] += memberships.T @ scores[cells]
        if free and len(sizes) == 1:
            continue  # nothing to align, but new batches will need the clusters
        local = round_number >= _ROUNDS_OF_WHOLE_BATCHES
        offsets = _mutual_offsets(sizes, sums, local=local) if free else _offsets_to(centres, sizes, sums, local=local)
        for batch, cells in chunks:
            aligned[cells] = scores[cells] - clusters.memberships(aligned[cells]) @ offsets[batch].astype(scores.dtype)
    if not free:
        return aligned, centres
    clusters = clusters.fitted_to(aligned[sample], move=True)
    return aligned, clusters.centres


def _first_centres(sample: Floats, n_cells: int) -> Floats:
    most = max(_MOST_CLUSTERS, _CLUSTERS_PER_COMPONENT * sample.shape[1])
    return kmeans_plusplus(
        sample.astype(np.float64), int(np.clip(n_cells // _CELLS_PER_CLUSTER, 2, most)), random_state=0
    )[0]


def _chunks(batches: Ints) -> Iterator[tuple[int, Ints]]:
    by_batch = np.split(np.argsort(batches, kind="stable"), np.cumsum(np.bincount(batches))[:-1])
    for batch, cells in enumerate(by_batch):
        yield from ((batch, cells[first : first + _CELLS_AT_ONCE]) for first in range(0, len(cells), _CELLS_AT_ONCE))


def _mutual_offsets(sizes: Floats, sums: Floats, *, local: bool) -> Floats:
    """Return batches x clusters x components, from the number of cells and the sum of their scores in each."""
    # Least squares for one offset a batch, with the centres eliminated: only shared clusters say anything.
    shares = sizes / sizes.sum(axis=0)
    system = np.diag(sizes.sum(axis=1) + _PRIOR_CELLS) - shares @ sizes.T
    whole = np.linalg.solve(system, sums.sum(axis=1) - shares @ sums.sum(axis=0))[:, None]
    if not local:
        return np.broadcast_to(whole, sums.shape)
    size, rest = sizes[..., None], sums - sizes[..., None] * whole
    centres = (rest / (size + _PRIOR_CELLS)).sum(axis=0) / (size / (size + _PRIOR_CELLS)).sum(axis=0)
    within = (rest - size * centres) / (size + _PRIOR_CELLS)
    return whole + within - (within * shares[..., None]).sum(axis=0)  # each cluster stays where its cells are


def _offsets_to(centres: Floats, sizes: Floats, sums: Floats, *, local: bool) -> Floats:
    size = sizes[..., None]
    gaps = sums - size * centres
    whole = gaps.sum(axis=1, keepdims=True) / (size.sum(axis=1, keepdims=True) + _PRIOR_CELLS)
    return whole + local * (gaps - size * whole) / (size + _PRIOR_CELLS)
