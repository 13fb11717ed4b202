"""What the search works on: some cells of A, each scaled to the same length, and their genes' statistics."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import scipy.sparse as sp
from numpy.typing import DTypeLike
from scipy.linalg import get_blas_funcs

from ...._matrix import DenseRows, SparseRows
from ...._types import Bools, Floats, Ints
from ...fit import depth_correlation
from ...input.problem import Problem
from .. import constants
from .noise import variance_trend
from .selection import choose_cells, plan_subsample

_SAMPLES_AT_ONCE = 64
_NO_VARIANCE = 2e-20
_SHORTEST_CELL = 0.01  # of the mean squared length, since a cell on the mean has no direction to scale up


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


@dataclass(frozen=True)
class GeneStatistics:
    """Of the balanced subsample. `mean_height` is the mean's height above the floor, and `weights` are the user's.

    `sampling_noise` is the sum of squares of a typical gene at that level. A is the rows less `origin`, over `gain`.
    """

    mean_height: Floats
    origin: Floats
    sums_of_squares: Floats
    skewness: Floats
    detected: Floats
    sampling_noise: Floats
    weights: Floats
    gain: Floats
    noise_floor: float

    @property
    def searched(self) -> Bools:
        return self.weights > 0


@dataclass(frozen=True)
class Subsample:
    """`cells` are its rows of A, `n_means` the dimensions that centring took, and `rounding` a negligible energy.

    `samples` label the cells, if the search is within samples.
    """

    matrix: Balanced
    genes: GeneStatistics
    cells: Ints
    samples: Ints | None
    n_detected: Ints
    share_of_cells: float
    count_like: bool
    n_means: int
    rounding: float

    @cached_property
    def n_cells(self) -> int:
        return int(np.count_nonzero(self.matrix.length))

    @property
    def n_genes(self) -> int:
        return len(self.genes.mean_height)

    @property
    def dof(self) -> int:
        return self.n_cells - self.n_means

    @property
    def dtype(self) -> np.dtype[np.float64]:
        return self.matrix.centre.dtype

    def holds_all_cells(self, dtype: DTypeLike) -> bool:
        """Tell whether it holds every cell, as precisely as a result of this type will be stored."""
        return self.matrix.rows.sparse and self.share_of_cells == 1 and dtype == self.dtype

    def precision(self, noise: Floats) -> Floats:
        """Weigh the genes by the user's wish, and by the inverse of this sum of squares."""
        return (self.genes.weights**2 * self.n_cells / (noise + self.genes.noise_floor)).astype(self.dtype)

    def depth_correlation(self, patterns: Floats) -> Floats:
        """Only counts have a depth."""
        return depth_correlation(patterns, self.n_detected) if self.count_like else np.zeros(patterns.shape[1])

    def keeping(self, kept: Bools) -> "Subsample":
        """Return the same subsample, in which the other cells have no length and are not counted."""
        return self._reweighed(kept.astype(np.float64))

    def _reweighed(self, factors: Floats) -> "Subsample":
        row_weight, kept = factors * np.square(self.matrix.length, dtype=np.float64), factors > 0
        row_weight *= kept.sum() / row_weight.sum()
        centre = None if self.n_means else self.matrix.centre
        matrix, moments = _balanced(self.matrix.rows, row_weight, centre, self.samples, self.dtype)
        sampling_noise = self.genes.sampling_noise * kept.mean()
        del moments["detected"]  # this is counted in all rows
        return replace(self, matrix=matrix, genes=replace(self.genes, **moments, sampling_noise=sampling_noise))

    def with_missing(self, is_missing: Bools) -> "Subsample":
        """Scaled like the others, a gene with few values would count as much as one with all.

        Genes with missing values in the same cells correlate by chance as if there were only the other cells. Cells
        with missing values are scaled up to equal noise, as counts are already, or the components would be tailored to
        the others.
        """
        of_genes, of_cells = (1 - is_missing[self.cells].mean(axis=axis) for axis in (0, 1))
        even = self if self.count_like else self._reweighed(1 / np.maximum(of_cells, 0.1))
        genes = replace(even.genes, weights=even.genes.weights * of_genes**constants.MISSING_POWER)
        return replace(even, genes=genes)

    def without(self, genes: Ints) -> "Subsample":
        """Return the same subsample, in which these genes have no weight."""
        weights = self.genes.weights.copy()
        weights[genes] = 0
        return replace(self, genes=replace(self.genes, weights=weights))


