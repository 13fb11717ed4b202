"""`--normalize`: scanpy's usual recipe, one band of rows at a time."""

from collections.abc import Iterable
from typing import Any

import numpy as np
import scipy.sparse as sp
from anndata import AnnData

from .._core.diagnosis import require_analysable_shape
from .._inputs import matrix_of
from .._types import Bools, Floats

LAYER = "smssvd_lognorm"


def counts_of(adata: AnnData, layer: str | None) -> Any:
    if layer is None and "log1p" in adata.uns:
        raise ValueError("X is already log-transformed. Leave out --normalize, or name the counts with --layer.")
    require_analysable_shape(adata.shape)
    return matrix_of(adata, layer)


def median_depth(bands: Iterable[Any], genes: Bools | None) -> float:
    depths = np.concatenate([_depths(band, genes) for band in bands])
    return float(np.median(depths[depths > 0])) if depths.any() else 1.0


def log_normalize(counts: Any, genes: Bools | None, depth: float) -> Any:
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


def _depths(counts: Any, genes: Bools | None) -> Floats:
    values = counts.data if sp.issparse(counts) else counts
    if not (np.isfinite(values) & (values >= 0)).all():
        raise ValueError(
            "--normalize needs counts, and the matrix has negative, NaN or infinite values. Check --layer."
        )
    return np.asarray(counts @ (np.ones(counts.shape[1]) if genes is None else genes.astype(np.float64))).ravel()
