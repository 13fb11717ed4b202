"""The user's matrix, checked and surveyed: which genes can be analysed, and what stands for "not detected" in them."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from ..._matrix import PREVIEW_CELLS, BatchMoments, GeneMoments, Source, Standardized, Survey, survey, working_bytes
from ..._messages import first_few
from ..._preparation import Prepared
from ..._resources.limits import require_memory
from ..._types import Floats, Ints
from .missing import MissingValues, completed
from .options import Options

_HIGHEST_LOG_VALUE = 100.0
_MANY_UNDETECTED = 0.1
_STRAY_SHARE = 0.05  # of a gene's values may lie below its floor, as after a correction for ambient RNA
_AS_GOOD_AS_ZERO = 1e-4  # standard deviations
_FEWEST_CELLS_TO_SEE_SKEW = 20
_MANY_MOVED = 0.2


def require_analysable_shape(shape: tuple[int, int]) -> None:
    if 0 in shape:
        raise ValueError(f"The matrix is empty: {shape[0]} cells x {shape[1]} genes. Loosen the filters before it.")
    if shape[0] == 1:
        raise ValueError("The matrix has one cell, and signals are differences between cells. Pass at least 2 cells.")


def require_finite(moments: GeneMoments, genes: Ints, names: Any, *, are_filled: bool) -> None:
    broken = genes[~(np.isfinite(moments.mean) & np.isfinite(moments.scatter))[genes]]
    if not len(broken):
        return
    listed = f"{len(broken)} genes: {first_few(names[broken])}"
    if are_filled:
        raise ValueError(f"The matrix holds infinity in {listed}. Set it to NaN if it is the log of a missing 0.")
    raise ValueError(
        f"The matrix holds NaN or infinity in {listed}. If those values were not measured, set them to NaN and pass "
        "`allow_missing=True`. Otherwise replace them, or drop those genes."
    )


def usable_genes(moments: GeneMoments, options: Options, names: Any, *, are_filled: bool) -> Ints:
    """Return the genes that are unmasked and not zero throughout, once centred."""
    genes = np.arange(len(moments.mean)) if options.mask is None else np.flatnonzero(options.mask)
    require_finite(moments, genes, names, are_filled=are_filled)
    varies = moments.maximum[genes] > moments.minimum[genes]
    if not varies.any():
        raise ValueError("The matrix is constant: no gene varies between cells. Check `layer` and `mask_var`.")
    if options.gene_weights is not None and not options.gene_weights[genes[varies]].any():
        raise ValueError("`gene_weights` is 0 for every gene that varies. Give some of them a positive weight.")
    return genes[varies if options.zero_center else moments.n_nonzero[genes] > 0]


def cell_total(cells: Floats) -> tuple[float, float]:
    """Undo log(1 + x) and sum each cell; return the median and the spread of the logarithms of those totals."""
    powers = (np.minimum(cell[cell > 0], _HIGHEST_LOG_VALUE) for cell in cells)
    totals = np.log1p([np.expm1(values).sum() for values in powers])
    return float(np.median(totals)), float(np.median(np.abs(totals - np.median(totals))))


@dataclass(frozen=True)
class Baseline:
    """`detected_in` is each gene's share of cells off the floor. `moved` says that floors differ between cells."""

    floor: Floats
    detected_in: Floats
    count_like: bool
    moved: bool

    @property
    def shifted_floor(self) -> Floats | None:
        """The floor by which to count the genes that a cell detects, unless counting non-zero values does that."""
        if not self.count_like or 2 * np.count_nonzero(self.floor) <= len(self.floor):
            return None
        # A gene that every cell detects has its minimum for a floor.
        return np.full(len(self.floor), common) if (common := common_floor(self.floor)) else self.floor


def common_floor(floor: Floats) -> float:
    """Return the floor that most genes have, or 0 if there is none."""
    values, counts = np.unique(floor, return_counts=True)
    return float(values[counts.argmax()]) if 2 * counts.max() > len(floor) else 0.0


