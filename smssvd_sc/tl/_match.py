"""`tl.match`, and its two sides as programs by genes."""

import os
from collections.abc import Collection, Mapping
from numbers import Real
from pathlib import Path
from typing import Any, NamedTuple

import anndata as ad
import numpy as np
import pandas as pd
import scipy.sparse as sp
from anndata import AnnData

from .. import _store
from .._docs import with_shared_text
from .._messages import first_few
from .._naming.enrichment import FEWEST_SHARED
from .._naming.gene_sets import as_gene_sets, built_in_sets, comparable, is_built_in, loaded
from .._naming.orthologues import listed_names, pair_genes
from .._naming.set_tables import Columns, Weights
from .._naming.taxonomy import Taxonomy, are_mouse_genes
from .._stats.similarity import Similarity, similarity, top_weights
from .._types import Bools, Ints

_FALSE_DISCOVERY_RATE = 0.01
_FEWEST_GENES, _LEAST_IN_COMMON = 20, 0.05  # the latter of the shorter list


class Catalogue(NamedTuple):
    """`weights` are programs x `genes`: dense, or sparse for sets, whose members all weigh 1."""

    names: pd.Index
    labels: list[str]
    genes: pd.Index
    weights: Any

    @property
    def are_sets(self) -> bool:
        return bool(sp.issparse(self.weights))

    def on(self, genes: Ints, columns: Ints, n_columns: int) -> sp.csr_array:
        """Put these genes in those columns, where the largest weight counts, and keep each program's best."""
        if self.are_sets:
            placing = sp.csr_array((np.ones(len(genes)), (genes, columns)), (len(self.genes), n_columns))
            return sp.csr_array(self.weights @ placing).sign()
        placed = np.zeros((n_columns, len(self.names)), self.weights.dtype)
        np.maximum.at(placed, columns, self.weights.T[genes])
        return top_weights(placed.T)


def of_result(fitted: _store.StoredPrograms, argument: str) -> tuple[Catalogue, Ints]:
    """Also return the object's columns of its genes, which are those that were searched."""
    if not fitted.size:
        raise ValueError(f"Nothing in `{argument}` stands out from noise, so it has no programs to match.")
    genes = np.flatnonzero(fitted.programs.evidence.any(axis=1))
    numbers, labels = pd.Index(range(fitted.size), dtype="Int64"), [fitted.label(row, 3) for row in range(fitted.size)]
    return Catalogue(numbers, labels, fitted.stored.names[genes], fitted.programs.evidence[genes].T), genes


def of_other(
    other: Any, key: str | None, gene_symbols: str | None, known: set[str], named: Columns, *, mouse: bool
) -> Catalogue:
    """`known` are the names that can be matched."""
    if isinstance(other, str | os.PathLike) and (path := Path(other).expanduser()).suffix == ".h5ad":
        other = ad.read_h5ad(path, backed="r")
        other.file.close()
    elif isinstance(other, str | os.PathLike) and path.suffix == ".zarr":
        other = ad.read_zarr(path)
    if isinstance(other, ad.AnnData):
        return of_result(_store.read_programs(other, key, gene_symbols), "other")[0]
    if key is not None or gene_symbols is not None:
        raise ValueError("`other_key` and `other_gene_symbols` are for another result. Leave them out for a catalogue.")
    if is_built_in(other):
        return _of_sets(built_in_sets(known) | Taxonomy.built_in(known, mouse=mouse).markers)
    if isinstance(source := loaded(other, known, named), Weights):
        table = source.above_usual()
        names = pd.Index(map(str, table.index), dtype=object)
        return Catalogue(names, list(names), pd.Index(map(str, table.columns)), table.to_numpy(np.float32))
    return _of_sets(as_gene_sets(source, known, named, "other"))


def _of_sets(sets: Mapping[str, Collection[str]]) -> Catalogue:
    columns, genes = pd.factorize(np.array([gene for members in sets.values() for gene in members], object), sort=True)
    starts = np.cumsum([0, *map(len, sets.values())])
    members = sp.csr_array((np.ones(len(columns)), columns, starts), (len(sets), len(genes)))
    return Catalogue(pd.Index(list(sets), dtype=object), list(sets), pd.Index(genes), members)


