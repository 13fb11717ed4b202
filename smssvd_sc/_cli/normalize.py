"""`--normalize`: scanpy's usual recipe, one band of rows at a time."""

from argparse import Namespace
from collections.abc import Iterable
from typing import Any

import numpy as np
import scipy.sparse as sp
from anndata import AnnData

from .._core.input.diagnosis import require_analysable_shape
from .._inputs import matrix_of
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
    factors = (depth / np.where(totals > 0, totals, 1)).astype(np.float32)
    if not sp.issparse(counts):
        return np.log1p(np.asarray(counts, np.float32) * factors[:, None])
    rows = sp.csr_matrix(counts, dtype=np.float32, copy=True)
    rows.sum_duplicates()
    rows.data *= np.repeat(factors, np.diff(rows.indptr))
    np.log1p(rows.data, out=rows.data)
    return rows


def _depths(counts: Any, genes: Bools) -> Floats:
    return np.asarray(counts @ genes.astype(np.float64)).ravel()
