"""`tl.cell_types`."""

from collections import Counter
from collections.abc import Iterator, Sequence
from typing import Any, Literal

import numpy as np
import pandas as pd
from anndata import AnnData
from natsort import natsorted

from .. import _store
from .._arguments import require_choice
from .._docs import with_shared_text
from .._inputs import group_labels, require_writable
from .._messages import first_few, warn
from .._naming.classifier import UNKNOWN, Calls, Classifier, by_cluster, marker_table
from .._naming.expression import Expression, holders, names_in
from .._naming.gene_sets import comparable, libraries_of
from .._naming.set_tables import Columns
from .._naming.taxonomy import Taxonomy, are_mouse_genes
from .._types import Bools

_NOTABLE = 0.05  # of the cells
_LARGEST_PANEL = 6_000  # of genes that are imaged in single cells
_NOVEL = 3.0  # times as far from the reference as its own median cell


@with_shared_text
def cell_types(
    adata: AnnData,
    markers: Any = None,
    *,
    tissue: str | Sequence[str] | None = None,
    level: Literal["fine", "broad"] = "fine",
    groupby: str | Sequence[str] | None = None,
    set_column: str | None = None,
    gene_column: str | None = None,
    sign_column: str | None = None,
    gene_symbols: str | None = None,
    key: str | None = None,
    copy: bool = False,
) -> AnnData | None:
    """Give each cell a type, from the markers that it and its neighbours express. It needs no clustering.

    Markers are read from the object or its `raw`, and the run only finds the neighbours. A cell that expresses no
    type's markers is "unknown". One that fits two types alike, or lacks a subtype's defining genes, gets their parent.
    A type that the table lacks can still get the name of a close relative, so check `get.markers` before you publish.

    Parameters
    ----------
    adata
        An AnnData that went through `tl.smssvd` or `tl.project`.
    markers
        Lists of about 5 to 20 markers, in any form that `tl.annotate` takes for `gene_sets`. A table may have the
        columns `parent`, `tissues`, `needs` and `lacks`. The default, "built-in", is a table of common human and mouse
        types, which a language model wrote. `[yours, "built-in"]` uses both, and of two types with one name the first.
    tissue
        Where the cells come from, such as "blood", "marrow", "brain", "lung", "gut", "skin", "liver", "kidney",
        "pancreas" or "breast"; a wrong name lists all. Give several for a metastasis, and "any" for a whole body.
        Without it, cells get only types that live anywhere, such as "T cell" and "epithelial cell".
    level
        "broad" gives lineages, such as T cells, phagocytes and fibroblasts. They are large enough for `tl.compare`.
    groupby
        A column of `obs` with your clusters. Each then gets the finest type that most of its cells agree on.

    Returns
    -------
    None, or the copy. These keys are written:

    `obs["smssvd_cell_type"]`
        The type, or "unknown". Projected cells that are far from all of the reference's are unknown.
    `obs["smssvd_cell_type_confidence"]`
        From 0 to 1: how fully its markers are expressed, less half as much for the next best type. It is no
        probability. With `groupby`, it is the share of the cluster that agrees.
    `uns["smssvd"]["markers"]`, `uns["smssvd"]["tissues"]`
        What `get.markers` shows, and the tissues that were given, which `tl.annotate` then uses.

    Examples
    --------
    {fitted_cells}
    >>> sm.tl.cell_types(adata, tissue="blood", level="broad")
    >>> sizes = adata.obs["smssvd_cell_type"].value_counts()
    """
    require_writable(adata, copy=copy)
    require_choice("level", level, ("fine", "broad"))
    stored = _store.read(adata, key, gene_symbols)
    if not adata.n_obs:
        raise ValueError("There are no cells to give a type. Use the whole object.")
    clusters = None if groupby is None else group_labels(adata, groupby, adata.n_obs)
    genes = names_in(stored, holders(stored)[0])
    libraries, named = libraries_of(markers, "markers"), Columns(set_column, gene_column, sign_column)
    taxonomy = Taxonomy.read(libraries, set(map(comparable, genes)), named, mouse=are_mouse_genes(genes))
    tissues = taxonomy.named_tissues(tissue)

    classifier = Classifier(taxonomy, Expression.read(stored, taxonomy.genes, np.arange(adata.n_obs)))
    calls = classifier.call(tissues)
    is_novel = np.zeros(adata.n_obs, bool) if stored.result.novelty is None else stored.result.novelty > _NOVEL
    calls.name[is_novel] = UNKNOWN
    notes = [*_notes_on_the_calls(stored, classifier, calls, is_novel), *_notes_on_the_types(classifier, tissues)]
    if notes := notes if tissues else [*_suggested_tissue(calls, taxonomy), *notes]:
        warn(" ".join(notes))
    calls = calls.renamed(lambda name: taxonomy.within(name, tissues))
    if clusters is not None:
        calls = by_cluster(calls, clusters, taxonomy)
    if level == "broad":
        calls = calls.renamed(taxonomy.broad)

    names = pd.Categorical(calls.name, natsorted(set(calls.name), key=lambda name: (name == UNKNOWN, name.lower())))
    table = marker_table(classifier, names)
    adata = adata.copy() if copy else adata
    _store.update(
        adata,
        stored,
        cell_type=names,
        cell_type_confidence=calls.confidence.astype(np.float32),
        markers={name: values.to_numpy() for name, values in table.items()},
        tissues=", ".join(sorted(tissues)),
        lacks=tuple(part for part in stored.result.lacks if part != "given_tissues"),
    )
    return adata if copy else None


