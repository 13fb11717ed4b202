"""The two sides of `tl.match`: a result, a table of weights or gene sets, as programs by genes."""

import os
from collections.abc import Collection, Mapping
from pathlib import Path
from typing import Any, NamedTuple

import anndata as ad
import numpy as np
import pandas as pd
import scipy.sparse as sp

from .. import _store
from .._naming.gene_sets import as_gene_sets, built_in_sets, is_built_in, loaded
from .._naming.set_tables import Columns
from .._naming.taxonomy import Taxonomy
from .._naming.weights import Weights
from .._stats.similarity import top_weights
from .._types import Ints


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
