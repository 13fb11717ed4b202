"""Carrying the sample's components over to all cells."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import DTypeLike

from ..._matrix import Sketch, Standardized
from ..._types import Floats
from ..residual import NEGLIGIBLE
from .components import Components, orthonormal_basis
from .rotation import quartimax
from .sample import Sample


@dataclass(frozen=True)
class OnAllCells:
    """Components of A, whose `cells` are the sample's rows of V, scaled to about unit length.

    All rows of V are `scores @ basis`. The first `n_found` components come from the search, and the rest are fillers.
    """

    components: Components
    scores: Floats
    basis: Floats
    n_found: int


def on_all_cells(
    matrix: Standardized, sample: Sample, directions: Floats, n_found: int, dtype: DTypeLike
) -> OnAllCells:
    directions = directions * sample.genes.gain[:, None]
    directions /= np.sqrt(matrix.sums_of_squares @ np.square(directions))
    sketch = _sketch(matrix, sample, directions, dtype)
    cells = sketch.scores[sample.cells]
    drafted = Components(directions, cells / np.sqrt(np.float64(sample.share_of_cells)), sketch.normal)
    basis, n_found = _separated_basis(sample, drafted, n_found)
    return OnAllCells(drafted @ basis, sketch.scores, basis, n_found)


def _sketch(matrix: Standardized, sample: Sample, directions: Floats, dtype: DTypeLike) -> Sketch:
    """Sketch A, without a pass if every cell is in the sample, as precisely as the scores will be stored."""
    rows, gain = sample.matrix.rows, sample.genes.gain[:, None]
    if not (rows.sparse and sample.share_of_cells == 1 and dtype == sample.dtype):
        return matrix.sketch(directions, dtype)
    own = directions / gain
    scores = rows.times(own) - sample.genes.origin @ own
    normal = (rows.transposed_times(scores) - np.outer(sample.genes.origin, scores.sum(axis=0))) / gain
    return Sketch(scores.astype(dtype), normal, sample.n_detected)


def _separated_basis(sample: Sample, drafted: Components, n_found: int) -> tuple[Floats, int]:
    """Orthonormalise and rotate what was found, then the fillers beside it. Also count the former that remain."""
    inner, identity = drafted.directions.T @ drafted.images, np.eye(drafted.size)
    own = identity[:, :n_found] @ orthonormal_basis(inner[:n_found, :n_found], NEGLIGIBLE)
    own = own @ quartimax(drafted.images @ own * sample.genes.weights[:, None], n_sweeps=2)
    rest = identity[:, n_found:] - own @ (own.T @ inner[:, n_found:])
    return np.hstack([own, rest @ orthonormal_basis(rest.T @ inner @ rest, NEGLIGIBLE)]), own.shape[1]
