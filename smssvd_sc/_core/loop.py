"""The paper's iteration: choose Pi, take the SVD of the residual restricted to it, deflate.

The residual R = A (I - UU') is never formed: its products are A's, corrected at low rank.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import TypeAlias, TypeVar

import numpy as np

from .._matrix import Standardized
from .._messages import progress_bar
from .._result.decomposition import Surface
from .._types import Floats, Ints

# Gram matrices square the condition number, so less than this share of the energy is rounding error.
NEGLIGIBLE = 1e-12
_SPARE_GENES = 1.25


@dataclass(frozen=True)
class Subspace:
    """Pi, as directions W for which R W is orthonormal, and `images` = R'R W."""

    directions: Floats
    images: Floats


class Deflation:
    """The loadings U of the signals removed so far, in any orthonormal basis of the genes."""

    def __init__(self, n_rows: int) -> None:
        self.loadings = np.empty((n_rows, 0))

    @property
    def n_removed(self) -> int:
        return self.loadings.shape[1]

    def remove(self, subspace: Subspace) -> tuple[Floats, Floats]:
        """Take the SVD of R restricted to Pi, and deflate. Return the singular values and the W with R W = V."""
        # Projecting twice keeps U orthonormal when most of an image lies in the span of U.
        images = self.project(self.project(subspace.images))
        loadings, singular_values, rotation = np.linalg.svd(images, full_matrices=False)
        signs = np.sign(loadings[np.abs(loadings).argmax(axis=0), np.arange(loadings.shape[1])])
        self.loadings = np.vstack([self.loadings.T, (loadings * signs).T]).T  # each column stays contiguous
        return singular_values, subspace.directions @ rotation.T * signs

    def project(self, directions: Floats) -> Floats:
        return directions - self.loadings @ (self.loadings.T @ directions)


class Residual(Deflation):
    """What is left of a matrix after the signals removed so far."""

    def __init__(self, matrix: Standardized) -> None:
        super().__init__(len(matrix.sums_of_squares))
        self.matrix = matrix
        self.noise_floor = NEGLIGIBLE * matrix.sums_of_squares.sum()
        # A'A U and A U each cost a pass, so they catch up with U only when somebody asks.
        self._normal_loadings = self.loadings
        self._loading_scores = np.empty((matrix.n_cells, 0))
        self._gram = np.empty((0, 0))
        self._gram_position = np.full(len(self.loadings), -1)

    @property
    def dof(self) -> int:
        """The dimensions that cells still span."""
        return max(1, self.matrix.n_cells - self.matrix.n_means - self.n_removed)

    def span(self, directions: Floats) -> Subspace:
        """Return the subspace spanned by R times these directions."""
        directions = self.project(self.project(directions))
        images = self.project(self.matrix.normal(directions))
        inner = directions.T @ images
        length = np.sqrt(np.diag(inner))
        values, vectors = np.linalg.eigh(inner / np.outer(length, length))
        independent = values > NEGLIGIBLE * values[-1]
        basis = vectors[:, independent] / np.sqrt(values[independent]) / length[:, None]
        return Subspace(directions @ basis, images @ basis)

    def sums_of_squares(self) -> Floats:
        removed = 2 * np.einsum("gk,gk->g", self.loadings, self._correction())
        return np.maximum(self.matrix.sums_of_squares - removed, 0)

    def scatter(self) -> Floats:
        """Each gene's sum of squares about its mean, which is not 0 without centring."""
        return np.maximum(self.sums_of_squares() - self.matrix.n_cells * self.project(self.matrix.column_means) ** 2, 0)

    def is_exhausted(self) -> bool:
        return bool(self.sums_of_squares().sum() <= self.noise_floor)

    def gram(self, order: Ints, size: int) -> Floats:
        """Return the Gram matrix of the first `size` genes in `order`."""
        genes = order[:size]
        if (self._gram_position[genes] < 0).any():
            # Rankings drift from signal to signal; the runners-up usually save the next pass.
            fetched = order[: int(_SPARE_GENES * size)]
            self._gram = self.matrix.gram(fetched)
            self._gram_position[:] = -1
            self._gram_position[fetched] = np.arange(len(fetched))
        loadings, correction = self.loadings[genes], self._correction()[genes]
        gram = self._gram.take(self._gram_position[genes], axis=0).take(self._gram_position[genes], axis=1)
        return gram - np.hstack([loadings, correction]) @ np.hstack([correction, loadings]).T

    def columns(self, genes: Ints) -> Floats:
        known = self._loading_scores.shape[1]
        if known < self.n_removed:
            self._loading_scores = np.hstack([self._loading_scores, self.matrix.times(self.loadings[:, known:])])
        return self.matrix.columns(genes) - self._loading_scores @ self.loadings[genes].T

    def _correction(self) -> Floats:
        """Return the H for which R'R = A'A - UH' - HU'."""
        known = self._normal_loadings.shape[1]
        if known < self.n_removed:
            self._normal_loadings = np.hstack([self._normal_loadings, self.matrix.normal(self.loadings[:, known:])])
        return self._normal_loadings - self.loadings @ (self.loadings.T @ self._normal_loadings) / 2


@dataclass(frozen=True)
class Selection:
    """The genes that a subspace came from, and the evidence for it."""

    genes: Ints
    threshold: float = float("nan")
    projection_score: float = float("nan")
    noise_ratio: float = float("nan")
    surface: Surface | None = None
    skipped_thresholds: int = 0


@dataclass(frozen=True)
class Step:
    """One signal. A times `directions` gives its orthonormal cell-side vectors V."""

    singular_values: Floats
    directions: Floats
    selection: Selection


_Residual = TypeVar("_Residual", bound=Deflation)
Choice: TypeAlias = tuple[Subspace, Selection]
Chooser: TypeAlias = Callable[[Residual, int], Choice | None]
"""Maps the residual and the most dimensions wanted to the next Pi, or to None to stop."""


def remove_signals(residual: _Residual, choose: Callable[[_Residual, int], Choice | None], n_comps: int) -> list[Step]:
    """Remove signals from `residual`, until it has lost `n_comps` dimensions or the chooser stops."""
    steps = []
    with progress_bar("signals", n_comps, "component") as bar:
        while residual.n_removed < n_comps and (choice := choose(residual, n_comps - residual.n_removed)):
            subspace, selection = choice
            singular_values, directions = residual.remove(subspace)
            steps.append(Step(singular_values, directions, selection))
            bar.update(len(singular_values))
    return steps
