"""The private files through which the R package talks to the command. r/R/bundle.R is the other side.

After the magic bytes comes one element: its kind and its number of dimensions as integers, its dimensions as doubles,
and its values in R's order. A list holds its names and then its elements. A text is a length, -1 for a missing one, and
the texts' bytes follow all their lengths. Everything is little-endian.
"""

import warnings
from collections.abc import Mapping
from pathlib import Path
from typing import IO, Any

import h5py
import numpy as np
import pandas as pd
import scipy.sparse as sp
from anndata import AnnData, Raw
from anndata.io import sparse_dataset

from .. import _store
from .._output import append_rows

MAGIC, SUFFIX = b"SMSSVD-R\0", ".bundle"
_LIST, _DOUBLE, _INTEGER, _LOGICAL, _TEXT = range(5)
_SCALARS = {"format_version", "run", "tissues", "n_projection_genes", "warning", "projection_warning", "typical"}
_ARRAY_PARAMS = {"thresholds"}


def is_bundle(path: Path) -> bool:
    if not path.is_file():
        return False
    with path.open("rb") as file:
        return file.read(len(MAGIC)) == MAGIC


def read_bundle(path: Path) -> dict[str, Any]:
    """Return arrays of at least one dimension, since R has no scalars."""
    with path.open("rb") as file:
        file.seek(len(MAGIC))
        return _read(file)


def write_bundle(tree: Mapping[str, Any], path: Path) -> None:
    with path.open("wb") as file:
        file.write(MAGIC)
        _write(tree, file)


def _read(file: IO[bytes]) -> Any:
    kind, n_dims = np.fromfile(file, "<i4", 2)
    shape = np.fromfile(file, "<f8", n_dims).astype(np.int64)
    if kind == _LIST:
        return {name: _read(file) for name in _read(file)}
    values = np.fromfile(file, "<f8" if kind == _DOUBLE else "<i4", shape.prod())
    if kind == _TEXT:
        values = np.array([None if n < 0 else file.read(n).decode(errors="replace") for n in values], object)
    return (values != 0 if kind == _LOGICAL else values).reshape(shape, order="F")


def _write(value: Any, file: IO[bytes]) -> None:
    def begin(kind: int, *shape: int) -> None:
        file.write(np.array([kind, len(shape)], "<i4").tobytes() + np.array(shape, "<f8").tobytes())

    if isinstance(value, Mapping):
        begin(_LIST, len(value))
        for item in (np.array(list(value), object), *value.values()):
            _write(item, file)
        return
    values = np.atleast_1d(value)
    kind = {"f": _DOUBLE, "i": _INTEGER, "u": _INTEGER, "b": _LOGICAL}.get(values.dtype.kind, _TEXT)
    if kind == _INTEGER and np.abs(values).max(initial=0) > np.iinfo(np.int32).max:
        kind = _DOUBLE
    begin(kind, *values.shape)
    if kind == _TEXT:
        texts = [None if pd.isna(text) else str(text).encode(errors="replace") for text in values.ravel("F")]
        file.write(np.array([-1 if text is None else len(text) for text in texts], "<i4").tobytes())
        file.write(b"".join(filter(None, texts)))
    else:
        file.write(values.astype("<f8" if kind == _DOUBLE else "<i4").tobytes("F"))


def as_anndata(tree: dict[str, Any]) -> AnnData:
    """Take `cells`, `genes`, and any of `X`, `obs`, `var`, `obsm`, `raw`, `raw_genes`, `summary` and `parts`."""
    obs, var = (as_frame(tree.get(axis, {}), tree[names]) for axis, names in (("obs", "cells"), ("var", "genes")))
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", ".*names are not unique")
        adata = AnnData(_matrix(tree.get("X"), (len(obs), len(var))), obs, var, obsm=tree.get("obsm"))
        if "raw" in tree:
            genes = as_frame({}, tree["raw_genes"])
            matrix = _matrix(tree["raw"], (len(obs), len(genes)))
            adata._raw = Raw(adata, matrix, genes)  # the public setter would load the matrix
    if "summary" in tree:
        summary = _with_scalars(tree["summary"])
        summary["params"].pop("key_added", None)
        places = _store.locations(None)
        for part, value in {**tree["parts"], "summary": summary}.items():
            attribute, key = places[part]
            getattr(adata, attribute)[key] = pd.Categorical(value) if part in {"cell_type", "run"} else value
    return adata


def result_tree(adata: AnnData, key: str | None) -> dict[str, Any]:
    stored = _store.read(adata, key)
    places = {part: place for part, place in stored.places.items() if part != "summary"}
    parts = {part: np.asarray(stored.holder(where)[name]) for part, (where, name) in places.items() if stored.has(part)}
    return {
        "cells": adata.obs_names,
        "genes": stored.names,
        "summary": _store.to_summary(stored.result),
        "parts": parts,
    }


def as_frame(columns: dict[str, Any], index: Any = None) -> pd.DataFrame:
    """Take a list of `codes` and `levels` for a factor."""
    return pd.DataFrame(
        {
            name: pd.Categorical.from_codes(values["codes"], values["levels"]) if isinstance(values, dict) else values
            for name, values in columns.items()
        },
        index=None if index is None else pd.Index(index, dtype=object),
    )


def _matrix(values: Any, shape: tuple[int, int]) -> Any:
    """Use R's genes x cells, which is stored by column, as cells x genes without a copy."""
    if isinstance(values, dict) and "blocks" in values:
        return _joined_on_disk([Path(path) for path in values["blocks"]], shape[1])
    if isinstance(values, dict):
        return sp.csr_matrix((values["x"], values["i"], values["p"]), shape)
    return None if values is None else values.T


def _joined_on_disk(blocks: list[Path], n_genes: int) -> Any:
    """Move blocks of cells into one matrix in their folder, which R deletes afterwards."""
    file = h5py.File(blocks[0].with_suffix(".h5"), "w")
    for path in blocks:
        block = read_bundle(path)
        path.unlink()
        append_rows(file, "X", _matrix(block, (len(block["p"]) - 1, n_genes)))
    return sparse_dataset(file["X"])


def _with_scalars(tree: dict[str, Any], parent: str = "") -> dict[str, Any]:
    def restored(name: str, value: Any) -> Any:
        if isinstance(value, dict):
            return _with_scalars(value, name)
        is_scalar = name in _SCALARS or (
            parent in {"params", "preparation"} and name not in _ARRAY_PARAMS and np.size(value) == 1
        )
        return value.item() if is_scalar else value

    return {name: restored(name, value) for name, value in tree.items()}
