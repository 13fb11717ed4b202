"""Values that were scaled to unit variance or regressed, which hides how noisy each gene is."""

from functools import partial
from typing import Any, NamedTuple

import numpy as np

from .._matrix import GeneMoments, Source, map_rows, with_dense_rows
from .._types import Floats, Ints

_SKEWED = 2.5  # a gene of single cells reaches so many times as far above its mean as below it
_ROUNDING = 1e-4
_SCALED = "scaled to unit variance, as by `sc.pp.scale`"


class Scaling(NamedTuple):
    """What `sc.pp.scale` leaves in `var`. Undoing it only estimates clipped values, so `raw` is preferred."""

    mean: Floats
    std: Floats
    may_undo: bool


class ScaledValuesError(ValueError):
    """The log-normalised values cannot be had from this matrix."""

    def __init__(self, what: str) -> None:
        super().__init__(
            f"The values are {what}, which hides how noisy each gene is. Pass counts or log-normalised values, with "
            "`layer` or `use_raw=True`. To use these values all the same, pass `normalize=False`."
        )


def undone(source: Source, moments: GeneMoments, scaled_by: Scaling | None) -> Source | None:
    """Return the values before `sc.pp.scale`, if this scaling turns each gene's lowest value back into 0."""
    if scaled_by is None or not (varies := moments.maximum > moments.minimum).any():
        return None
    mean, std, may_undo = scaled_by
    was_centred = (moments.minimum < 0).any()
    if was_centred:
        fits = np.abs(moments.minimum * std + mean) < _ROUNDING
    else:  # the zeros stayed where they were, so only the means can tell
        fits = np.isclose(moments.mean * std, mean, rtol=0.01, atol=0)
    if fits[varies].mean() <= 0.5:
        return None
    if not may_undo:
        raise ScaledValuesError(_SCALED)
    # What `max_value` clipped off a gene is missing from its mean, and goes back to its clipped values in equal parts.
    highest, shift = moments.maximum.max() * (1 - _ROUNDING), was_centred * mean
    n_clipped = np.sum(map_rows(source, np.arange(len(mean)), partial(_n_above, highest), "clipped values"), axis=0)
    lost = np.maximum(mean - shift - moments.mean * std, 0) * moments.n_cells / np.maximum(n_clipped, 1)
    return with_dense_rows(source, partial(_unscaled, shift, std, highest, lost))


def refuse_if_scaled(moments: GeneMoments, sample: Any, *, was_scaled: bool) -> None:
    """Let centred values pass, and scaled ones that never were counts, such as z-scores of bulk samples."""
    moments = moments[np.flatnonzero(moments.maximum > moments.minimum)]
    if not len(moments.mean) or not sample.nnz:
        return
    if np.median((moments.maximum - moments.mean) / np.maximum(moments.mean - moments.minimum, 1e-300)) < _SKEWED:
        return
    is_centred = (moments.mean**2 < 1e-8 * moments.variance).all()
    has_floor = np.median(moments.n_at_minimum) > max(1, moments.n_cells / 10)
    if not has_floor and (is_centred or (was_scaled and np.median(moments.minimum) < 0)):
        raise ScaledValuesError("residuals of a regression, as from `sc.pp.regress_out`")
    if _have_unit_variance(moments):
        raise ScaledValuesError(_SCALED)


def _have_unit_variance(moments: GeneMoments) -> bool:
    """Allow for lower variances where `max_value` clipped a gene."""
    unit = np.abs(moments.variance - 1) < 1e-3
    unit |= np.abs(moments.scatter / (moments.n_cells - 1) - 1) < 1e-3
    return bool((moments.variance[~unit] < 1).all() and unit.sum() >= max(3, 0.01 * len(unit)))


def _n_above(highest: float, rows: Any) -> Ints:
    return np.bincount(rows.indices[rows.data >= highest], minlength=rows.shape[1])


def _unscaled(mean: Floats, std: Floats, highest: float, lost: Floats, values: Floats) -> Floats:
    values = values * std + mean + (values >= highest) * lost
    values[values < _ROUNDING] = 0
    return values
