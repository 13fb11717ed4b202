"""Checking arguments, and turning those with a value for each gene or cell into plain arrays."""

from numbers import Integral
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from ._messages import first_few
from ._types import Bools, Floats, Ints


class Batches(NamedTuple):
    """Each cell's code, and each code's name."""

    codes: Ints
    names: list[str]


def require_count(name: str, value: Any, *, least: int = 1) -> None:
    message = f"`{name}` must be a whole number of at least {least}, not {value!r}."
    if isinstance(value, bool) or not isinstance(value, Integral):
        raise TypeError(message)
    if int(value) < least:
        raise ValueError(message)


def require_flag(name: str, value: Any) -> None:
    if not isinstance(value, bool | np.bool_):
        raise TypeError(f"`{name}` must be True or False, not {value!r}.")


def require_choice(name: str, value: Any, choices: tuple[str, ...]) -> None:
    if not isinstance(value, str) or value not in choices:
        raise ValueError(f"`{name}` must be one of {', '.join(map(repr, choices))}, not {value!r}.")


def by_name(values: Any, names: pd.Index | None, argument: str) -> Any:
    """Put a Series, DataFrame, dict or labelled xarray into the order of `names`; pass anything else through."""
    if isinstance(values, dict):
        values = pd.Series(values)
    elif hasattr(values, "to_pandas") and hasattr(values, "coords"):
        values = values.to_pandas()
    if names is None or not isinstance(values, pd.Series | pd.DataFrame):
        return values
    index = values.index
    if index.equals(names) or index.equals(pd.RangeIndex(len(index))):  # pandas's default index names nothing
        return values
    if pd.api.types.is_integer_dtype(index) and not pd.api.types.is_integer_dtype(names):
        index = index.astype(str)
    if index.has_duplicates:
        repeated = first_few(index[index.duplicated()].unique())
        raise ValueError(f"`{argument}` is matched by name, and these repeat: {repeated}. Make them unique.")
    positions = index.get_indexer(names)
    if (positions < 0).any():
        lacking = f"{(positions < 0).sum()} of them: {first_few(names[positions < 0])}"
        raise ValueError(f"`{argument}` is matched by name, and lacks {lacking}. Add them, or pass a plain array.")
    return values.iloc[positions]


def as_thresholds(thresholds: ArrayLike | None) -> Floats | None:
    """Return distinct thresholds, strictest first."""
    if thresholds is None:
        return None
    message = "`thresholds` must be one or more numbers from 0 to 1: fractions of the top gene's level."
    values = np.atleast_1d(_as_floats(thresholds, message))
    if values.ndim != 1 or not len(values) or not ((values >= 0) & (values <= 1)).all():
        raise ValueError(message)
    return np.unique(values)[::-1]


def as_mask(mask: ArrayLike | None, n_genes: int) -> Bools | None:
    if mask is None:
        return None
    values = _plain(mask, "mask_var", "genes", "`.fillna(False)`")
    if values.dtype != bool or values.shape != (n_genes,):
        found = f"{values.dtype} values of shape {values.shape}"
        raise ValueError(f"`mask_var` must hold True or False for each of the {n_genes} genes, not {found}.")
    if not values.any():
        raise ValueError("`mask_var` is empty: it keeps no gene. Set it to True for the genes to use, or leave it out.")
    return values


def as_gene_weights(weights: ArrayLike | None, n_genes: int) -> Floats | None:
    if weights is None:
        return None
    message = f"`gene_weights` must be a finite number, 0 or more, for each of the {n_genes} genes, and not all 0."
    values = _as_floats(_plain(weights, "gene_weights", "genes", "`.fillna(0)`"), message)
    if values.shape != (n_genes,) or not np.isfinite(values).all() or values.min() < 0 or not values.any():
        raise ValueError(message)
    return values / values.max()


def as_groups(labels: ArrayLike | None, n_cells: int) -> Ints | None:
    if labels is None:
        return None
    codes = _codes(labels, n_cells, "group")
    if not 2 <= codes.max() + 1 <= n_cells // 2:
        formed = f"the labels form {codes.max() + 1}"
        raise ValueError(f"Ranking genes needs 2 to {n_cells // 2} groups, and {formed}. Use a categorical.")
    return codes


def as_batches(
    labels: ArrayLike | None, n_cells: int, argument: str = "batch_key", *, may_be_single_cells: bool = False
) -> Batches | None:
    """With several columns, each combination of their labels is a batch."""
    if labels is None or not n_cells:
        return None
    combined, kind = labels, "batch" if argument == "batch_key" else "sample"
    if np.ndim(labels) == 2 and np.shape(labels)[1]:
        columns = [_codes(column, n_cells, kind) for _, column in pd.DataFrame(labels).items()]
        combined = np.unique(columns, axis=1, return_inverse=True)[1].ravel()
    codes = _codes(combined, n_cells, kind)
    if codes.max() + 1 > max(1, n_cells // 2) and not may_be_single_cells:
        raise ValueError(
            f"`{argument}` gives {codes.max() + 1} {'batches' if kind == 'batch' else 'samples'} for {n_cells} cells, "
            "so it is a measurement or an identifier and no grouping. Name the column of the donor, sample or protocol."
        )
    examples = pd.DataFrame(labels).iloc[np.unique(codes, return_index=True)[1]]
    return Batches(codes, [", ".join(map(str, row)) for row in examples.itertuples(index=False)])


def _codes(labels: Any, n_cells: int, kind: str) -> Ints:
    if np.shape(labels) != (n_cells,):
        raise ValueError(f"Give one {kind} label for each of the {n_cells} cells; the shape is {np.shape(labels)}.")
    codes = pd.factorize(pd.Series(labels))[0]
    if (codes < 0).any():
        raise ValueError(f"{(codes < 0).sum()} cells have no {kind} label. Label them, or leave them out.")
    return codes


def _plain(values: Any, argument: str, unit: str, filler: str) -> Any:
    """Undo pandas's nullable, categorical and object types, and name missing values as the cause."""
    n_masked = np.ma.count_masked(values) if np.ma.isMaskedArray(values) else 0
    array = np.asarray(values)
    if n_missing := n_masked or int(np.sum(pd.isna(array))):
        raise ValueError(f"`{argument}` is missing for {n_missing} {unit}. Fill the missing values, as with {filler}.")
    return np.array(array.tolist()) if array.dtype == object else array


def _as_floats(values: ArrayLike, message: str) -> Floats:
    try:
        return np.array(values, dtype=np.float64)
    except (TypeError, ValueError) as error:
        raise ValueError(message) from error
