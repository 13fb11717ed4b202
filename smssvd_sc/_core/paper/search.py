"""Choosing Pi: by maximising the Projection Score over gene subsets and dimensions, or with the user's function."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..._matrix import Standardized
from ..._result.decomposition import Surface
from ..._types import Floats
from ..input.options import SubspaceChooser
from ..loop import Choice, Chooser, Residual, Selection
from .null import Null, alphas_from, noise_ceiling
from .ranking import GroupRanking, VarianceRanking, nested_subsets
from .spectra import Candidates, Spectrum, nested_spectra

_LEAST_OVERLAP = 1e-6


@dataclass(frozen=True)
class Precision:
    """How many dimensions a scan tries at first (None for all), and the tolerances of the eigensolver."""

    first_dims: int | None
    scan: float
    vectors: float


@dataclass(frozen=True)
class _Option:
    """A subset and a dimension. `noise_ratio` is the subset's top eigenvalue over the noise ceiling."""

    score: float
    noise_ratio: float
    threshold: float
    spectrum: Spectrum
    n_dims: int


@dataclass(frozen=True)
class Scan:
    """The scores of one residual, with the best option of all and the best that beats noise."""

    surface: Surface
    best: _Option | None
    best_above_noise: _Option | None
    n_skipped: int


@dataclass(kw_only=True)
class Search:
    """A chooser for the loop.

    With `prefer_above_noise`, options whose every dimension beats noise come first, and once there are none the
    search goes on only to `min_comps`. Without it the highest score wins, as in the paper.
    """

    matrix: Standardized
    ranking: VarianceRanking | GroupRanking
    null: Null
    gene_weights: Floats | None
    thresholds: Floats | None
    max_genes: int
    max_signal_dim: int
    precision: Precision
    prefer_above_noise: bool
    min_comps: int
    _only_noise_left: bool = False

    def __call__(self, residual: Residual, wanted: int) -> Choice | None:
        owed = self.min_comps - residual.n_removed
        if residual.is_exhausted() or (self._only_noise_left and owed <= 0):
            return None
        candidates = Candidates(residual, self.gene_weights)
        scan = self._widening_scan(candidates, min(wanted, self.max_signal_dim))
        option = scan.best_above_noise if self.prefer_above_noise else scan.best
        if option is None or self._only_noise_left:
            # Removing noise correlates what remains, so whatever seems to beat noise from here on is an artefact.
            self._only_noise_left = True
            if owed <= 0:
                return None
            if scan.best is not None and scan.best.n_dims > owed:
                scan = self.scan(candidates, owed)
            if (option := scan.best) is None:
                return None

        genes = option.spectrum.genes
        directions = np.zeros((len(candidates.weights), option.n_dims))
        vectors = option.spectrum.gene_vectors(candidates, option.n_dims, self.precision.vectors)
        directions[genes] = vectors * candidates.weights[genes, None]
        noise_ratio = min(option.noise_ratio, 1.0) if self._only_noise_left else option.noise_ratio
        selection = Selection(genes, option.threshold, option.score, noise_ratio, scan.surface, scan.n_skipped)
        return residual.span(directions), selection

    def scan(self, candidates: Candidates, k: int) -> Scan:
        """Score every subset at every dimension up to `k`."""
        levels = self.ranking.levels(candidates)
        n_eligible = self.ranking.count_eligible(levels[candidates.weights > 0])
        max_genes = min(self.max_genes, n_eligible) if self.thresholds is None and n_eligible > 1 else self.max_genes
        subsets = nested_subsets(levels / self._top_level, candidates.weights, self.thresholds, max_genes)
        sizes, first_row, row_of = np.unique(subsets.sizes, return_index=True, return_inverse=True)
        traces = np.cumsum(candidates.sums_of_squares[subsets.order])[sizes - 1]
        scores = np.full((len(sizes), k), np.nan)
        best = best_above_noise = None

        floor = candidates.residual.noise_floor * np.mean(candidates.weights**2)
        live = np.flatnonzero(traces > floor)
        expected = self.null.alphas(candidates, subsets.order, sizes[live], k) if len(live) else ()
        spectra = nested_spectra(candidates, subsets.order, sizes[live], k, self.precision.scan)
        for row, null_alphas, spectrum in zip(live, expected, spectra, strict=True):
            values = spectrum.values[spectrum.values > floor]
            if not len(values):
                continue
            # Rounded, so that subsets which explain themselves in full tie at 0 and the first of them wins.
            scores[row, : len(values)] = (alphas_from(values / traces[row], k) - null_alphas)[: len(values)].round(12)
            ratios = values / noise_ceiling(candidates, spectrum.genes, null_alphas[0])
            ratios = ratios if sizes[row] <= n_eligible else np.minimum(ratios, 1)
            threshold = float(subsets.thresholds[first_row[row]])
            for d, ratio in enumerate(ratios):
                option = _Option(float(scores[row, d]), float(ratios[0]), threshold, spectrum, d + 1)
                best = _better(best, option)
                best_above_noise = _better(best_above_noise, option) if ratio > 1 else best_above_noise
        surface = Surface(subsets.thresholds, subsets.sizes, scores[row_of])
        return Scan(surface, best, best_above_noise, subsets.n_skipped)

    def _widening_scan(self, candidates: Candidates, max_dim: int) -> Scan:
        """Most signals have few dimensions, so look at more only if the best option uses all that were tried."""
        k = min(self.precision.first_dims or max_dim, max_dim)
        while True:
            scan = self.scan(candidates, k)
            if k == max_dim or scan.best_above_noise is None or scan.best_above_noise.n_dims < k:
                return scan
            k = min(2 * k, max_dim)

    @cached_property
    def _top_level(self) -> float:
        """Thresholds are fractions of the highest level in the original matrix."""
        return float(self.ranking.levels(Candidates(Residual(self.matrix), self.gene_weights)).max()) or 1.0


