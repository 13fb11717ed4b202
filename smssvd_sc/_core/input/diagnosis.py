"""What kind of data this is, and what the user should hear about it."""

from collections.abc import Sequence

import numpy as np

from ..._matrix import GeneMoments
from ..._messages import first_few
from ..._types import Floats, Ints
from .baseline import Baseline
from .options import Options

_HIGHEST_LOG_VALUE = 100.0
_HIGHEST_LIKELY_LOG, _TOWERING = 25.0, 10.0
_NOTABLE_ZEROS, _LOWEST_LOG_INTENSITY = 0.001, 3.0
_MOST_ZEROS = 0.7  # with more zeros, the values are shallow counts scaled to a large total
_ADVICE = (
    "Run on log-normalised values instead (keep them in a layer and pass `layer=`). If they are in `adata.raw`, as "
    "after scanpy's tutorial, run on `adata.raw.to_adata()`."
)


def require_analysable_shape(shape: tuple[int, int]) -> None:
    if 0 in shape:
        raise ValueError(f"The matrix is empty: {shape[0]} cells x {shape[1]} genes. Loosen the filters before it.")
    if shape[0] == 1:
        raise ValueError("The matrix has one cell, and signals are differences between cells. Pass at least 2 cells.")


class MissingValuesError(ValueError):
    """The matrix holds NaN, and perhaps infinity."""


def require_finite(moments: GeneMoments, genes: Ints, names: Sequence[str] | None, *, are_filled: bool) -> None:
    broken = genes[~(np.isfinite(moments.mean) & np.isfinite(moments.scatter))[genes]]
    if not len(broken):
        return
    listed = f"{len(broken)} genes: {first_few(broken if names is None else (names[gene] for gene in broken))}"
    if are_filled:
        raise ValueError(f"The matrix holds infinity in {listed}. Set it to NaN if it is the log of a missing 0.")
    raise MissingValuesError(
        f"The matrix holds NaN or infinity in {listed}. If those values were not measured, set them to NaN and pass "
        "`allow_missing=True`. Otherwise replace them, or drop those genes."
    )


def usable_genes(moments: GeneMoments, options: Options, names: Sequence[str] | None, *, are_filled: bool) -> Ints:
    """Return the genes that are unmasked and not zero throughout, once centred."""
    genes = np.arange(len(moments.mean)) if options.mask is None else np.flatnonzero(options.mask)
    require_finite(moments, genes, names, are_filled=are_filled)
    varies = moments.maximum[genes] > moments.minimum[genes]
    if not varies.any():
        raise ValueError("The matrix is constant: no gene varies between cells. Check `layer` and `mask_var`.")
    if options.gene_weights is not None and not options.gene_weights[genes[varies]].any():
        raise ValueError("`gene_weights` is 0 for every gene that varies. Give some of them a positive weight.")
    return genes[varies if options.zero_center else moments.n_nonzero[genes] > 0]


def cell_total(cells: Floats, base: float = np.e) -> tuple[float, float]:
    """Undo log(1 + x) and sum each cell; return the median and the spread of the logarithms of those totals."""
    powers = (np.minimum(cell[cell > 0], _HIGHEST_LOG_VALUE) * np.log(base) for cell in cells)
    totals = np.log1p([np.expm1(values).sum() for values in powers])
    return float(np.median(totals)), float(np.median(np.abs(totals - np.median(totals))))


def looks_like_counts(moments: GeneMoments) -> bool:
    return bool(moments.whole.all() and moments.minimum.min() >= 0 and moments.maximum.max() > 1)


def _is_scaled(moments: GeneMoments) -> bool:
    """Tell whether variances are 1, or below it where `max_value` clipped a gene."""
    unit = np.abs(moments.variance - 1) < 1e-3
    unit |= np.abs(moments.scatter / (moments.n_cells - 1) - 1) < 1e-3
    others_are_lower = (moments.variance[~unit] < 1).all()
    return bool(others_are_lower and unit.sum() >= max(3, 0.01 * len(unit)))


def _is_linear(moments: GeneMoments, preview: Floats) -> bool:
    """Look for cells of counts, for equal totals, and for values too far above the typical one to be logarithms."""
    cells = preview[preview.any(axis=1)]
    if not len(cells) or moments.minimum.min() < 0:
        return False
    totals = cells.sum(axis=1)
    some_counts = ((cells == np.rint(cells)).all(axis=1) & (cells.max(axis=1) > 1)).any()
    towering = moments.maximum.max() > max(_HIGHEST_LIKELY_LOG, _TOWERING * np.median(cells[cells > 0]))
    return bool(some_counts or towering or (len(cells) > 2 and np.ptp(totals) < 1e-4 * totals.mean()))


def zeros_advice(preview: Floats) -> str | None:
    """Notice zeros that mean "missing". Log intensities lie far above 0, while counts go all the way down."""
    values, n_zeros = preview[preview > 0], np.count_nonzero(preview == 0)
    if not len(values) or n_zeros < _NOTABLE_ZEROS * preview.size or values.max() > 2 * _HIGHEST_LIKELY_LOG:
        return None
    if (
        not (values % 1).any()
        or np.quantile(values, 0.001) < max(_LOWEST_LOG_INTENSITY, np.median(values) / 3)
        or n_zeros > _MOST_ZEROS * preview.size
    ):
        return None
    return (
        f"{n_zeros / preview.size:.0%} of the values are zeros, far below all others. If they stand for values that "
        "were not measured, they hide the programs. Set them to NaN, and pass `allow_missing=True`."
    )


def preprocessing_advice(moments: GeneMoments, baseline: Baseline, preview: Floats, *, has_missing: bool) -> str | None:
    if has_missing and _is_linear(moments, preview):
        return "The matrix does not look log-transformed. Use `np.log2(np.where(X > 0, X, np.nan))`."
    if advice := zeros_advice(preview):
        return advice
    if looks_like_counts(moments):
        return "The matrix looks like raw counts. Run `sc.pp.normalize_total` and `sc.pp.log1p` first."
    if _is_scaled(moments):
        return f"The genes are scaled to unit variance, as by `sc.pp.scale`. {_ADVICE}"
    # Means of exactly zero on right-skewed genes: expression that has been through a regression.
    centred = (moments.mean**2 < 1e-8 * moments.variance).all()
    if centred and np.mean(moments.maximum > -1.5 * moments.minimum) > 0.5:
        return f"The genes are already centred, as by `sc.pp.regress_out`, which hides their noise levels. {_ADVICE}"
    if _is_linear(moments, preview):
        return (
            "The matrix does not look log-transformed, in all of its cells or in some. Run `sc.pp.normalize_total` "
            "and `sc.pp.log1p` on the counts of every batch. Of intensities, take the logarithm alone."
        )
    if baseline.moved:
        return (
            "Undetected genes have different values in different cells, as after `sc.pp.combat`, which blurs the "
            "noise levels and hides depth. Run on the uncorrected, log-normalised data with `batch_key` instead."
        )
    return None
