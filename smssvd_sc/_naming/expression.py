"""The markers' values in the cells, and their levels in each cell's neighbourhood. docs/method.md gives the reasons."""

from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any

import numpy as np
import pandas as pd
import scipy.sparse as sp
from sklearn.neighbors import NearestNeighbors

from .. import _store
from .._inputs import gene_names
from .._matrix import map_rows, spread_cells
from .._result.clusters import CELLS_AT_ONCE, Clusters, chunks, nearest_centres
from .._types import Bools, Floats, Ints
from .gene_sets import comparable

_CANDIDATES, _NEIGHBOURS = 30, 14
_UNLIKE = 0.1  # a neighbour whose likeness is so much lower weighs 1 / e
_LEAST_CORRELATION = 0.1
_STRAY_READS = 0.3  # of a usual value, which in sparse data is that of one read
_FEWEST_OFF, _MOST_AMBIENT, _FAR_BELOW = 0.03, 1 / 3, 100.0


@dataclass(frozen=True)
class Expression:
    """`values` are natural logarithms of the genes with these `names`, of `n_genes` that were measured.

    `total` is a typical cell's unlogged sum. Without `scores`, each row is judged on its own.
    """

    names: pd.Index
    values: sp.csr_array
    n_genes: int
    total: float
    scores: Floats | None
    is_denoised: bool = False

    @classmethod
    def read(cls, stored: _store.Stored, wanted: set[str], cells: Ints) -> "Expression":
        """Read the object, its `raw`, or else the denoised values of the run."""
        scores = stored.result.scores[cells] if stored.result.is_count_like else None
        for holder in holders(stored):
            try:
                prepared = _store.log_values(stored, holder)
            except ValueError:  # there is no matrix, or a scaled one
                continue
            names = names_in(stored, holder)
            genes = np.flatnonzero(names.map(comparable).isin(wanted))
            task = partial(_markers_and_totals, genes, float(np.log(prepared.record.base)))
            values, totals = zip(*map_rows(prepared.source, np.arange(len(names)), task, "markers", cells), strict=True)
            if np.isfinite(total := np.median(np.concatenate(totals))):
                return cls(names[genes], sp.vstack(values, "csr"), len(names), total, scores)
        result = stored.result
        if not (result.params["zero_center"] and np.median(result.mean[result.effects.any(axis=1)]) > 1e-6):
            raise NoExpressionError
        genes = np.flatnonzero(stored.names.map(comparable).isin(wanted))
        effects = (result.effects[genes] / result.score_deviations).T
        denoised = [
            sp.csr_array((result.mean[genes] + result.linear_scores[rows] @ effects).clip(0)) for rows in chunks(cells)
        ]
        return cls(
            stored.names[genes], sp.vstack(denoised, "csr"), len(stored.names), np.expm1(result.mean).sum(), None, True
        )

    def columns(self, genes: set[str]) -> Ints:
        return np.array([self._column_of[gene] for gene in sorted(genes) if gene in self._column_of], int)

    def pooled(self, cells: Ints) -> Floats:
        """Return the means over these cells' neighbourhoods."""
        return (self._neighbourhoods[cells] @ self.values).toarray()

    def levels(self, values: Floats) -> Floats:
        """Rescale each gene, so that 0 is its ambient level and 1 its height in the cells that express it."""
        ambient, span = self._scale
        return np.clip((values - ambient) / span, 0, 1)

    def rise_together(self, genes: Ints) -> Bools:
        """Tell which genes correlate with the sum of the others, in the cells' own values."""
        values = self.values[:, genes].astype(np.float64)
        mean = values.mean(axis=0)
        covariance = (values.T @ values).toarray() / values.shape[0] - np.outer(mean, mean)
        own, with_all = np.diag(covariance), covariance.sum(axis=0)
        of_the_others = covariance.sum() - 2 * with_all + own
        least = max(_LEAST_CORRELATION, 3 / np.sqrt(values.shape[0]))
        return with_all - own > least * np.sqrt(np.abs(own * of_the_others)) + 1e-9

    @cached_property
    def _column_of(self) -> dict[str, int]:
        """Of genes with one name, the highest counts."""
        return {comparable(self.names[column]): column for column in np.argsort(self.values.sum(axis=0), kind="stable")}

    @cached_property
    def _scale(self) -> tuple[Floats, Floats]:
        n_cells, powers = self.values.shape[0], np.zeros((2, len(self.names)))
        for pooled in map(self.pooled, chunks(np.arange(n_cells))):
            cubes = np.square(pooled) * pooled
            powers += cubes.sum(axis=0), (cubes * pooled).sum(axis=0)
        height = powers[1] / np.maximum(powers[0], 1e-30)
        some = np.sort(self.pooled(spread_cells(n_cells, CELLS_AT_ONCE)), axis=0)
        n_off = (np.expm1(some) < _MOST_AMBIENT * np.expm1(height)).sum(axis=0)
        # A gene that is nearly as high in all cells is no ambient RNA, but the marker of a sorted sample.
        when_off = some[n_off // 2, np.arange(len(height))] * (n_off > _FEWEST_OFF * len(some))
        ambient = np.maximum(when_off, height - np.log(_FAR_BELOW))
        usual = np.median(self.values.data[:1_000_000]) if self.values.nnz else 1.0
        return ambient.astype(np.float32), (height - ambient + _STRAY_READS * usual).astype(np.float32)

    @cached_property
    def _neighbourhoods(self) -> sp.csr_array:
        """Return cells x cells weights. Many cells are searched in clusters, so that time grows in proportion."""
        n_cells = self.values.shape[0]
        if self.scores is None or not self.values.nnz:
            return sp.csr_array(sp.eye(n_cells, dtype=np.float32))
        cluster = np.zeros(n_cells, int)
        if n_cells > CELLS_AT_ONCE:
            cluster = nearest_centres(self.scores, Clusters.of(self.scores, np.zeros(1)).centres)[0]
        neighbours, weights = (np.empty((n_cells, 1 + _NEIGHBOURS), dtype) for dtype in (np.int32, np.float32))
        for members in pd.Series(cluster).groupby(cluster).indices.values():
            for cells in np.array_split(members, 1 + (len(members) - 1) // CELLS_AT_ONCE):
                near, weights[cells] = _most_alike(self.scores[cells], self.values[cells].toarray())
                neighbours[cells] = cells[near]
        starts = np.arange(n_cells + 1) * neighbours.shape[1]
        return sp.csr_array((weights.ravel(), neighbours.ravel(), starts), (n_cells, n_cells))


class NoExpressionError(ValueError):
    """Neither the object nor the run says how much of a gene a cell has."""

    def __init__(self) -> None:
        super().__init__(
            "Cell types need counts or log-normalised values, and the object has none, or only centred ones. Put them "
            "into `X` or `raw`."
        )


def holders(stored: _store.Stored) -> list[Any]:
    """Return the object and its `raw`, the one with more genes first."""
    return sorted((own for own in (stored.adata, stored.adata.raw) if own is not None), key=lambda own: -own.n_vars)


def names_in(stored: _store.Stored, holder: Any) -> pd.Index:
    return gene_names(holder, stored.gene_symbols if stored.gene_symbols in holder.var.columns else None)


def _markers_and_totals(genes: Ints, log_base: float, rows: sp.csr_array) -> tuple[sp.csr_array, Floats]:
    """Return totals of NaN for centred values, which say nothing of amounts."""
    rows.data = np.nan_to_num(rows.data, copy=False) * np.float32(log_base)
    if rows.nnz == rows.shape[0] * rows.shape[1] > 0 and (rows.data == (lowest := rows.data.min())).mean() > 0.1:
        rows.data -= lowest  # a constant was added to the zeros
        rows.eliminate_zeros()
    some = rows[:100]
    totals = some.minimum(50).expm1().sum(axis=1)
    return rows[:, genes].maximum(0), totals * (np.nan if (some.data < 0).sum() > 0.2 * some.nnz else 1)


def _most_alike(scores: Floats, values: Floats) -> tuple[Ints, Floats]:
    """Return each cell with those of its neighbours whose markers are most like its own, and their weights."""
    n_cells = len(scores)
    near = NearestNeighbors(n_neighbors=min(1 + _CANDIDATES, n_cells)).fit(scores).kneighbors(scores)[1]
    # Unlike a cosine, this tells a cell with only the ambient RNA of a type from the cells of that type.
    squares = np.einsum("ig,ig->i", values, values) + 1e-12
    likeness = np.column_stack([np.einsum("ig,ig->i", values, values[others]) for others in near.T])
    likeness *= 2 / (squares[:, None] + squares[near])
    likeness[near == np.arange(n_cells)[:, None]] = -1
    best = np.argsort(-likeness, axis=1, kind="stable")[:, np.arange(_NEIGHBOURS) % near.shape[1]]
    # A cell of a rare type has only a few like itself, which must not be outvoted. It weighs as the best of them does.
    likeness = np.take_along_axis(likeness, best, axis=1)
    weights = np.exp((np.column_stack([likeness[:, 0], likeness]) - likeness[:, :1]) / _UNLIKE)
    near = np.column_stack([np.arange(n_cells), np.take_along_axis(near, best, axis=1)])
    return near, weights / weights.sum(axis=1, keepdims=True)
