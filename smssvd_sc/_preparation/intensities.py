"""Intensities, as from mass spectra or arrays. Unlike counts, they lie far above 0, which stands for "not measured"."""

import warnings
from functools import partial
from typing import Any

import numpy as np

from .._matrix import Source, with_dense_rows
from .._types import Bools, Floats
from .totals import HIGHEST_LOG, LINEAR, Scales

_LOWEST_INTENSITY, _LOWEST_LOG_INTENSITY = 20.0, 3.0
_MOST_ZEROS = 0.7  # with more, the values are shallow counts that were scaled to a large total
_NOTABLE_ZEROS = 0.001


def are_unlogged(sample: Any, scales: Scales) -> bool:
    if (scales.log_base != LINEAR).any():
        return False
    values, zeros = _measured(sample), _share_of_zeros(sample)
    if not len(values) or zeros > _MOST_ZEROS or (zeros and _were_counts(sample, scales)):
        return False
    return bool(np.quantile(values, 0.01) > _LOWEST_INTENSITY or (not zeros and len(values) < sample.nnz))


def have_zeros_for_missing(sample: Any, scales: Scales) -> bool:
    if (scales.log_base == LINEAR).any() or not _NOTABLE_ZEROS < _share_of_zeros(sample) < _MOST_ZEROS:
        return False
    if not len(values := _measured(sample)) or values.max() > 2 * HIGHEST_LOG or _were_counts(sample, scales):
        return False
    return bool(np.quantile(values, 0.001) > max(_LOWEST_LOG_INTENSITY, np.median(values) / 3))


def logged(source: Source, sample: Any, genes: Bools, means: Floats | None, *, allow_missing: bool) -> Source:
    """Take log2, less each sample's load: its median distance from the genes' `means`, or from the sample's."""
    if _share_of_zeros(sample[:, genes]):
        _require_allowed(allow_missing=allow_missing)
    if means is None:
        values = sample.toarray().astype(np.float64)
        means = _column_means(_less_load(_column_means(_log2(values)), values))
    return with_dense_rows(source, partial(_less_load, np.where(genes, means, np.nan)))


def without_zeros(source: Source, *, allow_missing: bool) -> Source:
    _require_allowed(allow_missing=allow_missing)
    return with_dense_rows(source, _nan_for_zero)


def _were_counts(sample: Any, scales: Scales) -> bool:
    """Tell by a common total, or by a cell's lowest value, which all its genes of one read share."""
    rows = [row for row in np.split(sample.data, sample.indptr[1:-1]) if len(row)]
    return scales.has_ties or bool(np.median([np.sum(row == np.fmin.reduce(row)) for row in rows]) > 1)


def _require_allowed(*, allow_missing: bool) -> None:
    if not allow_missing:
        raise ValueError(
            "The matrix has zeros far below all other values, which among intensities stand for missing values. Pass "
            "`allow_missing=True` to treat them so, or `normalize=False` if they are real."
        )


def _less_load(means: Floats, values: Floats) -> Floats:
    logs = _log2(values)
    # Not `np.nanmedian`, whose warning about an empty sample could not be silenced in a thread.
    loads = [np.median(row[~np.isnan(row)]) if not np.isnan(row).all() else 0.0 for row in logs - means]
    return logs - np.array(loads)[:, None]


def _column_means(values: Floats) -> Floats:
    with warnings.catch_warnings(action="ignore"):  # a gene may have no values
        return np.nanmean(values, axis=0)


def _log2(values: Floats) -> Floats:
    return np.log2(_nan_for_zero(values))


def _nan_for_zero(values: Floats) -> Floats:
    return np.where(values > 0, values, np.nan)


def _measured(sample: Any) -> Floats:
    return sample.data[~np.isnan(sample.data)]


def _share_of_zeros(sample: Any) -> float:
    """Leave out cells and genes without any value, which say nothing of the others."""
    n_cells, n_genes = np.count_nonzero(np.diff(sample.indptr)), np.count_nonzero(np.bincount(sample.indices))
    return float(1 - sample.nnz / max(1, n_cells * n_genes))
