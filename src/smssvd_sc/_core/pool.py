"""The candidate genes of the refined flavor, held as a Gram matrix so that searching them reads no cell."""

from functools import cached_property

import numpy as np

from .._matrix import Standardized, balancing_weights, submatrix
from .._types import Floats, Ints


class Pool:
    """Some columns of A, as a `Matrix` for the loop.

    With `balance`, every cell is scaled to the same length and the columns are centred again. The null assumes
    equally noisy cells; without this, the noise of shallow cells passes as signal after signal.
    """

    def __init__(self, matrix: Standardized, genes: Ints, *, balance: bool) -> None:
        self._matrix, self._genes, self._balance = matrix, genes, balance
        self.n_cells, self.centred, self.gene_side_up_to = matrix.n_cells, matrix.centred, len(genes)
        gram, sums, total_weight = matrix.gram_sums(genes, balance=balance)
        means = sums / total_weight
        self._centre = means if self.centred and balance else np.zeros(len(genes))
        if self._centre.any():
            gram -= np.outer(sums, means)
        # Keep the total energy, so that a gene's sum of squares means the same as outside the pool.
        self._gain = matrix.sums_of_squares[genes].sum() / np.trace(gram)
        gram *= self._gain
        self._gram = gram
        self.sums_of_squares = np.diag(gram).copy()
        self.column_means = (means - self._centre) * np.sqrt(self._gain * total_weight / self.n_cells)

    def normal(self, directions: Floats) -> Floats:
        return self._gram @ directions

    def gram(self, genes: Ints) -> Floats:
        return submatrix(self._gram, genes)

    def times(self, directions: Floats) -> Floats:
        return self._dense @ directions

    def columns(self, genes: Ints) -> Floats:
        return self._dense[:, genes]

    @cached_property
    def _dense(self) -> Floats:
        """Only the resampled nulls need the cells themselves."""
        values = self._matrix.columns(self._genes)
        if not self._balance:
            return values
        row_weight = balancing_weights(np.einsum("ij,ij->i", values, values))
        return (values - self._centre) * np.sqrt(self._gain * row_weight)[:, None]
