"""`--normalize`: scanpy's usual recipe, one band of rows at a time."""

from argparse import Namespace
from collections.abc import Iterable
from typing import Any

import numpy as np
import scipy.sparse as sp
from anndata import AnnData

from .._core.input.diagnosis import require_analysable_shape
from .._inputs import matrix_of
from .._messages import warn
from .._types import Bools, Floats

LAYER = "smssvd_lognorm"
HIGHEST_LOG = 25.0  # log2 of 30 million
_FEWEST_COUNTS_IN_A_CELL, _CELL_TO_DROPLET = 200, 30
_ELSEWHERE = "Leave out --normalize, or point it at the counts with --layer or --use-raw."
_FILTER = "Use the filtered matrix, or drop them first, as with `sc.pp.filter_cells(adata, min_counts=500)`."


def chosen_matrix(adata: AnnData, raw: dict[str, Any] | None, args: Namespace) -> Any:
    require_analysable_shape(adata.shape)
    return raw["X"] if raw and args.use_raw else matrix_of(adata, args.layer)


def settle_target_sum(args: Namespace, bands: Iterable[Any], genes: Bools | None) -> float:
    """Return the total to scale cells to. `args` keeps it, so that the result can record it for new cells."""
    median = _median_depth(bands, genes)
    args.target_sum = args.target_sum or median
    return args.target_sum


def _median_depth(bands: Iterable[Any], genes: Bools | None) -> float:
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
    return _typical_depth(np.concatenate(totals))


def _typical_depth(totals: Floats) -> float:
    depths = np.sort(totals[totals > 0])
    if not len(depths):
        return 1.0
    # The deepest barcodes that hold a quarter of all counts are cells, however many droplets there are.
    median, of_a_cell = float(np.median(depths)), depths[np.searchsorted(np.cumsum(depths), 0.75 * depths.sum())]
    if median < min(_FEWEST_COUNTS_IN_A_CELL, of_a_cell / _CELL_TO_DROPLET):
        sizes = f"the median has {median:.0f} counts, and a cell about {of_a_cell:.0f}"
        raise ValueError(f"Most barcodes look like empty droplets: {sizes}. {_FILTER}")
    if len(depths) < len(totals) / 2:
        warn(f"{len(totals) - len(depths)} of {len(totals)} barcodes are empty. {_FILTER}")
    return median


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
    return np.asarray(counts @ (np.ones(counts.shape[1]) if genes is None else genes.astype(np.float64))).ravel()
