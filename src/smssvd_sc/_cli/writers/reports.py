"""What the command prints, and writes beside its output."""

import re
from argparse import Namespace
from pathlib import Path
from typing import Any

import pandas as pd
from anndata import AnnData
from matplotlib.figure import Figure

from ... import _store, get, pl
from ...pl._overview import overview_size

_MONTH = (
    "(jan(uary)?|feb(ruary)?|mar(ch)?|apr(il)?|may|june?|july?|aug(ust)?|sep(t(ember)?)?|oct(ober)?|(nov|dec)(ember)?)"
)
# What a spreadsheet would take for a formula, a date, a number or a truth value, and the apostrophe itself.
_NOT_SAFE_AS_TEXT = re.compile(
    rf"\s*([=+\-@'#].*|{_MONTH}[-./ ]?\d+|\d+[-./ ]?{_MONTH}[-./ \d]*"
    r"|[($€£]?[\d.,:/ -]+(e[-+]?\d+|[ap]m?|[%)])?|true|false)\s*",
    re.IGNORECASE,
)


def tables_to_print(adata: AnnData, args: Namespace) -> str:
    """Put the programs last, where a terminal shows them."""
    tables = [get.signals(adata, **_which(args))]
    if "programs" in _store.read(adata, args.key_added).summary:
        programs = get.programs(adata, **_which(args)).drop(columns=["genes", "overlap", "p_adjusted", "technical"])
        tables.append(programs.fillna({"name": ""}))
    return "\n\n".join(table.reset_index().to_string(index=False, float_format="{:.3g}".format) for table in tables)


def write_gene_table(adata: AnnData, path: Path, args: Namespace) -> None:
    _write_genes(get.genes(adata, **_which(args)).drop(columns="selected"), path)


def write_program_table(adata: AnnData, path: Path, args: Namespace) -> None:
    found = _store.StoredPrograms(_store.read(adata, **_which(args)))
    rows = [(p, found.stored.names[g], found.evidence[g, p]) for p in found.chosen(None) for g in found.genes(p)]
    _write_genes(pd.DataFrame(rows, columns=["program", "gene", "evidence"]), path)


def _write_genes(table: pd.DataFrame, path: Path) -> None:
    table["gene"] = [f"'{name}" if _NOT_SAFE_AS_TEXT.fullmatch(name) else name for name in table["gene"]]
    # Without a byte-order mark, Excel reads anything beyond ASCII in a legacy code page.
    encoding = "utf-8" if all(name.isascii() for name in table["gene"]) else "utf-8-sig"
    table.to_csv(path, sep="\t", index=False, float_format="%.6g", encoding=encoding)


def require_figure_format(path: Path) -> None:
    if path.suffix[1:].lower() not in {"png", "pdf", "svg", "jpg", "jpeg"}:
        raise ValueError(f"--figure cannot write {path.name}. End its name with .png, .pdf, .svg or .jpg.")


def write_figure(adata: AnnData, path: Path, args: Namespace) -> None:
    figure = Figure(figsize=overview_size(_store.read(adata, args.key_added).n_signals), layout="constrained")
    pl.overview(adata, **_which(args), ax=figure.add_subplot(), show=False)
    figure.savefig(path, dpi=150)


def write_report(adata: AnnData, path: Path, args: Namespace) -> None:
    pl.report(adata, path, groupby=args.report_groupby, **_which(args))


def _which(args: Namespace) -> dict[str, Any]:
    return {"key": args.key_added, "gene_symbols": args.gene_symbols}


WRITERS = {
    "report": write_report,
    "gene_table": write_gene_table,
    "program_table": write_program_table,
    "figure": write_figure,
}
