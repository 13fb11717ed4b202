"""Carrying the subsample's components over to all cells."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import DTypeLike

from ...._matrix import Sketch, Standardized, inner_products, product
from ...._types import Floats, Ints
from ...residual import NEGLIGIBLE
from ..search.components import Components, orthonormal_basis
from ..search.rotation import separating_rotation
from ..subsample.held import Subsample


@dataclass(frozen=True)
class OnAllCells:
    """Components of A, whose `patterns` are the subsample's rows of V, scaled to about unit length.

    All rows of V, plus their samples' shifts, are `scores @ basis`.
    The first `n_found` components come from the search, and the rest are extra components.
    """

    components: Components
    scores: Floats
    basis: Floats
    n_found: int
    n_detected: Ints


def on_all_cells(
    matrix: Standardized, subsample: Subsample, directions: Floats, n_found: int, dtype: DTypeLike
) -> OnAllCells:
    directions = directions * subsample.genes.gain[:, None]
    directions /= np.sqrt(matrix.sums_of_squares @ np.square(directions))
    sketch = _sketch(matrix, subsample, directions, dtype)
    patterns = sketch.scores[subsample.cells] - matrix.batch_shifts(directions, subsample.cells)
    unrotated = Components(directions, patterns / np.sqrt(np.float64(subsample.share_of_cells)), sketch.normal)
    basis, n_found = _separated_basis(subsample, unrotated, n_found)
    return OnAllCells(unrotated.rotated(basis), sketch.scores, basis, n_found, sketch.n_detected)


def _sketch(matrix: Standardized, subsample: Subsample, directions: Floats, dtype: DTypeLike) -> Sketch:
    rows, gain = subsample.matrix.rows, subsample.genes.gain[:, None]
    if not subsample.holds_all_cells(dtype):
        return matrix.sketch(directions, dtype)
    on_rows = (directions / gain).astype(dtype)
    scores = rows.times(on_rows) - subsample.genes.origin @ on_rows
    normal = (rows.transposed_times(scores.astype(dtype)) - np.outer(subsample.genes.origin, scores.sum(axis=0))) / gain
    return Sketch(scores.astype(dtype), matrix.within_batches(normal, directions), subsample.n_detected)


def _separated_basis(subsample: Subsample, unrotated: Components, n_found: int) -> tuple[Floats, int]:
    """Orthonormalise and rotate the found components, and then the extra ones. Also count the former."""
    identity = np.eye(unrotated.size)
    inner = inner_products(unrotated.directions, unrotated.images)
    found = identity[:, :n_found] @ orthonormal_basis(inner[:n_found, :n_found], NEGLIGIBLE)
    found = found @ separating_rotation(subsample, product(unrotated.images, found), n_sweeps=2)
    extra = identity[:, n_found:] - found @ (found.T @ inner[:, n_found:])
    return np.hstack([found, extra @ orthonormal_basis(extra.T @ inner @ extra, NEGLIGIBLE)]), found.shape[1]
