"""What the command prints, and writes beside its output."""

from argparse import Namespace
from collections.abc import Callable
from pathlib import Path
from typing import Any

import matplotlib.pyplot as plt
import pandas as pd
from anndata import AnnData

from ... import _store, get, pl
from ..._messages import in_interface
from ...pl._common import finish
from .tables import write_table

EXTRAS = ("report", "gene_table", "program_table", "sharing_table", "figure")


def tables_to_print(adata: AnnData, args: Namespace) -> str:
    """Put the programs last, where a terminal shows them."""
    signals = as_text(get.signals(adata, **_which(args)).reset_index())
    steps = in_interface(_store.read(adata, args.key_added).result.preparation.steps)
    return "\n\n".join(filter(None, [steps, signals, programs_to_print(adata, **_which(args))]))


def programs_to_print(adata: AnnData, key: str | None, gene_symbols: str | None) -> str:
    result = _store.read(adata, key).result
    if result.programs is None and result.annotation is None:
        return ""
    programs = get.programs(adata, key=key, gene_symbols=gene_symbols)
    programs = programs.drop(columns=["genes", "overlap", "p_adjusted", "nearest", "state_of"], errors="ignore")
    blanks = programs.columns.intersection(["name", "kind", "private_to", "parent", "active_in", "replicates"])
    return as_text(programs.astype(dict.fromkeys(blanks, "string")).fillna(dict.fromkeys(blanks, "")).reset_index())


def as_text(table: pd.DataFrame) -> str:
    return table.to_string(index=False, float_format="{:.3g}".format)


def require_figure_format(path: Path) -> None:
    if path.suffix[1:].lower() not in {"png", "pdf", "svg", "jpg", "jpeg"}:
        raise ValueError(f"--figure cannot write {path.name}. End its name with .png, .pdf, .svg or .jpg.")


def save_plot(draw: Callable[[], Any], path: Path) -> None:
    plt.switch_backend("agg")
    finish(draw(), show=False)
    plt.savefig(path, dpi=150)
    plt.close()


def _which(args: Namespace) -> dict[str, Any]:
    return {"key": args.key_added, "gene_symbols": args.gene_symbols}


def write_extra(name: str, adata: AnnData, path: Path, args: Namespace) -> None:
    """Write the output of one of the `EXTRAS` flags."""
    if name == "report":
        pl.report(adata, path, groupby=args.report_groupby, **_which(args))
    elif name == "figure":
        save_plot(lambda: pl.overview(adata, **_which(args), show=False), path)
    elif name == "gene_table":
        write_table(get.genes(adata, **_which(args)).drop(columns="selected"), path)
    elif name == "program_table":
        write_table(_store.read_programs(adata, **_which(args)).members, path)
    else:
        write_table(get.sharing(adata, **_which(args)), path)
