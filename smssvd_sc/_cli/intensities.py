"""`--missing-value` and `--log2`, for intensities as their programs write them."""

from argparse import Namespace
from typing import Any

import numpy as np
import pandas as pd
import scipy.sparse as sp

from .._preparation.totals import HIGHEST_LOG
from .._types import Floats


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
