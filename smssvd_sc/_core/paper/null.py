"""What a subset's spectrum would be if its genes were independent."""

from typing import Protocol, TypeAlias

import numpy as np

from ..._types import Floats, Ints
from ..input.options import Options
from .candidates import Candidates, DenseColumns, in_chunks, nested_spectra
from .random_matrix import expected_shares
from .ranking import GroupRanking

_MIN_MARGIN = 0.1  # for what the null leaves out: tails heavier than Gaussian, and unequal cells
_TRACY_WIDOM_MARGIN = 4.4  # about 3.5 standard deviations of the largest eigenvalue's distribution
_RESAMPLED_TOLERANCE = 0.02  # finer than the scatter between resamples


class Subject(Protocol):
    """The genes that a null stands in for. `n_means` is how many dimensions centring has taken."""

    n_cells: int
    n_means: int
    weights: Floats
    sums_of_squares: Floats

    def columns(self, genes: Ints) -> Floats: ...


def alphas_from(shares: Floats, k: int) -> Floats:
    """Turn eigenvalues, as shares of the trace, into the Projection Score's alpha for dimensions 1 to `k`."""
    return np.sqrt(np.clip(np.cumsum(np.concatenate([shares, np.zeros(k - len(shares))])), 0, 1))


class AnalyticNull:
    """The expectation under random-matrix theory: no resampling, and no seed."""

    def alphas(self, candidates: Subject, order: Ints, sizes: Ints, k: int) -> Floats:
        """Return the expected alpha, for each subset size (rows) and each dimension up to `k` (columns)."""
        n = candidates.n_cells - candidates.n_means
        ranked = candidates.sums_of_squares[order]
        return np.array([alphas_from(expected_shares(ranked[:size], n, k), k) for size in sizes])


class ResampledNull:
    """The mean over resamples of each gene on its own."""

    def __init__(self, n_resamples: int, rng: np.random.Generator, *, replace: bool) -> None:
        self._n_resamples, self._rng, self._replace = n_resamples, rng, replace

    def alphas(self, candidates: Subject, order: Ints, sizes: Ints, k: int) -> Floats:
        total = np.zeros((len(sizes), k))
        for _ in range(self._n_resamples):
            values = self._draw(candidates, order[: sizes[-1]])
            traces = np.cumsum(np.einsum("ij,ij->j", values, values))[sizes - 1]
            spectra = nested_spectra(DenseColumns(values), np.arange(sizes[-1]), sizes, k, _RESAMPLED_TOLERANCE)
            for row, trace, spectrum in zip(total, traces, spectra, strict=True):
                row += alphas_from(spectrum.values / trace, k) if trace > 0 else 1
        return total / self._n_resamples

    def _draw(self, candidates: Subject, genes: Ints) -> Floats:
        return np.hstack([self._resample(candidates, chunk) for chunk in in_chunks(genes, candidates.n_cells)])

    def _resample(self, candidates: Subject, genes: Ints) -> Floats:
        values = candidates.columns(genes)
        if not self._replace:
            return self._rng.permuted(values, axis=0)
        values = np.take_along_axis(values, self._rng.integers(len(values), size=values.shape), axis=0)
        return values - values.mean(axis=0) if candidates.n_means else values


class ReselectedNull(ResampledNull):
    """Resamples all genes and lets the labels choose again, since even noise looks coherent once they have chosen."""

    def __init__(self, ranking: GroupRanking, n_resamples: int, rng: np.random.Generator, *, replace: bool) -> None:
        super().__init__(n_resamples, rng, replace=replace)
        self._ranking = ranking

    def _draw(self, candidates: Subject, genes: Ints) -> Floats:
        kept: list[Floats] = []
        levels = np.empty(0)
        for chunk in in_chunks(np.flatnonzero(candidates.weights), candidates.n_cells):
            values = self._resample(candidates, chunk)
            kept += list(values.T)
            levels = np.concatenate([levels, self._ranking.of_columns(values)])
            best = np.argsort(-levels, kind="stable")[: len(genes)]
            # Copies, so that a kept gene does not keep its whole chunk alive.
            kept, levels = [kept[i] if kept[i].base is None else kept[i].copy() for i in best], levels[best]
        values = np.column_stack(kept)
        # F is blind to variance and alpha is not, so the stand-ins take the variances of the real subset.
        drawn = np.einsum("ij,ij->j", values, values)
        return values * np.sqrt(candidates.sums_of_squares[genes] / np.where(drawn > 0, drawn, 1))


Null: TypeAlias = AnalyticNull | ResampledNull


def null_for(options: Options) -> Null:
    if options.null == "analytic":
        return AnalyticNull()
    return ResampledNull(options.n_resamples, options.make_rng(), replace=options.null == "bootstrap")


def noise_ceiling(candidates: Candidates, genes: Ints, first_alpha: float) -> float:
    """Return the eigenvalue that noise in these genes rarely exceeds, given the null's alpha in one dimension."""
    residual, t = candidates.residual, candidates.sums_of_squares[genes]
    shares = t / t.sum()
    m, n = 1 / np.square(shares).sum(), residual.dof
    # Deflation squeezes the noise into fewer dimensions on both sides, which lifts its top eigenvalue.
    fewer_cells = ((1 + np.sqrt(m / n)) / (1 + np.sqrt(m / (n + residual.n_removed)))) ** 2
    leverage = np.square(residual.loadings[genes]).sum(axis=1)
    fewer_genes = (shares / np.maximum(1 - leverage, 1e-3)).sum()
    fluctuation = (n**-0.5 + len(genes) ** -0.5) ** (1 / 3) / (n**0.5 + len(genes) ** 0.5)
    margin = 1 + max(_MIN_MARGIN, _TRACY_WIDOM_MARGIN * fluctuation)
    return float(first_alpha**2 * t.sum() * fewer_cells * fewer_genes * margin)
