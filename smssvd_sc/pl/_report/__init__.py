"""`pl.report`, which puts the page together."""

import os
from collections.abc import Sequence
from importlib.resources import files
from pathlib import Path
from string import Template
from typing import Any

import numpy as np
import pandas as pd
from anndata import AnnData

from ... import _store, get
from ..._docs import with_shared_text
from ..._inputs import embedding_of, group_labels
from ..._messages import in_interface, shown_number, warn
from ..._naming.classifier import ON
from ..._output import atomic_path
from ..._result.decomposition import Decomposition
from ..._stats.comparison import SIGNIFICANT
from .._embedding import is_spatial, share_places, slides_of
from .._sharing import tiles
from .._tree import Place, draw_tree, places
from . import pictures
from .markup import Cell, findings_of, findings_section, number_cell, sortable_table, tags, tests_of

_BASES = ("umap", "tsne", "spatial")
_GENES_IN_VIEW, _MOST_SLIDES = 30, 12
_FEW_CELLS = 10
_STATISTICS = {  # each column's heading and format
    "n_genes": ("genes", "d"),
    "share_active": ("active", ".1%"),
    "variance_ratio": ("variance", ".1%"),
    "strength": ("strength", ".0f"),
    "recurrence": ("recurrence", ".1f"),
    "share_missing": ("in missing genes", ".0%"),
    "shared_by": ("shared by", "d"),
    "fold_change": ("fold change", ".1f"),
    "replication": ("replication", ".1f"),
    "n_findings": ("findings", ".0f"),
}
_OF_PROGRAMS = "A cell without a program has an activity of 0, a typical cell with it 1, and it is active above 0.5."
_OF_COMPONENTS = (
    "In the paper's flavor each component stands in for a program. Its genes are those that rise with it, its activity "
    "is its score in standard deviations, and a cell or sample is active above 0.5."
)


@with_shared_text
def report(
    adata: AnnData,
    path: str | os.PathLike[str],
    *,
    basis: str | None = None,
    groupby: str | Sequence[str] | None = None,
    findings: pd.DataFrame | None = None,
    library_key: str | None = None,
    gene_symbols: str | None = None,
    key: str | None = None,
) -> None:
    """Write one HTML file that needs no network: the cell types, the map, findings and programs, searchable by gene.

    Parameters
    ----------
    path
        The file to write. One that exists is replaced.
    basis
        The embedding to show activities on; by default a UMAP, t-SNE or spatial one, if there is any.
    groupby
        Also show in which groups of this column of `obs` each program is active; by default, in which of the
        types of `tl.cell_types`. With neither groups nor an embedding, a histogram stands in.
    findings
        The table of `tl.compare`. The page then lists the significant rows, and shows each program's tests.
    library_key
        The column of `obs` that names the slides of a spatial embedding, each of which gets its own picture. By
        default, the one that holds the keys of `uns["spatial"]`, or is called "library_id", "slide" or "section".

    Examples
    --------
    {fitted_cells}
    >>> sm.pl.report(adata, "programs.html", groupby="bulk_labels")
    """
    fitted = _store.read_programs(adata, key, gene_symbols)
    with atomic_path(Path(path).expanduser(), overwrite=True) as temporary:
        temporary.write_text(page_of(fitted, basis, groupby, findings, library_key), encoding="utf-8")


def page_of(
    fitted: _store.StoredPrograms, basis: str | None, groupby: Any, findings: Any, library_key: str | None
) -> str:
    stored, adata = fitted.stored, fitted.stored.adata
    if not adata.n_obs:
        raise ValueError("There are no cells to show. Report on the whole object.")
    findings = None if findings is None else findings_of(fitted, findings)
    basis = basis or next((name for name in _BASES if {name, f"X_{name}"} & set(adata.obsm)), None)
    artists: list[Any] = [] if basis is None else _on_embedding(adata, basis, library_key)
    table = get.programs(adata, groupby=groupby, gene_symbols=stored.gene_symbols, key=stored.key)
    activity, types = fitted.activity(fitted.chosen(None)), _types_on(artists, stored)
    if (groups := stored.groups(None) if groupby is None else group_labels(adata, groupby)) is not None:
        artists.append(pictures.ByGroup(groups))
    order, table["title"] = places(fitted), list(map(fitted.title, table.index))
    if findings is not None:
        table["n_findings"] = np.bincount(findings["program"], findings["p_adjusted"] < SIGNIFICANT, fitted.size)
    rows = list(table.itertuples())
    cards = (
        _card(
            row,
            "" if findings is None else tests_of(findings, row.Index),
            "".join(draw(values) for draw in artists or [pictures.histogram]),
        )
        for row, values in ((rows[place.program], activity[:, place.program]) for place in order)
    )
    labels = [fitted.label(program, 3) for program in table.index]
    return Template(files(__package__).joinpath("page.html").read_text(encoding="utf-8")).substitute(
        overview=f"{len(table)} programs in {adata.n_obs:,} cells and {len(stored.names):,} genes",
        units=_OF_COMPONENTS if fitted.are_components else _OF_PROGRAMS,
        warnings=tags("p", _notes_on_the_run(stored.result)),
        settings="".join(f"<tr>{tags('td', pair)}</tr>" for pair in stored.result.params.items()),
        findings="" if findings is None else findings_section(findings, labels),
        programs=_program_table(table, order),
        types=types,
        map=_map_section(fitted, groupby),
        cell_types=_cell_types_section(stored),
        sharing=_sharing_section(fitted, labels),
        cards="".join(cards),
    )


def _notes_on_the_run(result: Decomposition) -> list[str]:
    steps = result.preparation.steps or "The values were used as they were."
    warnings = list(filter(None, [result.warning, result.projection_warning])) or ["The run gave no warning."]
    return [in_interface(text) for text in (steps, *warnings) if text is steps or text not in steps]