def read_subsample(problem: Problem, weight: Floats) -> Subsample:
    """Make one pass, and another to choose the cells if there are too many."""
    plan, floor, count_like = plan_subsample(problem), problem.baseline.floor, problem.baseline.count_like
    cells, unit = choose_cells(problem, plan.n_cells), _unit(problem, weight)
    storage = SparseRows if plan.sparse else DenseRows
    rows = storage(problem.source, cells, problem.genes, floor, unit, plan.dtype)

    origin = ((problem.moments.mean if problem.options.zero_center else 0) - floor) * unit
    row_weight = _row_weight(rows, origin) if count_like else np.ones(len(cells))
    samples = None if problem.batches is None else problem.batches.codes[cells]
    matrix, moments = _balanced(rows, row_weight, None if problem.options.zero_center else origin, samples, plan.dtype)

    mean_height, total = moments["mean_height"], moments["sums_of_squares"].astype(np.float64)
    variance = np.where(total > _NO_VARIANCE, np.maximum(total / len(cells) - (mean_height - matrix.centre) ** 2, 0), 0)
    genes = GeneStatistics(
        **moments,
        origin=origin,
        sampling_noise=len(cells) * unit**2 * variance_trend(np.abs(mean_height) / unit, variance / unit**2),
        weights=np.ones(len(mean_height)) if problem.gene_weights is None else problem.gene_weights,
        gain=unit / weight,
        noise_floor=constants.VARIANCE_FLOOR * float(np.median(total[total > _NO_VARIANCE])),
    )
    return Subsample(
        matrix=matrix,
        genes=genes,
        cells=cells,
        samples=samples,
        n_detected=rows.n_nonzero(),
        share_of_cells=len(cells) / problem.n_cells,
        count_like=count_like,
        n_means=int(problem.options.zero_center) if samples is None else matrix.means.shape[0],
        rounding=max(1e-12, 1e3 * float(np.finfo(plan.dtype).eps) ** 2) * float(total.sum()),
    )


def _balanced(
    rows: DenseRows | SparseRows, row_weight: Floats, centre: Floats | None, samples: Ints | None, dtype: Any
) -> tuple[Balanced, dict[str, Any]]:
    """Weigh the cells, and centre the genes on their weighted means or on `centre`. Also return the genes' moments."""
    row_weight, n_cells = row_weight.astype(dtype).astype(np.float64), np.count_nonzero(row_weight)
    detected, mean_height, square, cube = rows.power_sums(row_weight) / n_cells
    variance, third = np.maximum(square - mean_height**2, 0), cube - 3 * mean_height * square + 2 * mean_height**3
    centre = mean_height if centre is None else centre
    matrix = Balanced(rows, centre.astype(dtype), np.sqrt(row_weight).astype(dtype))
    total = n_cells * (variance + (mean_height - centre) ** 2)
    if samples is not None:
        matrix = replace(matrix, means=mean_directions(samples, matrix.length))
        total = np.maximum(total - matrix.between_samples(), 100 * np.finfo(dtype).eps * total)
    moments = {
        "mean_height": mean_height,
        "sums_of_squares": np.maximum(total, _NO_VARIANCE / 2).astype(dtype),
        "skewness": np.divide(third, variance**1.5, out=np.zeros_like(third), where=variance > 1e-12),
        "detected": detected,
    }
    return matrix, moments


def _unit(problem: Problem, weight: Floats) -> Floats:
    """Give values of order 1, whatever the user's unit. The rounding hides in what order the moments were summed."""
    moments = problem.moments
    mean_square = np.mean((moments.variance + (moments.mean - problem.baseline.floor) ** 2) * weight**2)
    mantissa, exponent = np.frexp(weight / np.sqrt(mean_square))
    return np.ldexp(mantissa.astype(np.float32).astype(np.float64), exponent)


def _row_weight(rows: DenseRows | SparseRows, centre: Floats) -> Floats:
    """Make the cells equally long, as the test assumes. Otherwise the noise of shallow cells passes as signal."""
    squared = rows.row_sums(-2 * centre, np.ones(len(centre))) + centre @ centre
    weight = 1 / np.maximum(squared, _SHORTEST_CELL * squared.mean())
    return weight / weight.mean()
