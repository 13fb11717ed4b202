"""Finding the matrix and the columns that the user names in an AnnData."""

from collections.abc import Callable, Sequence
from typing import Any, TypeVar

import numpy as np
import pandas as pd
from anndata import AnnData
from anndata.utils import make_index_unique

from ._arguments import by_name, require_flag
from ._messages import first_few
from ._preparation import ScaledValuesError, Scaling
from ._tables import is_missing
from ._types import Bools, Floats, Ints

_Outcome = TypeVar("_Outcome")
_MOST_GROUPS_TO_SHOW = 200
_FEWEST_CELLS_IN_A_GROUP = 10  # on average, or the column is an identifier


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


def with_the_matrix(
    adata: AnnData, layer: str | None, use_raw: bool | None, step: Callable[[Any, Any], _Outcome]
) -> _Outcome:
    """Call `step` with a matrix and the holder of its `var`. By default, `raw` stands in for an `X` that is scaled."""
    if use_raw is not None:
        require_flag("use_raw", use_raw)
    if use_raw and (adata.raw is None or layer is not None):
        cause = "There is no `raw`" if adata.raw is None else "`layer` names another matrix than `raw`"
        raise ValueError(f"{cause}. Leave out `use_raw=True`.")
    if not use_raw:
        try:
            return step(matrix_of(adata, layer), adata)
        except ScaledValuesError:
            if not may_use_raw(adata, layer, use_raw):
                raise
    return step(adata.raw.X, adata.raw)


def may_use_raw(adata: AnnData, layer: str | None, use_raw: bool | None) -> bool:
    return use_raw is None and layer is None and adata.raw is not None


def recorded_scaling(holder: Any, *, may_undo: bool = True) -> Scaling | None:
    """Return what `sc.pp.scale` left in `var`."""
    if not {"mean", "std"} <= set(holder.var.columns):
        return None
    mean, std = (
        pd.to_numeric(column(holder, "var", name, name), errors="coerce").to_numpy() for name in ("mean", "std")
    )
    return Scaling(mean, std, may_undo)


def expression_features(holder: Any) -> Bools:
    """Mark the genes, as against antibodies, peaks or guides. A feature of no type is a gene."""
    name = next((name for name in ("feature_types", "feature_type", "modality") if name in holder.var.columns), None)
    if name is None:
        return np.ones(holder.n_vars, bool)
    kinds = column(holder, "var", name, name).astype(object).map(_as_text).str.lower()
    is_named_a_gene = kinds.isin(["gene expression", "gex", "rna"])
    is_gene = (is_named_a_gene | is_missing(kinds) | (kinds == "none")).to_numpy(bool)
    return is_gene | ~is_named_a_gene.any()


def column(adata: AnnData, axis: str, name: str, argument: str) -> pd.Series:
    """Read a column of `obs` or `var`, which may be lazy."""
    table = getattr(adata, axis)
    if name not in table.columns:
        known = first_few(table.columns, 10) or "(none)"
        raise KeyError(f"`{argument}`: there is no column {name!r} in `adata.{axis}`. Use one of: {known}.")
    return table[name] if isinstance(table, pd.DataFrame) else table[[name]].to_memory()[name]


def column_or_values(adata: AnnData, axis: str, value: Any, argument: str) -> Any:
    """Look up a string in `obs` or `var`, and put values that carry names into its order."""
    if isinstance(value, str):
        return column(adata, axis, value, argument).array
    return by_name(value, getattr(adata, f"{axis}_names"), argument)


def batch_columns(adata: AnnData, batch_key: Any, argument: str = "batch_key") -> list[str] | None:
    """Return the columns that `batch_key` names, or None if it holds the labels themselves."""
    if isinstance(batch_key, str):
        return [batch_key]
    if not isinstance(batch_key, list | tuple) or not all(isinstance(name, str) for name in batch_key):
        return None
    if not batch_key:
        raise ValueError(f"`{argument}` is empty. Name a column of `adata.obs`, or pass None.")
    are_labels = len(batch_key) == adata.n_obs and not set(batch_key) <= set(adata.obs.columns)
    return None if are_labels else list(batch_key)


def batch_labels(adata: AnnData, batch_key: Any, argument: str = "batch_key") -> Any:
    if (names := batch_columns(adata, batch_key, argument)) is None:
        return by_name(batch_key, adata.obs_names, argument)
    return pd.DataFrame({name: column(adata, "obs", name, argument).array for name in names})


def complete_column(adata: AnnData, name: str, argument: str) -> pd.Series:
    values = column(adata, "obs", name, argument)
    if n_missing := int((values.isna() | values.isin([np.inf, -np.inf])).sum()):
        raise ValueError(f"`{argument}`: {n_missing} cells have no value in {name!r}. Label them, or leave them out.")
    return values


def sample_labels(adata: AnnData, sample_key: str | Sequence[str]) -> pd.Categorical:
    return _combined([complete_column(adata, name, "sample_key") for name in column_names(sample_key, "sample_key")])


