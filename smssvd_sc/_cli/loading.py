"""Carrying the input to the output, with whatever a step adds on the way: loaded, or in blocks from disk."""

from argparse import Namespace
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any

import anndata as ad
import h5py
import pandas as pd
import scipy.sparse as sp
import zarr
from anndata import AnnData

from .._inputs import expression_features
from .._matrix import row_bands
from .._output import append_rows
from .r_exchange import SUFFIX, as_anndata, read_bundle, result_tree, write_bundle
from .readers import tenx
from .readers.formats import SMALL_PARTS, InputError, detect_format, reading, with_genes_of_raw
from .readers.sample_columns import Layout
from .readers.tables import read_table
from .values import LAYER, chosen_matrix, log2, log_normalize, settle_target_sum, with_missing
from .writers import h5ad
from .writers.tables import require_format


@contextmanager
def carried(args: Namespace, path: Path) -> Iterator[AnnData]:
    """Yield the input, and write it to `path` afterwards. R has the input already, and gets the result alone."""
    require_format(args.output, ".h5ad")
    if path.suffix == SUFFIX:
        yield (adata := read_input(args))
        write_bundle(result_tree(adata, None), path)
    else:
        with h5ad.OutputFile(path) as output, (streamed if args.stream else loaded)(args, output) as adata:
            yield adata


def chosen_layer(args: Namespace) -> str | None:
    return LAYER if args.normalize or args.use_raw or args.log2 or args.missing_value else args.layer


@contextmanager
def loaded(args: Namespace, output: h5ad.OutputFile) -> Iterator[AnnData]:
    """Yield the input, and write it to `output` afterwards."""
    adata = read_input(args)
    raw = adata.raw and {"X": adata.raw.X, "var": h5ad.portable(adata.raw.var), "varm": h5ad.portable(adata.raw.varm)}
    adata.raw = None
    h5ad.make_writable(adata)
    if raw:
        h5ad.require_writable_part("raw.var", raw["var"])
    if args.use_raw:
        adata = with_genes_of_raw(adata, raw, args)
    if args.normalize:
        counts, genes = chosen_matrix(adata, raw, args), expression_features(adata)
        adata.layers[LAYER] = log_normalize(counts, genes, settle_target_sum(args, [counts], genes))
    elif args.log2 or args.missing_value:
        values = with_missing(chosen_matrix(adata, raw, args), args.missing_value or [])
        adata.layers[LAYER] = log2(values) if args.log2 else values
    elif args.use_raw:
        adata.layers[LAYER] = chosen_matrix(adata, raw, args)
    with h5ad.raw_in_place(adata, raw):
        yield adata
    with output.writing() as out:
        h5ad.write_annotations(adata, out)
        layers = {name: values for name, values in adata.layers.items() if name is not None}
        for name, value in h5ad.portable(
            {"X": adata.X, "layers": layers, "obsp": adata.obsp, "varp": adata.varp}
        ).items():
            ad.io.write_elem(out, name, value)
        if raw:
            h5ad.write_raw(raw, out)


def read_input(args: Namespace) -> AnnData:
    path, kind = args.input, detect_format(args.input)
    layout = Layout(args.genes_in, args.sample_columns, args.name_column, tuple(args.missing_value or ()))
    if kind == "a table":
        return read_table(path, layout, allow_missing=args.allow_missing)
    for flag in ("--genes-in", "--sample-columns", "--name-column"):
        if getattr(args, flag[2:].replace("-", "_")) is not None:
            raise ValueError(
                f"{flag} is for tables, and {path} is {kind}, which says where its genes are. Leave it out."
            )
    if kind == "a bundle":
        return as_anndata(read_bundle(path))
    if kind == "Matrix Market":
        return tenx.read_matrix_market(path)
    if kind == "10x h5":
        return tenx.read_h5(path)
    with reading(path):
        return ad.read_h5ad(path) if kind == "h5ad" else ad.read_zarr(path)


