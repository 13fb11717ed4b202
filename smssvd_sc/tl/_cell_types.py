"""`tl.cell_types`."""

from collections.abc import Sequence
from typing import Any, Literal

import numpy as np
import pandas as pd
from anndata import AnnData
from natsort import natsorted
from scanpy import logging

from .. import _store
from .._arguments import require_choice
from .._docs import with_shared_text
from .._inputs import group_labels, require_writable
from .._naming.classifier import UNKNOWN, Calls, Classifier
from .._naming.gene_sets import libraries_of
from .._naming.marker_table import marker_table
from .._naming.set_tables import Columns
from .._naming.taxonomy import Taxonomy, are_mouse_genes
from .._naming.tissues import call_in_likely_tissues, named_tissues
from .._naming.voting import by_cluster
from ._typing_advice import report_the_calls
from ._typing_input import cells_of, profiles_of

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
    """Give each cell a type, from its denoised markers, and confirm it in the counts. It needs no clustering.

    A type competes only if its markers rise together in this data, or are high in nearly all cells. A cell that
    expresses no such type is "unknown", and one that fits two alike gets their parent, if they share it. If the object
    still has the run's matrix, one pass over it checks that the cells have reads of their markers. A type that the
    table lacks can still get the name of a close relative, so check `get.markers` before you publish a call.

    Parameters
    ----------
    adata
        An AnnData that went through `tl.smssvd` or `tl.project`.
    markers
        Lists of about 5 to 20 markers, in any form that `tl.annotate` takes for `gene_sets`. A table may have the
        columns `parent` and `tissues`. The default, "built-in", is a table of common human and mouse types, which a
        language model wrote. `[yours, "built-in"]` uses both, and of two types with one name the first.
    tissue
        Where the cells come from, such as "blood", "marrow", "brain", "lung", "gut", "skin", "liver", "kidney",
        "pancreas" or "breast"; a wrong name lists all. Give several for a metastasis, and "any" for a whole body. By
        default, a type of one organ needs a second type of that organ, or a twentieth of the cells.
    level
        "broad" gives lineages, such as T cells, phagocytes and fibroblasts. They are large enough for `tl.compare`.
    groupby
        A column of `obs` with your clusters. Each then gets the finest type that most of its cells agree on.
    {set_column}
    {gene_symbols}
    {key}
    {copy}

    Returns
    -------
    None, or the copy. These keys are written:

    `obs["smssvd_cell_type"]`
        The type, or "unknown". Projected cells that are far from all of the reference's are unknown.
    `obs["smssvd_cell_type_confidence"]`
        From 0 to 1: how far the type leads the next best, times how fully its markers are expressed. Calls from 0.8
        are seldom wrong. With `groupby`, it is the share of the cluster that agrees.
    `uns["smssvd"]["markers"]`
        What `get.markers` shows.
    `uns["smssvd"]["tissues"]`
        The tissues that were given or assumed, joined with commas.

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
    profiles, columns = profiles_of(stored)
    libraries, named = libraries_of(markers, "markers"), Columns(set_column, gene_column, sign_column)
    taxonomy = Taxonomy.read(libraries, set(profiles.names), named, mouse=are_mouse_genes(stored.names))
    tissues = None if tissue is None else named_tissues(tissue, taxonomy)

    classifier = Classifier(taxonomy, profiles)
    cells = cells_of(stored, classifier, columns)
    if tissues is None:
        calls, tissues = call_in_likely_tissues(classifier, cells)
        logging.info(f"    assumed tissues: {', '.join(sorted(tissues)) or 'none with types of its own'}")
    else:
        calls = classifier.call(cells, tissues)
    is_novel = np.zeros(adata.n_obs, bool) if stored.result.novelty is None else stored.result.novelty > _NOVEL
    calls.name[is_novel], calls.confidence[is_novel] = UNKNOWN, 0
    report_the_calls(stored, classifier, calls, is_novel, tissues)
    if clusters is not None:
        calls = by_cluster(calls, clusters, taxonomy)
    if level == "broad":
        calls = Calls(pd.Series(calls.name).map({name: taxonomy.broad(name) for name in set(calls.name)}), calls[1])

    names = pd.Categorical(calls.name, natsorted(set(calls.name), key=lambda name: (name == UNKNOWN, name.lower())))
    table = marker_table(classifier, cells, names, stored.names[columns])
    adata = adata.copy() if copy else adata
    _store.update(
        adata,
        stored,
        cell_type=names,
        cell_type_confidence=calls.confidence.astype(np.float32),
        markers={name: values.to_numpy() for name, values in table.items()},
        tissues=", ".join(sorted(tissues)),
    )
    return adata if copy else None
