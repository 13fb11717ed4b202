"""Writing the output's h5ad file, so that a failed write or a signal leaves nothing behind.

HDF5 does not recover from one: it prints errors from destructors, and may crash. So the file beneath it notes the
failure and goes on as if all were well, and we raise once HDF5 has returned. Signals wait in the same way.

HDF5's own copy would be quicker to write, but it cannot be interrupted, and it crashes if a write is lost.
"""

import io
import signal
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import anndata as ad
import h5py
import numpy as np
import pandas as pd
import zarr

from ..._messages import warn
from ..readers.formats import SMALL_PARTS

_RESERVED = "_index"
GROUP = h5py.Group | zarr.Group
_ENTRIES_AT_ONCE = 8_000_000


class _ForgivingFile(io.FileIO):
    failure: BaseException | None = None

    def write(self, data: Any) -> int:
        rest = memoryview(data).cast("B")
        size = len(rest)
        try:
            while rest and self.failure is None:
                rest = rest[super().write(rest) :]
        except OSError as error:
            self._note(error)
        return size

    def truncate(self, size: int | None = None) -> int:
        try:
            return super().truncate(size)
        except OSError as error:
            self._note(error)
            return size or 0

    def _note(self, error: OSError) -> None:
        advice = "Free some space, or choose another folder."
        self.failure = self.failure or OSError(f"Cannot write the output: {error.strerror}. {advice}")


class OutputFile:
    """A context manager that creates the file and closes it. Write to `root` only within `writing()`."""

    def __init__(self, path: Path) -> None:
        self._file = _ForgivingFile(path, "w+")
        self.root = h5py.File(self._file, "w")
        self.root.attrs.update({"encoding-type": "anndata", "encoding-version": "0.1.0"})

    def __enter__(self) -> "OutputFile":
        return self

    def __exit__(self, *_: object) -> None:
        with self._file, self.writing():
            self.root.close()

    @contextmanager
    def writing(self) -> Iterator[h5py.File]:
        interrupted: list[bool] = []

        def interrupt(*_: object) -> None:
            interrupted.append(True)

        handlers = {number: signal.signal(number, interrupt) for number in (signal.SIGINT, signal.SIGTERM)}
        try:
            with ad.settings.override(allow_write_nullable_strings=False):  # older readers need plain strings
                yield self.root
        finally:
            for number, handler in handlers.items():
                signal.signal(number, handler)
            if self._file.failure is not None:
                raise self._file.failure
            if interrupted:
                raise KeyboardInterrupt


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


def on_disk(element: Any) -> Any:
    return ad.io.sparse_dataset(element) if isinstance(element, GROUP) else element


def copy_matrices(matrices: dict[str, Any], output: OutputFile, parent: str) -> None:
    """Copy into the group `parent`, with the labels that anndata gives today."""
    for name, element in zip(portable_names(list(matrices)), matrices.values(), strict=True):
        path, matrix = f"{parent}/{name}", on_disk(element)
        if isinstance(element, GROUP):
            for part in ("data", "indices", "indptr"):
                _copy_array(element[part], output, f"{path}/{part}")
            labels = {"encoding-type": f"{matrix.format}_matrix", "encoding-version": "0.1.0", "shape": matrix.shape}
        else:
            _copy_array(element, output, path)
            labels = {"encoding-type": "array", "encoding-version": "0.2.0"}
        with output.writing() as out:
            out[path].attrs.update(labels)


def _copy_array(array: Any, output: OutputFile, path: str) -> None:
    if isinstance(array, h5py.Dataset) and array.compression in {"gzip", "lzf"} and array.size:
        with output.writing() as out:
            copy = out.create_dataset_like(path, array)
        chunks: list[Any] = []
        array.id.chunk_iter(chunks.append)
        for chunk in chunks:  # as they are, since compressing again would take longer than the decomposition
            filters, data = array.id.read_direct_chunk(chunk.chunk_offset)
            with output.writing():
                copy.id.write_direct_chunk(chunk.chunk_offset, data, filters)
        return
    with output.writing() as out:
        copy = out.create_dataset(path, array.shape, array.dtype)
    step = max(1, _ENTRIES_AT_ONCE // max(1, int(np.prod(array.shape[1:]))))
    for start in range(0, array.shape[0], step):
        values = array[start : start + step]
        with output.writing():
            copy[start : start + step] = values
