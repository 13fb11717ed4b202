"""What the search works on: some cells of A, each scaled to the same length, and their genes' statistics."""

from concurrent.futures import Executor
from dataclasses import dataclass, replace

import numpy as np

from ..._matrix import DenseSample, SparseSample, spread_cells
from ..._types import Floats, Ints
from ..problem import Problem
from .balanced import Balanced
from .constants import Constants
from .noise import variance_trend
from .sizing import plan_sample


@dataclass(frozen=True)
class GeneStatistics:
    """Of the balanced sample. `level` is the mean's height above the floor, and `weights` are the user's.

    `sampling_noise` is the sum of squares of a typical gene at that level. A is the rows less `origin`, over `gain`.
    """

    level: Floats
    origin: Floats
    sums_of_squares: Floats
    skewness: Floats
    detected: Floats
    sampling_noise: Floats
    weights: Floats
    gain: Floats
    noise_floor: float


@dataclass(frozen=True)
class Sample:
    """`cells` are its rows of A, `n_means` the dimensions that centring took, and `rounding` a negligible energy."""

    matrix: Balanced
    genes: GeneStatistics
    cells: Ints
    n_detected: Ints
    share_of_cells: float
    count_like: bool
    n_means: int
    rounding: float
    constants: Constants

    @property
    def n_cells(self) -> int:
        return len(self.cells)

    @property
    def n_genes(self) -> int:
        return len(self.genes.level)

    @property
    def degrees_of_freedom(self) -> int:
        return self.n_cells - self.n_means

    @property
    def dtype(self) -> np.dtype[np.float64]:
        return self.matrix.centre.dtype

    def say(self, noise: Floats) -> Floats:
        """Weigh the genes by the user's wish, and by the inverse of this sum of squares."""
        return (self.genes.weights**2 * self.n_cells / (noise + self.genes.noise_floor)).astype(self.dtype)

    def without(self, genes: Ints) -> "Sample":
        """Return the same sample, in which these genes have no say."""
        weights = self.genes.weights.copy()
        weights[genes] = 0
        return replace(self, genes=replace(self.genes, weights=weights))


def read_sample(problem: Problem, weight: Floats, constants: Constants, pool: Executor) -> Sample:
    """Make one pass."""
    plan, floor, count_like = plan_sample(problem, constants), problem.baseline.floor, problem.baseline.count_like
    cells, unit = spread_cells(problem.n_cells, plan.n_cells), _unit(problem, weight)
    storage = SparseSample if plan.sparse else DenseSample
    rows = storage(problem.source, cells, problem.genes, floor, unit, plan.dtype, pool)

    origin = centre = (problem.moments.mean * problem.options.zero_center - floor) * unit
    row_weight = _row_weight(rows, centre) if count_like and constants.balance_cells else np.ones(len(cells))
    row_weight = row_weight.astype(plan.dtype).astype(np.float64)
    detected, level, square, cube = rows.power_sums(row_weight) / len(cells)
    variance, third = np.maximum(square - level**2, 0), cube - 3 * level * square + 2 * level**3
    centre = level if problem.options.zero_center else centre
    matrix = Balanced(rows, centre.astype(plan.dtype), np.sqrt(row_weight).astype(plan.dtype))

    total = len(cells) * (variance + (level - centre) ** 2)
    genes = GeneStatistics(
        level=level,
        origin=origin,
        sums_of_squares=np.maximum(total, 1e-20).astype(plan.dtype),
        skewness=np.divide(third, variance**1.5, out=np.zeros_like(third), where=variance > 1e-12),
        detected=detected,
        sampling_noise=len(cells) * unit**2 * variance_trend(np.abs(level) / unit, variance / unit**2),
        weights=np.ones(len(level)) if problem.gene_weights is None else problem.gene_weights,
        gain=unit / weight,
        noise_floor=constants.variance_floor * float(np.median(total[total > 0])),
    )
    return Sample(
        matrix=matrix,
        genes=genes,
        cells=cells,
        n_detected=rows.n_nonzero(),
        share_of_cells=len(cells) / problem.n_cells,
        count_like=count_like,
        n_means=int(problem.options.zero_center),
        rounding=max(1e-12, 1e3 * float(np.finfo(plan.dtype).eps) ** 2) * float(total.sum()),
        constants=constants,
    )


def _unit(problem: Problem, weight: Floats) -> Floats:
    """Give values of order 1, whatever the user's unit. The rounding hides in what order the moments were summed."""
    moments = problem.moments
    mean_square = np.mean((moments.variance + (moments.mean - problem.baseline.floor) ** 2) * weight**2)
    mantissa, exponent = np.frexp(weight / np.sqrt(mean_square))
    return np.ldexp(mantissa.astype(np.float32).astype(np.float64), exponent)


def _row_weight(rows: DenseSample | SparseSample, centre: Floats) -> Floats:
    """Make the cells equally long, as the test assumes. Otherwise the noise of shallow cells passes as signal."""
    squared = rows.row_sums(-2 * centre, np.ones(len(centre))) + centre @ centre
    weight = 1 / np.maximum(squared, 0.01 * squared.mean())  # a cell on the mean has no direction to scale up
    return weight / weight.mean()
