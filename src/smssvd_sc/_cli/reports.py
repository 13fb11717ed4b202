"""What the command prints, and writes beside its output."""

import re
from pathlib import Path

import pandas as pd
from anndata import AnnData
from matplotlib.figure import Figure

from .. import _store, get, pl
from ..pl._overview import overview_size

_MONTH = (
    "(jan(uary)?|feb(ruary)?|mar(ch)?|apr(il)?|may|june?|july?|aug(ust)?|sep(t(ember)?)?|oct(ober)?|(nov|dec)(ember)?)"
)
# What a spreadsheet would take for a formula, a date, a number or a truth value, and the apostrophe itself.
_NOT_SAFE_AS_TEXT = re.compile(
    rf"\s*([=+\-@'#].*|{_MONTH}[-./ ]?\d+|\d+[-./ ]?{_MONTH}[-./ \d]*"
    r"|[($€£]?[\d.,:/ -]+(e[-+]?\d+|[ap]m?|[%)])?|true|false)\s*",
    re.IGNORECASE,
)


def tables_to_print(adata: AnnData, key: str | None, gene_symbols: str | None) -> str:
    """Put the programs last, where a terminal shows them."""
    tables = [get.signals(adata, gene_symbols=gene_symbols, key=key)]
    if "programs" in _store.read(adata, key).summary:
        tables.append(get.programs(adata, gene_symbols=gene_symbols, key=key).drop(columns="genes"))
    return "\n\n".join(table.reset_index().to_string(index=False, float_format="{:.3g}".format) for table in tables)


def write_gene_table(adata: AnnData, path: Path, key: str | None, gene_symbols: str | None) -> None:
    _write_genes(get.genes(adata, key=key, gene_symbols=gene_symbols).drop(columns="selected"), path)


def write_program_table(adata: AnnData, path: Path, key: str | None, gene_symbols: str | None) -> None:
    found = _store.StoredPrograms(_store.read(adata, key, gene_symbols))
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


def write_figure(adata: AnnData, path: Path, key: str | None, gene_symbols: str | None) -> None:
    figure = Figure(figsize=overview_size(_store.read(adata, key).n_signals), layout="constrained")
    pl.overview(adata, key=key, gene_symbols=gene_symbols, ax=figure.add_subplot(), show=False)
    figure.savefig(path, dpi=150)


WRITERS = {"gene_table": write_gene_table, "program_table": write_program_table, "figure": write_figure}