def find_baseline(moments: GeneMoments, preview: Floats) -> Baseline:
    """Nothing here depends on a gene's origin or on the unit, so log2(x + 0.5) is treated as log1p(2 x) is."""
    values, spread = np.sort(np.ascontiguousarray(preview.T), axis=1), np.sqrt(moments.variance)
    tied = values[:, 1:] == values[:, :-1]
    low = values[:, int(_STRAY_SHARE * len(preview))]
    # Counts tie at every height, so among them it takes a majority to make a floor of anything but the minimum.
    higher = values[:, 1:] > low[:, None]
    share = 0.5 if 2 * np.count_nonzero(tied & higher) > np.count_nonzero(higher) else _MANY_UNDETECTED
    floor = np.where(low == values[:, int((_STRAY_SHARE + share) * len(preview))], low, moments.minimum)
    floor[np.abs(floor) < _AS_GOOD_AS_ZERO * spread] = 0

    above = values != floor[:, None]
    # Counted in all cells wherever the moments allow, so that the order of the cells cannot tip the decision.
    n_cells = moments.n_cells
    exact = [floor == moments.minimum, floor == 0], [moments.n_at_minimum, n_cells - moments.n_nonzero]
    n_on_floor = np.select(*exact, n_cells * (1 - above.mean(axis=1)))
    undetected = np.mean(np.maximum(n_on_floor - 1, 0)) / (n_cells - 1)  # every gene has a minimum
    varies = spread > 0
    # Values that crowd at the bottom: a Gaussian's mean is two or more standard deviations above its minimum.
    crowded = (
        len(preview) >= _FEWEST_CELLS_TO_SEE_SKEW and np.median((moments.mean - floor)[varies] / spread[varies]) < 1
    )
    moved = crowded and np.mean(tied & above[:, 1:] & (values[:, 1:] < moments.mean[:, None])) > _MANY_MOVED
    return Baseline(floor, 1 - n_on_floor / n_cells, bool(crowded or undetected >= _MANY_UNDETECTED), bool(moved))


class Problem:
    """The prepared values, with their statistics. Per-gene arrays cover the usable `genes`.

    With `missing` values, the `source` has the genes' means in their place, until `fill_in`.
    """

    def __init__(
        self,
        prepared: Prepared,
        surveyed: Survey,
        options: Options,
        gene_names: Any,
        missing: MissingValues | None = None,
    ) -> None:
        self.source, self.preparation, self.n_cells = prepared.source, prepared.record, prepared.source.shape[0]
        self.options, self.gene_names, self.missing = options, gene_names, missing
        self.all_moments = surveyed.moments
        self.genes = usable_genes(self.all_moments, options, gene_names, are_filled=missing is not None)
        self._take_genes(surveyed.by_sample)
        self.max_rank = options.max_rank(self.n_cells, len(self.genes))
        preview = surveyed.preview.take(self.genes, axis=1)
        self.baseline, self.cell_total = find_baseline(self.moments, preview), cell_total(preview)
        self.gene_weights = None if options.gene_weights is None else options.gene_weights[self.genes]

    @property
    def share_present(self) -> Floats:
        return np.ones(len(self.genes)) if self.missing is None else self.missing.share_present[self.genes]

    def fill_in(self, projection: Floats) -> None:
        """Replace the means in the missing values with what the scores `X @ projection` predict."""
        if self.missing is not None:
            values = self.source.load()
            values[:, self.genes] = completed(values[:, self.genes], self.missing.is_missing[:, self.genes], projection)
            surveyed = survey(self.source, self.options.centred_by)
            self.all_moments = surveyed.moments
            self._take_genes(surveyed.by_sample)

    def _take_genes(self, by_sample: BatchMoments | None) -> None:
        self.moments: GeneMoments = self.all_moments[self.genes]
        self.batches = None if by_sample is None else by_sample[self.genes]
        if self.batches is not None and (self.batches.scatter.sum(axis=0) <= 1e-10 * self.moments.scatter).all():
            kind, argument = ("batch", "batch_key") if self.options.within is None else ("sample", "within")
            raise ValueError(f"No gene varies within a {kind}, so nothing is left to analyse. Check `{argument}`.")

    def standardized(self, weight: Floats) -> Standardized:
        centred = self.options.zero_center
        return Standardized(
            self.source,
            self.genes,
            self.moments,
            weight,
            centred=centred,
            batches=self.batches,
            floor=self.baseline.shifted_floor,
        )


def check_memory_for_survey(source: Source, options: Options) -> None:
    n_genes = source.shape[1]
    n_bytes = 4 * 8 * min(PREVIEW_CELLS, source.shape[0]) * n_genes + working_bytes(source, 160 * n_genes)
    if options.n_means > 1:
        tables = 16 * options.n_means * n_genes
        n_bytes = max(n_bytes, 3 * tables + working_bytes(source, tables))
    require_memory(n_bytes, "Surveying the matrix", "Use fewer genes or batches.")