@contextmanager
def streamed(args: Namespace, output: h5ad.OutputFile) -> Iterator[AnnData]:
    """Yield the input with its matrices left on disk, and write it to `output` afterwards."""
    path, kind = args.input, detect_format(args.input)
    if kind not in {"h5ad", "zarr"}:
        raise ValueError(f"--stream reads h5ad and zarr, and {path} is {kind}. Leave it out, or convert the input.")
    with ExitStack() as stack:
        with reading(path, "Try it without --stream."):
            store = stack.enter_context(h5py.File(path)) if kind == "h5ad" else zarr.open_group(path, mode="r")
            if not isinstance(store["obs"], h5ad.GROUP) or "raw.X" in store:
                raise InputError(f"{path} has the layout of anndata 0.6, which cannot be streamed. Leave out --stream.")
            large = {name: _members(store, name) for name in ("layers", "obsp", "varp")}
            if args.normalize or args.use_raw:
                large["layers"].pop(LAYER, None)
            x = store["X"] if _has(store, "X") else None
            adata = AnnData(
                h5ad.on_disk(x),
                layers={name: h5ad.on_disk(element) for name, element in large["layers"].items()},
                **{name: ad.io.read_elem(store[name]) for name in SMALL_PARTS if _has(store, name)},
            )
            raw = _read_raw(store["raw"]) if _has(store, "raw") and _has(store["raw"], "X") else None
        h5ad.make_writable(adata)
        if args.use_raw and (replaced := with_genes_of_raw(adata, raw, args)) is not adata:
            adata, x, large["layers"], large["varp"] = replaced, store["raw"]["X"], {}, {}
        with output.writing() as out:
            for name in large:
                ad.io.write_elem(out, name, {})
        if args.normalize:
            adata.layers[LAYER] = _write_normalized(chosen_matrix(adata, raw, args), adata, output, args)
        elif args.use_raw:
            adata.layers[LAYER], large["layers"][LAYER] = chosen_matrix(adata, raw, args), store["raw"]["X"]
        with h5ad.raw_in_place(adata, raw):
            yield adata
        with output.writing() as out:
            h5ad.write_annotations(adata, out)
            if raw:
                h5ad.write_raw({"var": raw["var"], "varm": raw["varm"]}, out)
        h5ad.copy_matrices({} if x is None else {"X": x}, output, "/")
        for name, members in large.items():
            h5ad.copy_matrices(members, output, name)
        if raw:
            h5ad.copy_matrices({"X": store["raw"]["X"]}, output, "raw")


def _has(group: Any, name: str) -> bool:
    return name in group and group[name].attrs.get("encoding-type") != "null"


def _members(store: Any, name: str) -> dict[str, Any]:
    """List the matrices of a mapping. Older versions of anndata made a group of each part of a name with '/'."""
    found, pending = {}, [(store[name], "")] if _has(store, name) else []
    while pending:
        group, prefix = pending.pop()
        for key in [key for key in group if _has(group, key)]:
            element = group[key]
            if isinstance(element, h5ad.GROUP) and "indptr" not in element:
                pending.append((element, f"{prefix}{key}/"))
            else:
                h5ad.on_disk(element)  # refuses now what could not be copied later
                found[prefix + key] = element
    return found


def _read_raw(group: Any) -> dict[str, Any]:
    var = h5ad.portable(pd.DataFrame(ad.io.read_elem(group["var"])))
    h5ad.require_writable_part("raw.var", var)
    varm = h5ad.portable(ad.io.read_elem(group["varm"])) if _has(group, "varm") else {}
    return {"X": h5ad.on_disk(group["X"]), "var": var, "varm": varm}


def _write_normalized(counts: Any, adata: AnnData, output: h5ad.OutputFile, args: Namespace) -> Any:
    layers, genes = output.root["layers"], expression_features(adata)
    depth = settle_target_sum(args, row_bands(counts), genes)
    for band in row_bands(counts):
        rows = sp.csr_matrix(log_normalize(band, genes, depth))
        with output.writing():
            append_rows(layers, LAYER, rows)
    return ad.io.sparse_dataset(layers[LAYER])
