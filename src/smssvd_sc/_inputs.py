"""Finding the matrix and the columns that the user names in an AnnData."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from anndata import AnnData

from ._core.options import require_flag
from ._messages import first_few
from ._types import Ints


def require_anndata(adata: Any, name: str = "adata") -> None:
    if not isinstance(adata, AnnData):
        msg = f"`{name}` must be an AnnData, not {type(adata).__name__}. For a bare matrix, use `smssvd_sc.decompose`."
        raise TypeError(msg)


def require_writable(adata: AnnData, *, copy: bool) -> None:
    """Fail now if anndata would refuse the result after the work is done."""
    require_anndata(adata)
    require_flag("copy", copy)
    if adata.isbacked and copy:
        raise ValueError("A backed AnnData cannot be copied. Use `copy=False`, which leaves its file alone.")
    if adata.isbacked and adata.is_view:
        raise ValueError("A view of a backed AnnData cannot hold a result. Call `.to_memory()` on it first.")


def matrix_of(adata: AnnData, layer: str | None) -> Any:
    layers = [name for name in adata.layers if name is not None]
    if layer is not None and layer not in layers:
        raise KeyError(f"There is no layer {layer!r}. Pass None for `X`, or one of: {first_few(layers) or '(none)'}.")
    try:
        matrix = adata.X if layer is None else adata.layers[layer]
    except KeyError:  # how a backed file without X answers
        matrix = None
    if matrix is None:
        raise ValueError(f"`adata.X` is None. Pass `layer=` with one of: {first_few(layers) or '(no layers)'}.")
    return matrix


def column_or_values(adata: AnnData, axis: str, value: Any, argument: str) -> Any:
    """Look up a string in `obs` or `var`; pass anything else through."""
    if not isinstance(value, str):
        return value
    table = getattr(adata, axis)
    if value not in table.columns:
        known = first_few(table.columns, 10) or "(none)"
        raise KeyError(f"`{argument}`: there is no column {value!r} in `adata.{axis}`. Use one of: {known}.")
    return table[value].to_numpy()


def gene_positions(adata: AnnData, genes: str | Sequence[str]) -> Ints:
    """Return the columns with these names, in their order; a repeated name gives all its columns."""
    names = [genes] if isinstance(genes, str) else list(genes)
    if not names:
        raise ValueError("`genes` is empty. Name at least one gene, or pass None for all.")
    if unknown := [name for name in names if name not in adata.var_names]:
        raise KeyError(f"These genes are not in `adata.var_names`: {first_few(unknown)}. Check their spelling.")
    return np.asarray(adata.var_names.get_indexer_for(names))
