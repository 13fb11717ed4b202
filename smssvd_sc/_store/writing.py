"""Putting a result into an AnnData: all of it, or nothing."""

import warnings
from operator import attrgetter
from typing import Any

import numpy as np
import pandas as pd
from anndata import AnnData, ImplicitModificationWarning

from .._inputs import positions
from .._result.decomposition import Decomposition
from .._result.parts import parts_of, updated
from .layout import (
    DEFAULT_KEY,
    KEYS_OF_SCANPY_2,
    PARTS,
    arrays_for_scanpy,
    in_memory,
    is_summary,
    locations,
    summary_for_scanpy,
    to_summary,
)
from .stored import Stored
from .upgrade import upgrade

_TYPES = ("cell_type", "cell_type_confidence")  # they describe the cells, and so outlast a run
_Changes = dict[tuple[str, str], Any]  # None deletes


def write(adata: AnnData, result: Decomposition, key_added: str | None) -> None:
    """Store the result in place of any other under this key."""
    params = {**result.params, "key_added": key_added}
    result = updated(result, params={name: value for name, value in params.items() if value is not None})
    if is_summary(adata.uns.get(key_added or DEFAULT_KEY)):
        result = updated(result, tissues=_given_tissues(adata, key_added))
    holders = [result, result.programs] if result.programs is not None and result.programs.size else [result]
    parts = {part.name: part.get(holder) for holder in holders for part in parts_of(type(holder)).values()}
    parts |= {"summary": _summary(result)}
    if parts.get("activity") is None:
        parts["n_detected"] = None  # only tests of programs use it
    if result.run is not None:
        parts["run"] = pd.Categorical.from_codes(np.zeros(adata.n_obs, np.int8), pd.Index([result.run], dtype=object))
    places = locations(key_added)
    changes = {places[name]: parts.get(name) for name in places if name not in _TYPES}
    changes |= arrays_for_scanpy(result) if key_added == "pca" else {}
    _apply(adata, _removal(adata, key_added) | (_for_raw(adata, changes) if params.get("use_raw") else changes))


def update(adata: AnnData, stored: Stored, **changes: Any) -> None:
    """Change some fields of a stored result."""
    parts = {stored.places[name]: value for name, value in changes.items() if name in PARTS}
    _apply(adata, parts | {("uns", stored.key or DEFAULT_KEY): _summary(updated(stored.result, **changes))})


def _summary(result: Decomposition) -> dict[str, Any]:
    summary = to_summary(result)
    return summary_for_scanpy(summary, result) if result.params.get("key_added") == "pca" else summary


def _given_tissues(adata: AnnData, key: str | None) -> str | None:
    summary = upgrade(in_memory(adata.uns[key or DEFAULT_KEY]))
    return None if "given_tissues" in summary.get("lacks", ()) else summary.get("tissues")


def _for_raw(adata: AnnData, changes: _Changes) -> _Changes:
    """Put the genes' parts into `raw`. The object's own genes get their rows too, for scanpy's plots and for R."""
    rows, both = positions(adata.var_names, adata.raw.var_names), dict(changes)
    for (attribute, key), values in changes.items():
        if attribute in {"var", "varm"}:
            both[f"raw.{attribute}", key] = values
            both[attribute, key] = None if values is None or (rows < 0).any() else values[rows]
    return both


def _removal(adata: AnnData, key: str | None) -> _Changes:
    if not is_summary(summary := adata.uns.get(key or DEFAULT_KEY)):
        return {}
    params = in_memory(summary["params"])
    removal = dict.fromkeys(place for name, place in locations(params.get("key_added")).items() if name not in _TYPES)
    removal |= dict.fromkeys(KEYS_OF_SCANPY_2 if key == "pca" else ())
    return _for_raw(adata, removal) if params.get("use_raw") and adata.raw is not None else removal


def _apply(adata: AnnData, changes: _Changes) -> None:
    with warnings.catch_warnings():
        # A view becomes an object of its own, quietly: storing a result is what the user asked for.
        warnings.simplefilter("ignore", ImplicitModificationWarning)
        warnings.filterwarnings("ignore", ".*names are not unique")
        if adata.is_view:
            adata.uns = adata.uns.copy()  # any assignment detaches it
        undo: _Changes = {}
        try:
            for (attribute, key), value in changes.items():
                holder = attrgetter(attribute)(adata)
                undo[attribute, key] = holder[key] if key in holder.keys() else None  # noqa: SIM118
                _set(holder, key, value)
        except BaseException:
            for (attribute, key), value in undo.items():
                _set(attrgetter(attribute)(adata), key, value)
            raise


def _set(holder: Any, key: str, value: Any) -> None:
    if value is not None:
        holder[key] = value
    elif key in holder.keys():  # noqa: SIM118
        del (holder if hasattr(holder, "__delitem__") else holder.ds)[key]  # a lazy `var` wraps an xarray Dataset