def _types_on(embeddings: list[pictures.OnEmbedding], stored: _store.Stored) -> str:
    types = stored.groups(None)
    return "" if types is None or len(embeddings) != 1 else embeddings[0].of_types(types)


def _map_section(fitted: _store.StoredPrograms, groupby: Any) -> str:
    if fitted.programs.nesting is None:
        return ""
    caption = "Each program stands below the one within whose cells it lives. Fold is the rise of its ten top genes."
    return f"<h2>Map of the programs</h2>{pictures.plotted(lambda: draw_tree(fitted, groupby, 3, None), caption)}"


def _program_table(table: pd.DataFrame, order: list[Place]) -> str:
    """Mark each row with its place in the map, by which the page folds and hides it."""
    table, marks = table.iloc[[place.program for place in order]], []
    for place, row in zip(order, table.itertuples(), strict=True):
        parent = f' data-parent="{shown_number(row.parent)}"' if place.depth else ""
        technical = " data-technical" if getattr(row, "technical", False) else ""
        marks.append(f'{parent}{technical} style="--depth:{place.depth}"')
    return sortable_table("programs", _columns(table), map(shown_number, table.index), marks)


def _cell_types_section(stored: _store.Stored) -> str:
    if not stored.has("cell_type"):
        return ""
    markers = pd.DataFrame(stored.result.markers or {"cell_type": [], "gene": [], "level": []})
    on = markers[markers["level"] > ON].groupby("cell_type")["gene"].agg(lambda genes: ", ".join(genes.unique()))
    types = pd.Series(stored.result.cell_type_confidence).groupby(stored.result.cell_type).agg(["size", "median"])
    types = types.sort_values("size", ascending=False, kind="stable")

    def table(types: pd.DataFrame) -> str:
        rows = [(name, f"{n:,}", f"{sure:.2f}", on.get(name, "")) for name, n, sure in types.itertuples()]
        head = tags("th", ("type", "cells", "median confidence", "markers that are on"))
        return "<table><tr>" + "</tr><tr>".join([head, *(tags("td", row) for row in rows)]) + "</tr></table>"

    few = types[types["size"] < _FEW_CELLS]
    folded = f"<details><summary>{len(few)} types of under {_FEW_CELLS} cells</summary>{table(few)}</details>"
    return f"<h2>Cell types</h2>{table(types.drop(few.index))}{folded if len(few) else ''}"


def _sharing_section(fitted: _store.StoredPrograms, labels: list[str]) -> str:
    if fitted.programs.sharing is None or np.isnan(fitted.sharing.evidence).all():
        return ""
    caption = "A blue tile is a sample whose own cells show the program."
    picture = pictures.plotted(lambda: tiles(fitted.sharing, dict(enumerate(labels)), None), caption)
    return f"<h2>Shared and private programs</h2>{picture}"


def _on_embedding(adata: AnnData, basis: str, library_key: str | None) -> list[pictures.OnEmbedding]:
    positions = embedding_of(adata, basis)
    slides = slides_of(adata, library_key) if is_spatial(basis) or library_key else None
    if slides is None:
        if is_spatial(basis) and share_places(positions):
            warn(
                "Many cells share their coordinates, as several slides do, so no picture is drawn. Pass `library_key`."
            )
            return []
        return [pictures.OnEmbedding(positions, basis, np.ones(adata.n_obs, bool), basis)]
    if len(slides.categories) > _MOST_SLIDES:
        warn(f"Only the first {_MOST_SLIDES} of {len(slides.categories)} slides are drawn. Report on the others apart.")
    return [pictures.OnEmbedding(positions, basis, slides == name, name) for name in slides.categories[:_MOST_SLIDES]]


def _columns(table: pd.DataFrame) -> dict[str, Any]:
    columns = {
        "program": [Cell(shown_number(program), program, shown_number(program)) for program in table.index],
        "name": [Cell(row.title) for row in table.itertuples()],
        **({"kind": list(map(Cell, table["kind"].fillna("")))} if "kind" in table else {}),
        "top genes": list(map(Cell, table["top_genes"])),
        **{
            title: [number_cell(v, form) for v in table[name]]
            for name, (title, form) in _STATISTICS.items()
            if name in table
        },
    }
    if "active_in" in table:
        columns["active in"] = [
            Cell("" if pd.isna(row.active_in) else f"{row.active_in} {row.active_in_share:.0%}")
            for row in table.itertuples()
        ]
    return columns | {"notes": [Cell(_notes(row)) for row in table.itertuples()]}


def _card(program: Any, tests: str, drawn: str) -> str:
    number = shown_number(program.Index)
    heading = tags("h3", [f"{number}: {program.title or program.top_genes}"])
    facts = tags(
        "p", [f"Active in {program.share_active:.1%} of the cells. Closest to signal {shown_number(program.signal)}."]
    )
    shown, rest = (tags("i", genes, " ") for genes in (program.genes[:_GENES_IN_VIEW], program.genes[_GENES_IN_VIEW:]))
    more = f"<details><summary>{program.n_genes - _GENES_IN_VIEW} more</summary>{rest}</details>" if rest else ""
    text = f'<div>{heading}{facts}<div class="genes">{shown}{more}</div>{tests}</div>'
    return f'<section id="program-{number}" data-program="{number}">{text}{drawn}</section>\n'


def _notes(program: Any) -> str:
    flags = {"technical": "often technical", "differs_by_batch": "differs between batches"}
    notes = [note for column, note in flags.items() if getattr(program, column, False)]
    if isinstance(sample := getattr(program, "private_to", None), str):
        notes.append(f"private to {sample}")
    return "; ".join(notes)