def _suggested_tissue(calls: Calls, taxonomy: Taxonomy) -> Iterator[str]:
    votes = Counter[str]()
    for name, size in Counter(calls.name).items():
        votes.update(dict.fromkeys(sorted(taxonomy.tissues(name)), size))
    if votes and (best := votes.most_common(1)[0])[1] > _NOTABLE * len(calls.name):
        tissues = " or ".join(f'`tissue="{name}"`' for name, size in votes.items() if size == best[1])
        yield f"Only types that live anywhere were given. The markers suggest {tissues}, which gives finer names."


def _notes_on_the_types(classifier: Classifier, tissues: set[str]) -> Iterator[str]:
    taxonomy = classifier.taxonomy
    own = [name for name, row in taxonomy.types.items() if row.own and row.markers]
    if unusable := [name for name in own if name not in classifier.measured]:
        yield (
            f"{len(unusable)} of your {len(own)} types cannot be used, as the data have too few of their markers: "
            f"{first_few(unusable, 10)}. A type needs two, under the names of their genes."
        )
    known = tissues.union(*(row.tissues for row in Taxonomy.built_in().types.values())) if own else tissues
    if nowhere := [name for name in own if not taxonomy.lives_in(name, known)]:
        yield f"The cell types {first_few(nowhere)} list unknown tissues, and were skipped. Correct 'tissues'."
    if taxonomy.hidden:
        yield f"Your markers for {first_few(taxonomy.hidden)} are hidden by an earlier library. Put yours first."


def _notes_on_the_calls(stored: _store.Stored, classifier: Classifier, calls: Calls, is_novel: Bools) -> Iterator[str]:
    if is_novel.mean() > _NOTABLE:
        yield f"{is_novel.sum()} cells are novel, far from all of the reference's, and are left unknown."
    elif not classifier.measured:
        yield (
            f"No type has enough markers among the data's genes, which are named like {first_few(stored.names, 3)}. "
            "Pass `gene_symbols`, or `markers` for this species or panel."
        )
    elif (share := np.mean(calls.name == UNKNOWN)) > 0.5:
        yield (
            f"{share:.0%} of the cells are unknown. Their types may not be in the table or of this `tissue`, or the "
            "data may lack their markers. Pass your own `markers`."
        )
    if classifier.expression.is_denoised:
        yield "The object has no counts or log-normalised values, so denoised ones were used, which is less sure."
    if stored.result.has_programs and not stored.result.is_count_like:
        yield "The values are not like the counts of single cells. A bulk sample gets at most one of its types."
    elif "spatial" in stored.adata.uns or ("spatial" in stored.adata.obsm and stored.adata.n_vars > _LARGEST_PANEL):
        yield "If the rows are spots, each holds several cells, and gets the type that stands out most or none."