def _better(incumbent: _Option | None, challenger: _Option) -> _Option:
    return challenger if incumbent is None or challenger.score > incumbent.score else incumbent


def custom_chooser(function: SubspaceChooser, max_signal_dim: int) -> Chooser:
    def choose(residual: Residual, wanted: int) -> Choice | None:
        if residual.is_exhausted():
            return None
        genes, max_dim = np.arange(len(residual.loadings)), min(wanted, max_signal_dim)
        values = residual.columns(genes)
        if (answer := function(values.copy(), max_dim)) is None:
            if not residual.n_removed:
                raise ValueError("`subspace` returned None at once. It must give a first signal before it stops.")
            return None
        basis = _checked(np.asarray(answer, dtype=np.float64), len(values), max_dim)
        return residual.span(_directions_towards(basis, values, residual.noise_floor)), Selection(genes)

    return choose


def _checked(basis: Floats, n_cells: int, max_dim: int) -> Floats:
    basis = basis[:, None] if basis.ndim == 1 else basis
    if basis.ndim != 2 or len(basis) != n_cells or not 1 <= basis.shape[1] <= max_dim:
        raise ValueError(f"`subspace` must return {n_cells} rows and 1 to {max_dim} columns, not {basis.shape}.")
    if not np.isfinite(basis).all():
        raise ValueError("`subspace` returned NaN or infinity. It must return finite numbers.")
    return basis


def _directions_towards(basis: Floats, values: Floats, noise_floor: float) -> Floats:
    """Theorem 1 needs Pi within the span of the genes, so take the least-squares projection of `basis` onto it."""
    cells, singular_values, genes = np.linalg.svd(values, full_matrices=False)
    rank = max(1, int((singular_values**2 > noise_floor).sum()))
    lengths = np.linalg.norm(basis, axis=0)
    within, overlap, _ = np.linalg.svd(cells[:, :rank].T @ basis / np.where(lengths, lengths, 1), full_matrices=False)
    if overlap[0] < _LEAST_OVERLAP:
        raise ValueError("`subspace` returned vectors orthogonal to the residual. Derive them from its first argument.")
    return genes[:rank].T @ (within[:, overlap >= _LEAST_OVERLAP] / singular_values[:rank, None])
