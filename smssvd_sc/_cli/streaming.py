"""Running from disk: large elements go from the input to the output in blocks."""

from argparse import Namespace
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from typing import Any

import anndata as ad
import h5py
import pandas as pd
import scipy.sparse as sp
import zarr

from .._inputs import expression_features
from .._matrix import row_bands
from .._output import append_rows
from .normalize import LAYER, chosen_matrix, log_normalize, settle_target_sum
from .readers.formats import InputError, detect_format, reading, with_genes_of_raw
from .readers.results import SMALL_PARTS
from .writers.annotations import (
    make_writable,
    portable,
    raw_in_place,
    require_writable_part,
    write_annotations,
    write_raw,
)
from .writers.copying import GROUP, copy_matrices, on_disk
from .writers.output_file import OutputFile


@contextmanager
def streamed(args: Namespace, output: OutputFile) -> Iterator[ad.AnnData]:
    """Yield the input with its matrices left on disk, and write it to `output` afterwards."""
    path, kind = args.input, detect_format(args.input)
    if kind not in {"h5ad", "zarr"}:
        raise ValueError(f"--stream reads h5ad and zarr, and {path} is {kind}. Leave it out, or convert the input.")
    with ExitStack() as stack:
        with reading(path, "Try it without --stream."):
            store = stack.enter_context(h5py.File(path)) if kind == "h5ad" else zarr.open_group(path, mode="r")
            if not isinstance(store["obs"], GROUP) or "raw.X" in store:
                raise InputError(f"{path} has the layout of anndata 0.6, which cannot be streamed. Leave out --stream.")
            large = {name: _members(store, name) for name in ("layers", "obsp", "varp")}
            if args.normalize or args.use_raw:
                large["layers"].pop(LAYER, None)
            x = store["X"] if _has(store, "X") else None
            adata = ad.AnnData(
                on_disk(x),
                layers={name: on_disk(element) for name, element in large["layers"].items()},
                **{name: ad.io.read_elem(store[name]) for name in SMALL_PARTS if _has(store, name)},
            )
            raw = _read_raw(store["raw"]) if _has(store, "raw") and _has(store["raw"], "X") else None
        make_writable(adata)
        if args.use_raw and (replaced := with_genes_of_raw(adata, raw, args)) is not adata:
            adata, x, large["layers"], large["varp"] = replaced, store["raw"]["X"], {}, {}
        with output.writing() as out:
            for name in large:
                ad.io.write_elem(out, name, {})
        if args.normalize:
            adata.layers[LAYER] = _write_normalized(chosen_matrix(adata, raw, args), adata, output, args)
        elif args.use_raw:
            adata.layers[LAYER], large["layers"][LAYER] = chosen_matrix(adata, raw, args), store["raw"]["X"]
        with raw_in_place(adata, raw):
            yield adata
        with output.writing() as out:
            write_annotations(adata, out)
            if raw:
                write_raw({"var": raw["var"], "varm": raw["varm"]}, out)
        copy_matrices({} if x is None else {"X": x}, output, "/")
        for name, members in large.items():
            copy_matrices(members, output, name)
        if raw:
            copy_matrices({"X": store["raw"]["X"]}, output, "raw")


def _has(group: Any, name: str) -> bool:
    return name in group and group[name].attrs.get("encoding-type") != "null"


def _members(store: Any, name: str) -> dict[str, Any]:
    """List the matrices of a mapping. Older versions of anndata made a group of each part of a name with '/'."""
    found, pending = {}, [(store[name], "")] if _has(store, name) else []
    while pending:
        group, prefix = pending.pop()
        for key in [key for key in group if _has(group, key)]:
            element = group[key]
            if isinstance(element, GROUP) and "indptr" not in element:
                pending.append((element, f"{prefix}{key}/"))
            else:
                on_disk(element)  # refuses now what could not be copied later
                found[prefix + key] = element
    return found


def _read_raw(group: Any) -> dict[str, Any]:
    var = portable(pd.DataFrame(ad.io.read_elem(group["var"])))
    require_writable_part("raw.var", var)
    varm = portable(ad.io.read_elem(group["varm"])) if _has(group, "varm") else {}
    return {"X": on_disk(group["X"]), "var": var, "varm": varm}


def _write_normalized(counts: Any, adata: ad.AnnData, output: OutputFile, args: Namespace) -> Any:
    layers, genes = output.root["layers"], expression_features(adata)
    depth = settle_target_sum(args, row_bands(counts), genes)
    for band in row_bands(counts):
        rows = sp.csr_matrix(log_normalize(band, genes, depth))
        with output.writing():
            append_rows(layers, LAYER, rows)
    return ad.io.sparse_dataset(layers[LAYER])
