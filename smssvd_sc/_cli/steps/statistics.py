"""The steps that test programs between samples."""

from argparse import Namespace

import pandas as pd

from ... import get, pl, tl
from ..._stats.comparison import SIGNIFICANT
from ..arguments import COLUMNS, Parser
from ..readers.results import read_result
from ..writers.reports import as_text, save_plot
from ..writers.tables import require_table_format, write_table
from .common import RESULT, add_figure_flags, figure_of, given, output_of, step

_FINDINGS_TO_PRINT = 20


def _compare_flags(parser: Parser) -> None:
    add = parser.add_argument
    add("--condition", **COLUMNS, required=True, help="the column of obs to compare by")
    _add_sample_flags(parser)
    add("--covariates", **COLUMNS, help="adjust for these; the donor makes a paired test")
    add("--reference", metavar="LEVEL", help="the level to compare with (default: the first)")
    add("--test-unknown", action="store_true", help="also test the group 'unknown'")


@step(
    "Test which programs differ between conditions, with samples as replicates.", RESULT, "FINDINGS.tsv", _compare_flags
)
def compare(args: Namespace) -> str:
    with output_of(args, args.input) as path:
        require_table_format(args.output)
        adata = read_result(args.input)
        options = given(args, "sample_key", "groupby", "covariates", "reference", "min_cells", "gene_symbols", "key")
        table = tl.compare(adata, args.condition, test_unknown=args.test_unknown, **options)
        write_table(table, path, ("level", "reference"))
    return _strongest(table, ["label", "group", "level", "reference", "effect", "p_adjusted"])


def _means_flags(parser: Parser) -> None:
    add = parser.add_argument
    _add_sample_flags(parser)
    add("--columns", **COLUMNS, help="add these columns of obs, which describe whole samples")


@step("Write the mean activity of each sample, as compare tests it.", RESULT, "MEANS.tsv", _means_flags)
def means(args: Namespace) -> str:
    require_table_format(args.output)
    with output_of(args, args.input) as path:
        options = given(args, "groupby", "columns", "min_cells", "gene_symbols", "key")
        write_table(get.sample_means(read_result(args.input), args.sample_key, **options), path, args.columns or ())
    return ""


def _associate_flags(parser: Parser) -> None:
    add = parser.add_argument
    add("--traits", **COLUMNS, required=True, help="the columns of obs to test; they may have missing values")
    add("--sample-key", **COLUMNS, help="for single cells, the columns that name the samples")
    add("--covariates", **COLUMNS, help="adjust for these")
    add("--min-cells", type=int, metavar="N", help="the cells that a sample needs (default: 10)")
    add_figure_flags(parser, "the table")


@step("Screen the programs against traits of the samples.", RESULT, "TRAITS.tsv", _associate_flags)
def associate(args: Namespace) -> str:
    require_table_format(args.output)
    with output_of(args, args.input) as path, figure_of(args) as picture:
        options = given(args, "sample_key", "covariates", "min_cells", "gene_symbols", "key")
        write_table(table := tl.associate(read_result(args.input), args.traits, **options), path)
        if picture is not None:
            save_plot(lambda: pl.associate(table, show=False), picture)
    return _strongest(table.fillna({"level": ""}), ["label", "trait", "level", "correlation", "p_adjusted"])


def _add_sample_flags(parser: Parser) -> None:
    add = parser.add_argument
    add("--sample-key", **COLUMNS, required=True, help="the columns that name the independent samples")
    add("--groupby", **COLUMNS, help="keep these groups apart, such as the cell types")
    add("--min-cells", type=int, metavar="N", help="the cells that a sample needs in a group (default: 10)")


def _strongest(table: pd.DataFrame, columns: list[str]) -> str:
    found = table[table["p_adjusted"] < SIGNIFICANT].sort_values("p_value")
    summary = f"{len(found)} of {table['tested'].sum()} tests have an adjusted p-value below {SIGNIFICANT}."
    return f"{summary}\n\n{as_text(found[columns].head(_FINDINGS_TO_PRINT))}" if len(found) else summary
