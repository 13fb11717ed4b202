"""Refinement: every gene votes on Pi, with a say that grows with the evidence that it belongs to the signal."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from .._matrix import Sketch, Standardized
from .._types import Floats
from .loop import Choice, Chooser, Selection
from .residual import NEGLIGIBLE, Residual, Subspace

_F_TO_VOTE = 4.0  # two standard errors, for one dimension
_LEAST_SAY = 0.01  # keeps the dimension of Pi when too few genes have a real say
_ROUNDS_IN_POOL = 2
_WORST_CONDITION = 1e8
_ROWS_AT_ONCE = 50_000


def with_votes(choose: Chooser, gene_weights: Floats | None) -> Chooser:
    """Let the genes of the residual refine each subspace that `choose` finds."""

    def refined(residual: Residual, wanted: int) -> Choice | None:
        if (choice := choose(residual, wanted)) is None:
            return None
        subspace, selection = choice
        sums_of_squares = residual.sums_of_squares()
        for _ in range(_ROUNDS_IN_POOL):
            noise = _noise_variance(sums_of_squares, subspace.images, residual.degrees_of_freedom)
            subspace = residual.span(_vote(subspace.images, noise, gene_weights))
        return subspace, selection

    return refined


@dataclass(frozen=True)
class Plan:
    """All signals' subspaces at once, orthogonal to each other, so that the loop needs no pass over the matrix."""

    subspace: Subspace
    widths: list[int]
    sketch: Sketch
    basis: Floats  # sketch.scores @ basis is A times subspace.directions

    def chooser(self, selections: list[Selection]) -> Chooser:
        # A W is orthogonal to the earlier V exactly when W is orthogonal to the earlier U, so here R W = A W.
        directions = _by_signal(self.subspace.directions, self.widths)
        images = _by_signal(self.subspace.images, self.widths)
        choices: Iterator[Choice] = zip(map(Subspace, directions, images), selections, strict=True)
        return lambda _residual, _wanted: next(choices, None)

    def into_scores(self, directions: Floats) -> Floats:
        """Compute A W for a basis W of the plan, overwriting the sketch: scores are the largest arrays we hold."""
        change = self.basis @ (self.subspace.images.T @ directions)
        for rows in np.array_split(self.sketch.scores, 1 + len(self.sketch.scores) // _ROWS_AT_ONCE):
            rows[:] = rows @ change
        return self.sketch.scores


def vote_on_all_signals(matrix: Standardized, drafts: list[Floats], gene_weights: Floats | None) -> Plan:
    """Refine the drafted directions of all signals with all genes, in two passes."""
    widths, directions = [draft.shape[1] for draft in drafts], np.hstack(drafts)
    images = matrix.normal(directions)
    images = images @ _orthonormal_in_order(directions.T @ images)
    noise = _noise_variance(matrix.sums_of_squares, images, matrix.n_cells - matrix.centred)
    voted = np.hstack([_vote(part, noise, gene_weights) for part in _by_signal(images, widths)])

    sketch = matrix.sketch(voted, normal=True)
    if np.linalg.cond(_correlation(voted.T @ sketch.normal)) < _WORST_CONDITION:
        directions = voted
    else:  # nearly noise-free data: a vote only lets the strongest signal swamp the weakest
        sketch = matrix.sketch(directions, normal=True)
    basis = _orthonormal_in_order(directions.T @ sketch.normal)
    return Plan(Subspace(directions @ basis, sketch.normal @ basis), widths, sketch, basis)


def _vote(images: Floats, noise: Floats, gene_weights: Floats | None) -> Floats:
    energy = np.square(images).mean(axis=1)
    inverse_f = np.divide(noise, energy, out=np.ones_like(noise), where=energy > 0)
    say = np.maximum(1 - _F_TO_VOTE * inverse_f, _LEAST_SAY)
    return images * (say if gene_weights is None else say * gene_weights**2)[:, None]


def _noise_variance(sums_of_squares: Floats, images: Floats, n_dims: int) -> Floats:
    unexplained = np.maximum(sums_of_squares - np.square(images).sum(axis=1), NEGLIGIBLE * sums_of_squares)
    return unexplained / max(1, n_dims - images.shape[1])


def _by_signal(columns: Floats, widths: list[int]) -> list[Floats]:
    return np.split(columns, np.cumsum(widths)[:-1], axis=1)


def _correlation(inner: Floats) -> Floats:
    length = np.sqrt(np.diag(inner))
    return inner / np.outer(length, length)


def _orthonormal_in_order(inner: Floats) -> Floats:
    """Return the triangular matrix that does Gram-Schmidt on vectors with these inner products."""
    return np.linalg.inv(np.linalg.cholesky(_correlation(inner)).T) / np.sqrt(np.diag(inner))[:, None]
