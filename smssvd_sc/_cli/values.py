"""The flags that change values: `--normalize` for counts, and `--log2` and `--missing-value` for intensities."""

from argparse import Namespace
from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd
import scipy.sparse as sp
from anndata import AnnData

from .._core.input.problem import require_analysable_shape
from .._inputs import matrix_of
from .._matrix import as_source, log_normalized
from .._preparation.totals import HIGHEST_LOG, median_depth
from .._types import Bools, Floats

LAYER = "smssvd_lognorm"
_ELSEWHERE = "Leave out --normalize, or point it at the counts with --layer or --use-raw."


def chosen_matrix(adata: AnnData, raw: dict[str, Any] | None, args: Namespace) -> Any:
    require_analysable_shape(adata.shape)
    return raw["X"] if raw and args.use_raw else matrix_of(adata, args.layer)


def settle_target_sum(args: Namespace, bands: Iterable[Any], genes: Bools) -> float:
    """Return the total to scale cells to. `args` keeps it, so that the result can record it for new cells."""
    median = _depth_of_counts(bands, genes)
    args.target_sum = args.target_sum or median
    return args.target_sum


def _depth_of_counts(bands: Iterable[Any], genes: Bools) -> float:
    """Return the median cell's total, and refuse values that are not the counts of cells."""
    totals, highest, n_fractions, n_nonzero = [], 0.0, 0, 0
    for band in bands:
        values = band.data if sp.issparse(band) else np.asarray(band)
        if not (np.isfinite(values) & (values >= 0)).all():
            raise ValueError(
                f"--normalize needs counts, and the matrix has negative, NaN or infinite values. {_ELSEWHERE} "
                "For intensities with missing values, pass --log2 instead."
            )
        totals.append(_depths(band, genes))
        highest, n_nonzero = max(highest, values.max(initial=0)), n_nonzero + int(np.count_nonzero(values))
        if values.dtype.kind == "f" and highest <= HIGHEST_LOG:
            n_fractions += int(np.count_nonzero(values != np.rint(values)))
    if highest <= HIGHEST_LOG and n_fractions > n_nonzero / 2:
        raise ValueError(f"The values look log-transformed already: fractions, up to {highest:.3g}. {_ELSEWHERE}")
    return median_depth(np.concatenate(totals))


def log_normalize(counts: Any, genes: Bools, depth: float) -> Any:
    """Scale each cell's total over `genes` to `depth`, and take log(1 + x)."""
    totals = _depths(counts, genes)
    logs = log_normalized(as_source(counts), np.zeros(len(totals)), depth / np.where(totals > 0, totals, 1)).load()
    return sp.csr_matrix(logs) if sp.issparse(logs) else logs.astype(np.float32)


def _depths(counts: Any, genes: Bools) -> Floats:
    return np.asarray(counts @ genes.astype(np.float64)).ravel()


def with_missing(matrix: Any, missing_values: list[str]) -> Any:
    """Set the numbers among the `missing_values` to NaN. The reader of tables has taken the words."""
    if not len(numbers := pd.to_numeric(pd.Series(missing_values), errors="coerce").dropna()):
        return matrix
    values = _dense(matrix)
    return np.where(np.isin(values, numbers.to_numpy(values.dtype)), np.nan, values)


def log2(matrix: Any) -> Floats:
    """Take zeros for missing values, since an instrument gives no intensity of 0."""
    values = _dense(matrix)
    if (values < 0).any() or not (values > 2 * HIGHEST_LOG).any():
        raise ValueError("The values look log-transformed already: some are negative, or all small. Leave out --log2.")
    return np.log2(np.where(values > 0, values, np.nan))


def settle_flags(args: Namespace) -> None:
    """Both flags make missing values, so they allow them."""
    if not (args.log2 or args.missing_value):
        return
    if args.normalize or args.stream:
        flag = "--normalize" if args.normalize else "--stream"
        raise ValueError(f"--log2 and --missing-value are for intensities in memory, and cannot go with {flag}.")
    args.allow_missing = True


def _dense(matrix: Any) -> Floats:
    values = matrix.toarray() if sp.issparse(matrix) else np.asarray(matrix)
    return values if values.dtype.kind == "f" else values.astype(np.float64)
