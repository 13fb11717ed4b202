"""Running from disk: large elements go from the input to the output in blocks."""

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any

import anndata as ad
import h5py
import numpy as np
import scipy.sparse as sp
import zarr

from .._matrix import row_bands
from .draft import Draft
from .normalize import LAYER, counts_of, log_normalize, median_depth
from .output import portable
from .reading import detect_format, expression_features, reading

_LOADED = ("obs", "var", "obsm", "varm", "uns")
_SPARSE = ("csr_matrix", "csc_matrix")
_COPY_ENTRIES = 8_000_000


@contextmanager
def streamed(path: Path, draft: Draft, layer: str | None, *, normalize: bool) -> Iterator[ad.AnnData]:
    """Yield the input with its matrices left on disk, and write it to `draft` afterwards."""
    kind = detect_format(path)
    if kind not in {"h5ad", "zarr"}:
        raise ValueError(f"--stream reads h5ad and zarr, and {path} is {kind}. Leave it out, or convert the input.")
    with ExitStack() as stack:
        with reading(path):
            store = stack.enter_context(h5py.File(path)) if kind == "h5ad" else zarr.open_group(path, mode="r")
            adata = ad.AnnData(
                _on_disk(store["X"]) if "X" in store else None,
                layers={name: _on_disk(store["layers"][name]) for name in store.get("layers", ())},
                **{name: ad.io.read_elem(store[name]) for name in _LOADED if name in store},
            )
        with draft.writing() as out:
            ad.io.write_elem(out, "layers", {})
        if normalize:
            adata.layers[LAYER] = _write_normalized(adata, layer, draft)
        yield adata
        with draft.writing() as out:
            for name in _LOADED:
                value = getattr(adata, name)
                ad.io.write_elem(out, name, portable(value if name in {"obs", "var"} else dict(value)))
            _copy_members(store, out)


def _on_disk(element: Any) -> Any:
    return ad.io.sparse_dataset(element) if element.attrs.get("encoding-type") in _SPARSE else element


def _write_normalized(adata: ad.AnnData, layer: str | None, draft: Draft) -> Any:
    layers = draft.root["layers"]
    counts, genes = counts_of(adata, layer), expression_features(adata)
    depth = median_depth(row_bands(counts), genes)
    for band in row_bands(counts):
        rows = sp.csr_matrix(log_normalize(band, genes, depth))
        with draft.writing():
            if LAYER in layers:
                ad.io.sparse_dataset(layers[LAYER]).append(rows)
            else:  # wide pointers, since the whole may hold more than 2^31 entries
                ad.io.write_elem(layers, LAYER, rows, dataset_kwargs={"indptr_dtype": np.int64})
    return ad.io.sparse_dataset(layers[LAYER])


def _copy_members(source: Any, target: h5py.Group) -> None:
    """Copy what `target` does not have yet."""
    for name in source:
        element = source[name]
        encoding = element.attrs.get("encoding-type")
        if encoding == "null" or (name in target and name != "layers"):
            continue
        if encoding in {*_SPARSE, "dict", "raw"}:
            target.require_group(name).attrs.update(dict(element.attrs))
            _copy_members(element, target[name])
        elif isinstance(element, zarr.Array) and element.ndim and element.dtype.kind in "biuf":
            _copy_array(element, target, name)
        elif isinstance(element, h5py.Dataset) or encoding is None:
            source.copy(element, target, name)
        else:
            ad.io.write_elem(target, name, portable(ad.io.read_elem(element)))


def _copy_array(array: Any, target: h5py.Group, name: str) -> None:
    copy = target.create_dataset(name, array.shape, array.dtype)
    copy.attrs.update(dict(array.attrs))
    step = max(1, _COPY_ENTRIES // max(1, int(np.prod(array.shape[1:]))))
    for start in range(0, array.shape[0], step):
        copy[start : start + step] = array[start : start + step]