def combined_column(adata: AnnData, names: str | Sequence[str], argument: str) -> pd.Series:
    """Return one column as it is, or the combinations of several."""
    first, *others = columns = [complete_column(adata, name, argument) for name in column_names(names, argument)]
    return pd.Series(_combined(columns), first.index, name="_".join(part.name for part in columns)) if others else first


def group_labels(adata: AnnData, groupby: str | Sequence[str], most: int = _MOST_GROUPS_TO_SHOW) -> pd.Categorical:
    groups = _combined([column(adata, "obs", name, "groupby") for name in column_names(groupby, "groupby")])
    if not 0 < len(groups.categories) <= most:
        raise ValueError(f"`groupby` forms {len(groups.categories)} groups. Name a column of cell types or clusters.")
    return groups


def groups_to_test(adata: AnnData, groupby: str | Sequence[str] | None) -> pd.Categorical:
    if groupby is None:
        return pd.Categorical(np.full(adata.n_obs, "all"))
    groups = group_labels(adata, groupby, max(_MOST_GROUPS_TO_SHOW, adata.n_obs // _FEWEST_CELLS_IN_A_GROUP))
    if groups.isna().any():
        raise ValueError(f"`groupby`: {groups.isna().sum()} cells have no label. Label them, or leave them out.")
    return groups


def column_names(columns: str | Sequence[str], argument: str) -> list[str]:
    names = list(columns) if isinstance(columns, list | tuple | pd.Index | np.ndarray) else [columns]
    if not names or not all(isinstance(name, str) for name in names):
        raise TypeError(f"`{argument}` must name one or more columns of `adata.obs`.")
    return list(map(str, names))


def _combined(columns: list[pd.Series]) -> pd.Categorical:
    """Return the combinations that occur, joined with "_" as in scanpy."""
    parts = [pd.Categorical(values) for values in columns]
    if len(parts) == 1:
        return parts[0].remove_unused_categories()
    table = np.array([part.codes for part in parts])
    known, codes = (table >= 0).all(axis=0), np.full(table.shape[1], -1)
    combinations, inverse = np.unique(table[:, known], axis=1, return_inverse=True)
    codes[known] = inverse.ravel()
    labels = ["_".join(str(p.categories[code]) for p, code in zip(parts, row, strict=True)) for row in combinations.T]
    return pd.Categorical.from_codes(codes, make_index_unique(pd.Index(labels, dtype=object)))


def embedding_of(adata: AnnData, basis: str) -> Floats:
    for name in (basis, f"X_{basis}"):
        if name in adata.obsm:
            return np.asarray(adata.obsm[name])
    raise KeyError(f"There is no embedding {basis!r}. Run `sc.tl.umap`, or use one of: {first_few(adata.obsm, 10)}.")


def gene_names(adata: AnnData, gene_symbols: str | None = None) -> pd.Index:
    """Return every gene's name as text. A gene without a symbol keeps its identifier."""
    names = [_as_text(name) or f"gene {position}" for position, name in enumerate(adata.var_names.tolist())]
    if gene_symbols is not None:
        symbols = column(adata, "var", gene_symbols, "gene_symbols")
        names = [_as_text(symbol) or name for symbol, name in zip(symbols, names, strict=True)]
    return pd.Index(names, name=adata.var_names.name if gene_symbols is None else gene_symbols)


def gene_positions(adata: AnnData, genes: str | Sequence[str], gene_symbols: str | None = None) -> Ints:
    """Return the columns with these names, in their order; a repeated name gives all its columns."""
    wanted, names = [genes] if isinstance(genes, str) else list(genes), gene_names(adata, gene_symbols)
    if not wanted:
        raise ValueError("`genes` is empty. Name at least one gene, or pass None for all.")
    if unknown := [name for name in wanted if _as_text(name) not in names]:
        place = "adata.var_names" if gene_symbols is None else f"adata.var[{gene_symbols!r}]"
        raise KeyError(
            f"These genes are not in `{place}`: {first_few(unknown)}. Check the spelling and `gene_symbols`."
        )
    return np.asarray(names.get_indexer_for(list(map(_as_text, wanted))))


def positions(wanted: pd.Index, names: pd.Index) -> Ints:
    """Return the first place of each wanted name among `names`, or -1."""
    if wanted.equals(names):
        return np.arange(len(names))
    first = np.flatnonzero(~names.duplicated())
    return np.append(first, -1)[names[first].get_indexer(wanted)]


def _as_text(name: Any) -> str:
    if isinstance(name, str) and name.isprintable():
        return name
    if isinstance(name, bytes):
        name = name.decode(errors="backslashreplace")
    text = "" if pd.isna(name) is True else str(name)
    # Control characters and lone surrogates break fonts, terminals and files.
    return "".join(c if c.isprintable() else c.encode("unicode_escape").decode() for c in text)
