"""What a subset's spectrum would be if its genes were independent. docs/method.md has the formulas."""

from typing import Protocol, TypeAlias

import numba
import numpy as np

from ..._types import Floats, Ints
from ..input.options import Options
from .ranking import GroupRanking
from .spectra import Candidates, DenseColumns, in_chunks, nested_spectra

_MIN_MARGIN = 0.1  # for what the null leaves out: tails heavier than Gaussian, and unequal cells
_TRACY_WIDOM_MARGIN = 4.4  # about 3.5 standard deviations of the largest eigenvalue's distribution
_RESAMPLED_TOLERANCE = 0.02  # finer than the scatter between resamples
_EXACT_GENES, _BINS = 100, 60
_BIN_EDGES = np.linspace(0, 1, _BINS + 1)
_STEP_ERROR = 1e-3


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


def expected_shares(sums_of_squares: Floats, n: int, k: int) -> Floats:
    """Return the expected top `k` eigenvalues, as shares of the trace, for genes in `n` dimensions."""
    shares = np.sort(sums_of_squares)[::-1] / sums_of_squares.sum()
    shares = shares[shares > 1e-14]
    n_genes, counts = len(shares), np.ones(len(shares))
    if n_genes > _EXACT_GENES + _BINS:
        edges = np.unique(np.rint(_EXACT_GENES * (n_genes / _EXACT_GENES) ** _BIN_EDGES).astype(int))
        edges = np.concatenate([np.arange(_EXACT_GENES), edges])
        counts = np.diff(edges).astype(np.float64)
        shares = np.add.reduceat(shares, edges[:-1]) / counts
    rank = min(n_genes, n)
    expected = np.zeros(k)
    expected[:rank] = _walk_spectrum(shares, counts, float(n), min(k, rank))
    if k >= rank:  # the whole spectrum: its sum is known exactly
        expected[rank - 1] = max(0, 1 - expected[: rank - 1].sum())
    return expected


@numba.njit(cache=True, nogil=True, error_model="numpy", fastmath=True)
def _locate(x: float, t: Floats, counts: Floats, n: float) -> tuple[float, float]:
    """Return the position z(x) in the spectrum, and the number of eigenvalues c(x) above it."""
    # From this lower bound, Newton's method on the reciprocal of the sum rises monotonically to y^2.
    y2 = 0.0
    for j in range(len(t)):
        y2 = max(y2, counts[j] * t[j] ** 2 / n - (x - t[j]) ** 2)
    for _ in range(50):
        total = slope = 0.0
        for j in range(len(t)):
            inverse = 1 / ((x - t[j]) ** 2 + y2)
            total += counts[j] * t[j] ** 2 * inverse
            slope += counts[j] * (t[j] * inverse) ** 2
        if total <= n * (1 + 1e-9):
            break
        y2 += total * (total / n - 1) / slope

    y = np.sqrt(y2)
    real = imaginary = angles = 0.0
    for j in range(len(t)):
        factor = counts[j] * t[j] / ((x - t[j]) ** 2 + y2)
        real += factor * (x - t[j])
        imaginary -= factor * y
        angles += counts[j] * np.arctan2(y, x - t[j])
    position = x * (1 + real / n) - y * imaginary / n
    return position, (angles + imaginary + (n - counts.sum()) * np.arctan2(y, x)) / np.pi


@numba.njit(cache=True, nogil=True, error_model="numpy")
def _walk_spectrum(t: Floats, counts: Floats, n: float, k: int) -> Floats:
    """Integrate z over each unit of c, walking x down with steps that shrink wherever eigenvalues lie."""
    reach = np.sqrt(np.sum(counts * t * t) / n)
    x, step = t[0] + reach, reach / 8
    z, c = _locate(x, t, counts, n)[0], 0.0
    expected = np.zeros(k)
    while c < k - 1e-6 and x > -2 * reach:
        next_z, next_c = _locate(x - step, t, counts, n)
        gain = next_c - c
        # The trapezoid's error is at most gain times the change in z.
        if (gain > 1 or gain * abs(z - next_z) > _STEP_ERROR * abs(z)) and step > 1e-9 * t[0]:
            step /= 2
            continue
        if gain > 0:
            for i in range(int(c), min(k, int(next_c) + 1)):
                low, high = max(c, i), min(next_c, i + 1)
                expected[i] += (high - low) * (z + (next_z - z) * ((low + high) / 2 - c) / gain)
            c = next_c
        x, z, step = x - step, next_z, step * 1.3
    return np.maximum(expected, 0)
