"""Refusing a matrix that cannot be analysed, and finding the genes that can."""

from typing import Any

import numpy as np

from ..._matrix import GeneMoments
from ..._messages import first_few
from ..._types import Floats, Ints
from .options import Options

_HIGHEST_LOG_VALUE = 100.0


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
