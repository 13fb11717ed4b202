"""Writing everything but the large matrices."""

import io
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any

import anndata as ad
import h5py
import numpy as np
import pandas as pd

from ..._messages import warn
from ..readers.results import SMALL_PARTS

_RESERVED = "_index"


def make_writable(adata: ad.AnnData) -> None:
    """Mend what anndata reads but would not write, and refuse now what it still would not."""
    for name in SMALL_PARTS:
        setattr(adata, name, portable(getattr(adata, name)))
    for name in ("obs", "var", "uns"):
        require_writable_part(name, getattr(adata, name))


def require_writable_part(name: str, value: Any) -> None:
    try:
        with h5py.File(io.BytesIO(), "w") as trial, ad.settings.override(allow_write_nullable_strings=False):
            ad.io.write_elem(trial, "part", portable(value))
    except Exception as error:
        where = " ".join(getattr(error, "__notes__", ()))
        raise ValueError(
            f"`{name}` cannot be written as h5ad: {error}. {where} Remove that entry from the input."
        ) from error


@contextmanager
def raw_in_place(adata: ad.AnnData, raw: dict[str, Any] | None) -> Iterator[None]:
    """Lend `raw` to the object for one step, and take back what that step stores with its genes."""
    if raw:
        adata._raw = ad.Raw(adata, **raw)  # the public setter would copy the matrix, or load it
    yield
    if raw:
        raw.update(var=portable(adata.raw.var), varm=portable(adata.raw.varm))
        adata.raw = None


def write_annotations(adata: ad.AnnData, out: h5py.Group) -> None:
    for name in SMALL_PARTS:
        ad.io.write_elem(out, name, portable(getattr(adata, name)))


def write_raw(parts: dict[str, Any], out: h5py.Group) -> None:
    ad.io.write_elem(out, "raw", parts)
    out["raw"].attrs.update({"encoding-type": "raw", "encoding-version": "0.1.0"})


def portable(value: Any) -> Any:
    """Drop None from mappings, mend names that HDF5 cannot hold, and give each column one type."""
    if isinstance(value, pd.DataFrame):
        return _portable_frame(value)
    if isinstance(value, Mapping):
        kept = {name: item for name, item in value.items() if item is not None}
        return dict(zip(portable_names(list(kept)), map(portable, kept.values()), strict=True))
    return value


def portable_names(names: list[Any], reserved: str = "") -> list[str]:
    mended: list[str] = []
    for name in names:
        new = _text(name).replace("/", "_")
        if new != name or new in {"", ".", reserved, *mended}:
            while new in {"", ".", reserved, *mended} or (new != name and new in names):
                new += "_"
            warn(f"The name {name!r} cannot be written to h5ad, and becomes {new!r}.")
        mended.append(new)
    return mended


def _portable_frame(frame: pd.DataFrame) -> pd.DataFrame:
    frame = frame.copy(deep=False)
    if _RESERVED in frame.columns:  # SeuratDisk leaves the names in a column
        names = pd.Index(frame[_RESERVED].map(_text).to_numpy())
        if frame.index.astype(str).tolist() in (names.tolist(), list(map(str, range(len(frame))))):
            frame = frame.drop(columns=_RESERVED).set_axis(names)
    frame.columns = portable_names(list(frame.columns), _RESERVED)
    if not pd.api.types.is_numeric_dtype(frame.index):
        frame.index = pd.Index([_text(name) for name in frame.index], name=frame.index.name, dtype=object)
    name = frame.index.name
    if name is not None and (
        not isinstance(name, str) or "/" in name or (name in frame and frame[name].tolist() != frame.index.tolist())
    ):
        frame.index = frame.index.rename(None)
    for name, column in frame.items():
        is_text = isinstance(column.dtype, pd.StringDtype) or column.dtype == object
        if is_text and (column.hasnans or pd.api.types.infer_dtype(column) != "string"):
            frame[name] = pd.Categorical([None if pd.isna(cell) is True else _text(cell) for cell in column])
    return frame


def _text(name: Any) -> str:
    if isinstance(name, bytes | np.bytes_):
        return name.decode(errors="backslashreplace")
    return str(name).encode(errors="backslashreplace").decode()
