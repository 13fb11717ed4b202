"""The steps that carry a result to other cells or other forms."""

from argparse import Namespace
from math import isnan
from pathlib import Path
from typing import Any

from ... import _store, get, tl
from ...pl._report import page_of
from ..arguments import ANY_MATRIX, COLUMNS, Parser
from ..loading import carried, chosen_layer
from ..r_exchange import SUFFIX, result_tree, write_bundle
from ..readers.formats import read_findings, read_result
from ..writers.reports import programs_to_print
from ..writers.tables import require_format, require_table_format, write_table
from .common import RESULT, add_orthologue_flag, given, output_of, sets_from, step


def _scores_flags(parser: Parser) -> None:
    add = parser.add_argument
    numbers: dict[str, Any] = {"nargs": "+", "action": "extend", "metavar": "N"}
    add("--without-programs", **numbers, type=_number_or_name, help="the programs to take out, or their names")
    add("--without-obs", **COLUMNS, help="the columns of obs to regress out")
    add("--without-signals", **numbers, type=int, help="the signals to leave out")


@step("Write the scores as a table, without some programs, signals or covariates.", RESULT, "SCORES.tsv", _scores_flags)
def scores(args: Namespace) -> str:
    require_table_format(args.output)
    with output_of(args, args.input) as path:
        options = given(args, "without_programs", "without_obs", "gene_symbols", "key")
        table = get.scores(read_result(args.input), without=args.without_signals, **options)
        write_table(table.rename_axis("cell").reset_index(), path)
    return ""


def _project_flags(parser: Parser) -> None:
    add = parser.add_argument
    add("--reference", type=Path, required=True, metavar="RESULT.h5ad", help=RESULT)
    add("--batch-key", **COLUMNS, help="align each of these batches to the reference")
    add("--key-added", metavar="KEY", help="where to store the result (default: as in the reference)")
    add_orthologue_flag(parser)
    parser.add_matrix_flags()


@step("Give new cells their scores and activities in an earlier result.", ANY_MATRIX, "OUT.h5ad", _project_flags)
def project(args: Namespace) -> str:
    with output_of(args, args.reference) as path:
        reference = read_result(args.reference)
        result = _store.read(reference, args.key).result
        if args.normalize:
            args.target_sum = args.target_sum or result.params.get("target_sum", result.preparation.total)
            if isnan(args.target_sum):
                raise ValueError(
                    "New cells must be normalised as the reference was, and it does not record how. Pass the total "
                    "that its cells were scaled to as --target-sum, or normalise the new cells yourself."
                )
        with carried(args, path) as adata:
            options = given(args, "key", "batch_key", "allow_missing", "gene_symbols", "key_added")
            options |= {"layer": chosen_layer(args), "orthologues": args.orthologues and sets_from(args.orthologues)}
            tl.project(adata, reference, normalize=not args.as_is, **options)
            symbols = args.gene_symbols if args.gene_symbols in adata.var else None
            return programs_to_print(adata, args.key_added or args.key, symbols)


def _report_flags(parser: Parser) -> None:
    add = parser.add_argument
    add("--findings", type=Path, metavar="FINDINGS.tsv", help="the table of smssvd-sc compare")
    add("--groupby", **COLUMNS, help="show in which of these groups each program is active")
    add("--basis", metavar="NAME", help="the embedding to draw on (default: a UMAP, t-SNE or spatial one)")
    add("--library-key", metavar="COLUMN", help="the slides of a spatial embedding")


@step("Write one page about the programs and findings.", RESULT, "REPORT.html", _report_flags)
def report(args: Namespace) -> str:
    require_format(args.output, ".html")
    with output_of(args, args.input, args.findings) as path:
        fitted = _store.read_programs(read_result(args.input), args.key, args.gene_symbols)
        findings = None if args.findings is None else read_findings(args.findings)
        page = page_of(fitted, args.basis, args.groupby, findings, args.library_key)
        path.write_text(page, encoding="utf-8")
    return ""


@step("Write the input as an h5ad file that R's readers accept.", ANY_MATRIX, "OUT.h5ad", Parser.add_matrix_flags)
def convert(args: Namespace) -> str:
    with output_of(args) as path:
        if path.suffix == SUFFIX:
            write_bundle(result_tree(read_result(args.input), args.key), path)
        else:
            with carried(args, path):
                pass
    return ""


def _number_or_name(text: str) -> int | str:
    return int(text) if text.isdecimal() else text
