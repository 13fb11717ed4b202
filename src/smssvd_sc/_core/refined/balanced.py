"""The matrix that the search works on: a sample of A in which every cell has the same length."""

from concurrent.futures import Executor

import numpy as np
import scipy.sparse as sp
from numpy.typing import DTypeLike
from scipy.linalg import get_blas_funcs

from ..._matrix import DenseSample, Sketch, SparseSample, Standardized, spread_cells
from ..._types import Floats, Ints
from ..problem import Problem
from .components import WIDTH
from .sizing import plan_sample

_NOISE_FLOOR = 0.1  # of the median gene's variance: barely detected genes must not be blown up


class Balanced:
    """Reading it takes one pass. Only count-like data is balanced.

    The tests of the search assume equally noisy cells; without this, the noise of shallow cells passes as signal.
    """

    def __init__(self, problem: Problem, weight: Floats, pool: Executor) -> None:
        plan, moments, floor = plan_sample(problem), problem.moments, problem.baseline.floor
        self.cells = spread_cells(problem.n_cells, plan.n_cells)
        self.n_cells, self.n_genes, self.dtype = len(self.cells), len(weight), plan.dtype
        self.count_like, self.share_of_cells = problem.baseline.count_like, self.n_cells / problem.n_cells
        # Values of order 1, whatever the user's unit. The rounding hides in what order the moments were summed.
        mean_square = np.mean((moments.variance + (moments.mean - floor) ** 2) * weight**2)
        mantissa, exponent = np.frexp(weight / np.sqrt(mean_square))
        unit = np.ldexp(mantissa.astype(np.float32).astype(np.float64), exponent)
        self._gain = unit / weight
        storage = SparseSample if plan.sparse else DenseSample
        self._sample = storage(problem.source, self.cells, problem.genes, floor, unit, plan.dtype, pool)
        self.n_detected = self._sample.n_nonzero()
        self.gene_weights = np.ones(self.n_genes) if problem.gene_weights is None else problem.gene_weights

        self._mean = centre = (moments.mean - floor if problem.options.zero_center else -floor) * unit
        row_weight = self._row_weight(centre) if self.count_like else np.ones(self.n_cells)
        self._length = np.sqrt(row_weight).astype(self.dtype)[:, None]
        self.n_cells_with_gene, *sums = self._sample.power_sums(row_weight)
        self.level, square, cube = np.array(sums) / self.n_cells
        variance = np.maximum(square - self.level**2, 0)
        third = cube - 3 * self.level * square + 2 * self.level**3
        self.skewness = np.divide(third, variance**1.5, out=np.zeros_like(third), where=variance > 1e-12)

        centre = self.level if problem.options.zero_center else centre
        self._centre, self._batches = centre.astype(self.dtype), None
        total = self.n_cells * (variance + (self.level - centre) ** 2)
        within = total if problem.batches is None else total - self._centre_batches(problem.batches.codes[self.cells])
        self.n_means = int(problem.options.zero_center) if self._batches is None else self._batches.shape[0]
        self.degrees_of_freedom = self.n_cells - self.n_means
        self.sums_of_squares = np.maximum(within, 1e-6 * total + 1e-20).astype(self.dtype)
        self.noise_floor = _NOISE_FLOOR * float(np.median(within[within > 1e-6 * total]))
        self.rounding = max(1e-12, 1e3 * float(np.finfo(self.dtype).eps) ** 2) * float(total.sum())

    def times(self, directions: Floats, genes: Ints | None = None) -> Floats:
        """Multiply by `directions`, whose rows are all genes or only these."""
        centre = self._centre if genes is None else self._centre[genes]
        return self._balanced(self._sample.times(directions, genes) - centre @ directions)

    def columns(self, genes: Ints) -> Floats:
        return self._balanced(self._sample.columns(genes) - self._centre[genes])

    def transposed_times(self, cells: Floats) -> Floats:
        """Multiply by vectors in the span of the genes, which are therefore centred already."""
        cells = cells * self._length
        images, totals = self._sample.transposed_times(cells), np.einsum("ik->k", cells, dtype=np.float64)
        subtract_outer = get_blas_funcs("ger", [images])  # in place, where NumPy would build the product
        return subtract_outer(-1.0, totals, self._centre, a=images.T, overwrite_a=True).T

    def on_all_cells(self, directions: Floats) -> Floats:
        """Express directions of the sample's genes as directions of A's, up to their common length."""
        return directions * self._gain[:, None]

    def sketch(self, matrix: Standardized, directions: Floats, dtype: DTypeLike) -> Sketch:
        """Sketch A, without a pass if every cell is here, as precisely as the scores will be stored."""
        if not (self._sample.sparse and self.share_of_cells == 1 and dtype == self.dtype):
            return matrix.sketch(directions, dtype)
        gain = self._gain[:, None]
        own = directions / gain
        scores = self._sample.times(own) - self._mean @ own
        normal = (self._sample.transposed_times(scores) - np.outer(self._mean, scores.sum(axis=0))) / gain
        return Sketch(scores.astype(dtype), matrix.within_batches(normal, directions), self.n_detected)

    def say(self, noise: Floats) -> Floats:
        """Weigh the genes by the user's wish, and by the inverse of this sum of squares."""
        return (self.gene_weights**2 * self.n_cells / (noise + self.noise_floor)).astype(self.dtype)[:, None]

    def _balanced(self, values: Floats) -> Floats:
        values *= self._length
        return values if self._batches is None else values - self._batches.T @ (self._batches @ values)

    def _row_weight(self, centre: Floats) -> Floats:
        squared = self._sample.row_sums(-2 * centre, np.ones(self.n_genes)) + centre @ centre
        # A cell that sits on the mean has no direction to scale up.
        weight = 1 / np.maximum(squared, 0.01 * squared.mean())
        return (weight / weight.mean()).astype(self.dtype).astype(np.float64)

    def _centre_batches(self, codes: Ints) -> Floats:
        """Take out each batch's mean from now on, and return the sums of squares that go with them."""
        codes, length = np.unique(codes, return_inverse=True)[1], self._length.ravel()
        entries = (length / np.sqrt(np.bincount(codes, length**2))[codes]).astype(self.dtype)
        self._batches = basis = sp.csr_array((entries, (codes, np.arange(self.n_cells))))
        parts = (basis[first : first + WIDTH].T.toarray() for first in range(0, basis.shape[0], WIDTH))
        return np.sum([np.square(self.transposed_times(part), dtype=np.float64).sum(axis=1) for part in parts], axis=0)
