"""`pl.report`."""

import os
from collections.abc import Iterable, Sequence
from html import escape
from importlib.resources import files
from pathlib import Path
from string import Template
from typing import Any

from anndata import AnnData

from ... import _store, get
from ..._inputs import embedding_of, group_labels
from ..._output import atomic_path
from . import pictures

_BASES = ("umap", "tsne", "spatial")
_GENES_IN_VIEW = 30


def report(
    adata: AnnData,
    path: str | os.PathLike[str],
    *,
    basis: str | None = None,
    groupby: str | Sequence[str] | None = None,
    gene_symbols: str | None = None,
    key: str | None = None,
) -> None:
    """Write one HTML file that needs no network: the settings and warnings, and the programs, searchable by gene.

    Parameters
    ----------
    path
        The file to write. One that exists is replaced.
    basis
        The embedding to show activities on; by default a UMAP, t-SNE or spatial one, if there is any.
    groupby
        Also show in which groups of this column of `obs` each program is active. With neither, a histogram stands in.
    """
    found = _store.StoredPrograms(_store.read(adata, key, gene_symbols))
    if not adata.n_obs:
        raise ValueError("There are no cells to show. Report on the whole object.")
    basis = basis or next((name for name in _BASES if {name, f"X_{name}"} & set(adata.obsm)), None)
    artists: list[Any] = [] if basis is None else [pictures.OnEmbedding(embedding_of(adata, basis), basis)]
    if groupby is not None:
        artists.append(pictures.ByGroup(group_labels(adata, groupby)))
    with atomic_path(Path(path).expanduser(), overwrite=True) as draft:
        table, summary = get.programs(adata, gene_symbols=gene_symbols, key=key), found.stored.summary
        activity = found.activity(found.chosen(None))
        drawn = ("".join(draw(own) for draw in artists or [pictures.histogram]) for own in activity.T)
        page = Template(files(__package__).joinpath("page.html").read_text(encoding="utf-8")).substitute(
            overview=f"{len(table)} programs in {adata.n_obs:,} cells and {adata.n_vars:,} genes",
            warnings=_tags("p", [summary.get("warning", "The run gave no warning.")]),
            settings="".join(f"<tr>{_tags('td', pair)}</tr>" for pair in summary["params"].items()),
            rows="".join(map(_row, table.itertuples())),
            cards="".join(map(_card, table.itertuples(), drawn)),
        )
        draft.write_text(page, encoding="utf-8")


def _row(program: Any) -> str:
    cells = _name(program), program.top_genes, program.n_genes, f"{program.share_active:.1%}", _notes(program)
    link = f'<td><a href="#program-{program.Index}">{program.Index}</a></td>'
    return f'<tr>{link}{_tags("td", cells)}<td class="hit"></td></tr>\n'


def _card(program: Any, drawn: str) -> str:
    heading = _tags("h3", [f"{program.Index}: {_name(program) or program.top_genes}"])
    facts = _tags("p", [f"Active in {program.share_active:.1%} of the cells. Closest to signal {program.signal}."])
    first, rest = (_tags("i", own, " ") for own in (program.genes[:_GENES_IN_VIEW], program.genes[_GENES_IN_VIEW:]))
    more = f"<details><summary>{program.n_genes - _GENES_IN_VIEW} more</summary>{rest}</details>" if rest else ""
    text = f'<div>{heading}{facts}<div class="genes">{first}{more}</div></div>'
    return f'<section id="program-{program.Index}">{text}{drawn}</section>\n'


def _name(program: Any) -> str:
    return name if isinstance(name := getattr(program, "name", None), str) else ""


def _notes(program: Any) -> str:
    notes = {"technical": "often technical", "differs_by_batch": "differs between batches"}
    return "; ".join(note for column, note in notes.items() if getattr(program, column, False))


def _tags(tag: str, texts: Iterable[object], between: str = "") -> str:
    return between.join(f"<{tag}>{escape(str(text))}</{tag}>" for text in texts)
