"""The matrix that the search multiplies by."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import scipy.sparse as sp
from scipy.linalg import get_blas_funcs

from ...._matrix import DenseRows, SparseRows
from ...._types import Floats, Ints

_SAMPLES_AT_ONCE = 64


@dataclass(frozen=True)
class Balanced:
    """(rows - centre) * length, with a length for each cell.

    To search within samples, their means are projected out. `means` has a row for each, and is orthonormal.
    """

    rows: DenseRows | SparseRows
    centre: Floats
    length: Floats
    means: Any = None

    def times(self, directions: Floats, genes: Ints | None = None) -> Floats:
        """Multiply by `directions`, whose rows are all genes or only these."""
        centre = self.centre if genes is None else self.centre[genes]
        return self._balanced(self.rows.times(directions, genes), centre @ directions)

    def columns(self, genes: Ints) -> Floats:
        return self._balanced(self.rows.columns(genes), self.centre[genes])

    def transposed_times(self, patterns: Floats, genes: Ints | None = None) -> Floats:
        """Multiply by vectors in the span of the genes, which are therefore centred already."""
        patterns = patterns * self.length[:, None]
        images, totals = self.rows.transposed_times(patterns, genes), np.einsum("ik->k", patterns, dtype=np.float64)
        subtract_outer = get_blas_funcs("ger", [images])  # in place, where NumPy would build the product
        return subtract_outer(
            -1.0, totals, self.centre if genes is None else self.centre[genes], a=images.T, overwrite_a=True
        ).T

    def between_samples(self) -> Floats:
        """Return the sum of squares that each gene loses with the samples' means."""
        total = np.zeros(len(self.centre))
        for first in range(0, self.means.shape[0], _SAMPLES_AT_ONCE):
            images = self.transposed_times(self.means[first : first + _SAMPLES_AT_ONCE].T.toarray(order="C"))
            total += np.einsum("gk,gk->g", images, images)
        return total

    def _balanced(self, values: Floats, centre: Floats) -> Floats:
        values -= centre
        values *= self.length[:, None]
        if self.means is not None:
            values -= self.means.T @ (self.means @ values)
        return values


def mean_directions(samples: Ints, length: Floats) -> Any:
    """Return `Balanced.means`, for the samples that have a cell of some length."""
    cells = np.flatnonzero(length)
    sample = np.unique(samples[cells], return_inverse=True)[1]
    norms = np.sqrt(np.bincount(sample, np.square(length[cells], dtype=np.float64)))
    entries = (length[cells] / norms[sample]).astype(length.dtype)
    return sp.csr_array((entries, (sample, cells)), (len(norms), len(length)))