@with_shared_text
def match(
    adata: AnnData,
    other: Any,
    *,
    min_similarity: float = 0.2,
    orthologues: Any = None,
    gene_symbols: str | None = None,
    other_gene_symbols: str | None = None,
    key: str | None = None,
    other_key: str | None = None,
    set_column: str | None = None,
    gene_column: str | None = None,
    sign_column: str | None = None,
) -> pd.DataFrame:
    """Find each program in another study, or in a published catalogue.

    The similarity of two programs is the cosine of their weights, on the 100 best genes of each among those that both
    sides have. It is tested against genes shuffled among those of like expression. A match needs three shared genes, an
    adjusted p-value below 0.01, and `min_similarity`. Neither side needs its cells.

    Parameters
    ----------
    adata
        An AnnData that went through `tl.smssvd`. It is not changed.
    other
        Another such AnnData or its h5ad file; a table of programs by genes with weights, as cNMF and starCAT write it;
        or any gene sets that `tl.annotate` takes. A table may be given by its path.
    min_similarity
        The least similarity of a match. Programs that share only a few genes reach about 0.2.
    orthologues
        A table with a column of gene names for each species, its path, or a dict. Genes that it does not pair are
        matched by name, whatever their case.
    other_gene_symbols, other_key
        The same for `other`, if it is a result.

    Returns
    -------
    One row for each `program`, with its `label` and `run`. The other columns are:

    `match`, `match_label`
        The most similar program or set that passes, by number or name, or nothing.
    `similarity`, `p_adjusted`
        Those of the match, or of the nearest miss. The adjustment is Benjamini and Hochberg's, over all pairs.
    `mutual`
        Each is the other's best match.
    `n_shared`, `shared_genes`
        The genes that are among the best of both, starting with those that count most.
    `also`, `also_similarity`
        Lists of the labels of other programs there whose best match this is, such as the other half of a split one.

    Examples
    --------
    {cells}
    >>> one, other = (sm.tl.smssvd(adata[first::2], copy=True) for first in (0, 1))
    >>> matches = sm.tl.match(one, other)
    """
    if isinstance(min_similarity, bool) or not isinstance(min_similarity, Real) or not 0 <= float(min_similarity) <= 1:
        raise ValueError(f"`min_similarity` must be a number from 0 to 1, not {min_similarity!r}.")
    fitted = _store.read_programs(adata, key, gene_symbols)
    ours, columns = of_result(fitted, "adata")
    known = set(map(comparable, ours.genes)) | listed_names(orthologues)
    named = Columns(set_column, gene_column, sign_column)
    theirs = of_other(other, other_key, other_gene_symbols, known, named, mouse=are_mouse_genes(ours.genes))
    pairs = pair_genes(ours.genes, theirs.genes, orthologues)
    _require_common_genes(pairs, ours, theirs)

    # A set could have listed any gene, but a table has measured only its own.
    common = np.arange(len(ours.genes)) if theirs.are_sets else np.unique(pairs["ours"])
    our_weights = ours.on(common, np.arange(len(common)), len(common))
    their_weights = theirs.on(pairs["theirs"].to_numpy(), np.searchsorted(common, pairs["ours"]), len(common))
    alike = similarity(our_weights, their_weights, fitted.stored.result.mean[columns[common]])
    passes = (alike.p_adjusted < _FALSE_DISCOVERY_RATE) & (alike.n_shared >= FEWEST_SHARED)
    passes &= alike.cosine >= min_similarity
    return fitted.labelled(_table(alike, passes, theirs, our_weights, their_weights, ours.genes[common]))


def _require_common_genes(pairs: pd.DataFrame, ours: Catalogue, theirs: Catalogue) -> None:
    least = max(
        FEWEST_SHARED if theirs.are_sets else _FEWEST_GENES, _LEAST_IN_COMMON * min(len(ours.genes), len(theirs.genes))
    )
    if (n_common := pairs["ours"].nunique()) < least:
        raise ValueError(
            f"The two sides have too few genes in common: {n_common}. Those of `adata` are named like "
            f"{first_few(ours.genes, 3)}, and those of `other` like {first_few(theirs.genes, 3)}. Pass `gene_symbols`, "
            "`other_gene_symbols` or `orthologues`."
        )


def _table(
    alike: Similarity, passes: Bools, theirs: Catalogue, left: sp.csr_array, right: sp.csr_array, genes: pd.Index
) -> pd.DataFrame:
    score, rows = alike.cosine + passes, []
    best_of_theirs = score.argmax(axis=0)
    for program, best in enumerate(score.argmax(axis=1)):
        row: dict[str, Any] = {"program": program, "match": None, "match_label": None, "mutual": False}
        shared, also = [], np.flatnonzero(passes[program] & (best_of_theirs == program))
        if passes[program, best]:
            row |= {"match": theirs.names[best], "match_label": theirs.labels[best], "mutual": best in also}
            terms = sp.csr_array(left[[program]] * right[[best]])
            shared = genes[terms.indices[np.argsort(-terms.data, kind="stable")]].tolist()
        also = also[also != best]
        also = also[np.argsort(-alike.cosine[program, also], kind="stable")]
        row |= {"similarity": alike.cosine[program, best], "p_adjusted": alike.p_adjusted[program, best]}
        row |= {"n_shared": len(shared), "shared_genes": shared, "also": [theirs.labels[other] for other in also]}
        rows.append(row | {"also_similarity": alike.cosine[program, also].tolist()})
    return pd.DataFrame(rows).astype({"match": theirs.names.dtype})
