"""The steps that write a table: of the programs, of their matches in another study, and of tests between samples."""

from argparse import Namespace
from pathlib import Path
from typing import Any

import h5py
import pandas as pd
from anndata import AnnData

from ... import get, pl, tl
from ..._messages import shown_number
from ..._stats.comparison import SIGNIFICANT
from ..arguments import COLUMNS, Parser
from ..r_exchange import is_bundle, read_bundle
from ..readers.formats import read_result
from ..writers.reports import as_text, save_plot
from ..writers.tables import require_table_format, write_table
from .common import (
    RESULT,
    add_column_flags,
    add_figure_flags,
    add_orthologue_flag,
    figure_of,
    given,
    output_of,
    sets_from,
    step,
)

_FINDINGS_TO_PRINT = 20


def _programs_flags(parser: Parser) -> None:
    parser.add_argument("--groupby", **COLUMNS, help="say in which of these groups each is active (default: the types)")
    add_figure_flags(parser, "the map")


@step("Write the table of programs, and draw their map.", RESULT, "PROGRAMS.tsv", _programs_flags)
def programs(args: Namespace) -> str:
    require_table_format(args.output)
    with output_of(args, args.input) as path, figure_of(args) as picture:
        adata = read_result(args.input)
        write_table(_joined(get.programs(adata, **given(args, "groupby", "gene_symbols", "key")).reset_index()), path)
        if picture is not None:
            save_plot(lambda: pl.tree(adata, **given(args, "groupby", "gene_symbols", "key"), show=False), picture)
    return ""


def _match_flags(parser: Parser) -> None:
    add = parser.add_argument
    add("--other", required=True, metavar="FILE", help="another result, a table of weights, or gene sets")
    add("--min-similarity", type=float, metavar="COSINE", help="the least similarity of a match (default: 0.2)")
    add("--other-gene-symbols", metavar="COLUMN", help="name the other result's genes by this column of var")
    add("--other-key", metavar="KEY", help="the --key-added of the other run")
    add_orthologue_flag(parser)
    add_column_flags(parser)
    add_figure_flags(parser, "the pairs")


@step("Find each program in another study, or in a catalogue.", RESULT, "MATCHES.tsv", _match_flags)
def match(args: Namespace) -> str:
    require_table_format(args.output)
    inputs = [args.input, *(Path(name) for name in (args.other, args.orthologues) if name)]
    with output_of(args, *inputs) as path, figure_of(args) as picture:
        options = given(args, "min_similarity", "gene_symbols", "other_gene_symbols", "key", "other_key")
        options |= given(args, "set_column", "gene_column", "sign_column")
        other = _other(args.other)
        table = tl.match(
            read_result(args.input), other, orthologues=args.orthologues and sets_from(args.orthologues), **options
        )
        if isinstance(other, AnnData):
            table["match"] += shown_number(0)
        write_table(_joined(table), path)
        matched = table.dropna(subset="match")
        if picture is not None:
            save_plot(lambda: pl.match(table, show=False), picture)
    summary = f"{len(matched)} of {len(table)} programs have a match."
    return f"{summary}\n\n{as_text(matched[['label', 'match_label', 'similarity']])}" if len(matched) else summary


def _other(name: str) -> Any:
    path = Path(name)
    is_result = path.is_dir() or h5py.is_hdf5(path) or (is_bundle(path) and "summary" in read_bundle(path))
    return read_result(path) if is_result else sets_from(name)


def _joined(table: pd.DataFrame) -> pd.DataFrame:
    """Write each list as one text. Labels hold commas themselves."""
    forms = {"genes": "{}", "shared_genes": "{}", "also": "{}", "also_similarity": "{:.3g}"}
    lists = {
        name: ["; ".join(map(form.format, items)) for items in table[name]]
        for name, form in forms.items()
        if name in table
    }
    return table.assign(**lists)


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
