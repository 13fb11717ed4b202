"""Carrying the input to the output, with whatever a step adds on the way."""

from argparse import Namespace
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import anndata as ad
from anndata import AnnData

from .._inputs import expression_features
from .intensities import log2, with_missing
from .normalize import LAYER, chosen_matrix, log_normalize, settle_target_sum
from .r_exchange.bundle import SUFFIX, read_bundle, write_bundle
from .r_exchange.objects import as_anndata, result_tree
from .readers import tenx
from .readers.formats import detect_format, reading, with_genes_of_raw
from .readers.sample_columns import Layout
from .readers.tables import read_table
from .streaming import streamed
from .writers.annotations import (
    make_writable,
    portable,
    raw_in_place,
    require_writable_part,
    write_annotations,
    write_raw,
)
from .writers.output_file import OutputFile
from .writers.tables import require_format


@contextmanager
def carried(args: Namespace, path: Path) -> Iterator[AnnData]:
    """Yield the input, and write it to `path` afterwards. R has the input already, and gets the result alone."""
    require_format(args.output, ".h5ad")
    if path.suffix == SUFFIX:
        yield (adata := read_input(args))
        write_bundle(result_tree(adata, None), path)
    else:
        with OutputFile(path) as output, (streamed if args.stream else loaded)(args, output) as adata:
            yield adata


def chosen_layer(args: Namespace) -> str | None:
    return LAYER if args.normalize or args.use_raw or args.log2 or args.missing_value else args.layer


@contextmanager
def loaded(args: Namespace, output: OutputFile) -> Iterator[ad.AnnData]:
    """Yield the input, and write it to `output` afterwards."""
    adata = read_input(args)
    raw = adata.raw and {"X": adata.raw.X, "var": portable(adata.raw.var), "varm": portable(adata.raw.varm)}
    adata.raw = None
    make_writable(adata)
    if raw:
        require_writable_part("raw.var", raw["var"])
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
    with raw_in_place(adata, raw):
        yield adata
    with output.writing() as out:
        write_annotations(adata, out)
        layers = {name: values for name, values in adata.layers.items() if name is not None}
        for name, value in portable({"X": adata.X, "layers": layers, "obsp": adata.obsp, "varp": adata.varp}).items():
            ad.io.write_elem(out, name, value)
        if raw:
            write_raw(raw, out)


def read_input(args: Namespace) -> ad.AnnData:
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
