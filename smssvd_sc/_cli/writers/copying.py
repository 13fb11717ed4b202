"""Copying matrices from a store to the output, a piece at a time.

HDF5's own copy would be quicker to write, but it cannot be interrupted, and it crashes if a write is lost.
"""

from typing import Any

import anndata as ad
import h5py
import numpy as np
import zarr

from .annotations import portable_names
from .output_file import OutputFile

GROUP = h5py.Group | zarr.Group
_ENTRIES_AT_ONCE = 8_000_000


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
