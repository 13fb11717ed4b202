"""The steps that name programs and cells."""

from argparse import Namespace
from contextlib import ExitStack
from pathlib import Path

from ... import _store, get, tl
from ..._output import atomic_path
from ..arguments import COLUMNS, Parser
from ..loading import carried
from ..writers.reports import as_text, programs_to_print
from ..writers.tables import require_table_format, write_table
from .common import RESULT, add_column_flags, given, output_of, require_another_name, sets_from, step

_GENE_SET_OPTIONS = ("tissue", "set_column", "gene_column", "sign_column", "gene_symbols", "key")


def _annotate_flags(parser: Parser) -> None:
    add = parser.add_argument
    sets = "GMT, GMX, CSV or JSON files, or 'built-in'; the first that names a program wins"
    add("--gene-sets", nargs="+", action="extend", metavar="FILE", help=sets)
    add("--name", action="append", metavar="NUMBER=NAME", help="your own name for a program; repeatable")
    _add_gene_set_flags(parser)


@step("Name the programs, and write the input plus the names.", RESULT, "OUT.h5ad", _annotate_flags)
def annotate(args: Namespace) -> str:
    sets = args.gene_sets and [sets_from(source) for source in args.gene_sets]
    names = args.name and dict(map(_own_name, args.name))
    with output_of(args, *map(Path, args.gene_sets or ())) as path, carried(args, path) as adata:
        tl.annotate(adata, sets, names=names, **given(args, *_GENE_SET_OPTIONS))
        return programs_to_print(adata, args.key, args.gene_symbols)


def _cell_types_flags(parser: Parser) -> None:
    add = parser.add_argument
    add("--markers", nargs="+", action="extend", metavar="FILE", help="files of markers, or 'built-in'")
    add("--level", choices=("fine", "broad"), help="'broad' gives lineages, for tests between conditions")
    add("--groupby", **COLUMNS, help="give each of these clusters one type")
    add("--marker-table", type=Path, metavar="MARKERS.tsv", help="also write the markers behind each type")
    _add_gene_set_flags(parser)


@step("Give each cell a type, and write the input plus the types.", RESULT, "OUT.h5ad", _cell_types_flags)
def cell_types(args: Namespace) -> str:
    markers, sources = args.markers and list(map(sets_from, args.markers)), list(map(Path, args.markers or ()))
    with ExitStack() as outputs:
        if args.marker_table is not None:
            require_table_format(args.marker_table)
            require_another_name(args.marker_table, args.input, args.output, *sources)
            table = outputs.enter_context(atomic_path(args.marker_table, overwrite=args.force))
        with carried(args, outputs.enter_context(output_of(args, *sources))) as adata:
            tl.cell_types(adata, markers, **given(args, "level", "groupby", *_GENE_SET_OPTIONS))
            if args.marker_table is not None:
                write_table(get.markers(adata, key=args.key), table)
            stored = _store.read(adata, args.key)
            sizes = adata.obs[stored.places["cell_type"][1]].value_counts().rename_axis("cell_type")
            return as_text(sizes.reset_index(name="n_cells"))


def _add_gene_set_flags(parser: Parser) -> None:
    parser.add_argument(
        "--tissue", nargs="+", action="extend", metavar="NAME", help="such as lung, for an organ's types"
    )
    add_column_flags(parser)
    parser.add_argument("--stream", action="store_true", help="copy the matrix in blocks instead of loading it")


def _own_name(text: str) -> tuple[int, str | None]:
    number, equals, name = text.partition("=")
    if not (equals and number.isdecimal()):
        raise ValueError(f"--name is {text!r}. Give a program's number and its name, as in --name '3=NK cells'.")
    return int(number), name or None
