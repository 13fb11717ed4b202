"""Products of a dense block, centred in float64 before anything is multiplied."""

from typing import Any

import numpy as np
import scipy.sparse as sp

from ..._types import Floats, Ints
from .block import GeneMoments, Genes, Products
from .kernels import PaddedRows
from .logarithms import log_normalize


class DenseBlock:
    """Rows held in a NumPy array of any real type."""

    def __init__(self, rows: Any, start: int) -> None:
        self._rows = np.asarray(rows)
        self.start, (self.n_cells, self.n_genes) = start, self._rows.shape

    def moments(self) -> GeneMoments:
        values = self._rows.astype(np.float64)
        n_nonzero = np.count_nonzero(values, axis=0).astype(np.float64)
        minimum, maximum = values.min(axis=0), values.max(axis=0)
        n_at_minimum = np.count_nonzero(values == minimum, axis=0).astype(np.float64)
        with np.errstate(invalid="ignore", over="ignore"):  # non-finite genes are reported by name later
            values -= minimum  # leaves a constant gene exactly zero
            excess = values.mean(axis=0)
            values -= excess
            scatter = np.einsum("ij,ij->j", values, values)
            return GeneMoments(len(values), minimum + excess, scatter, n_nonzero, minimum, maximum, n_at_minimum)

    def totals(self) -> Floats:
        with np.errstate(invalid="ignore"):
            return self._rows.sum(axis=1, dtype=np.float64)

    def dense(self) -> Floats:
        return self._rows.astype(np.float64)

    def log_normalized(self, log_base: Floats, factor: Floats, unit: float) -> "DenseBlock":
        values = np.array(self._rows, np.float32 if self._rows.dtype == np.float32 else np.float64, order="C")
        flat = values.reshape(-1)
        log_normalize(flat, self.n_genes * np.arange(self.n_cells + 1), log_base, factor, unit, flat)
        return DenseBlock(values, self.start)

    def products(self, genes: Genes, directions: Floats, *, normal: bool) -> Products:
        values = self._select(genes)
        n_detected = np.count_nonzero(values, axis=1)
        values -= genes.mean
        weight = genes.weight[:, None]
        scores = values @ (directions * weight)
        return Products(weight * (values.T @ scores) if normal else np.zeros(()), scores, n_detected)

    def gram(self, genes: Genes) -> Floats:
        values = self._select(genes)
        values -= genes.mean
        values *= genes.weight
        return values.T @ values

    def rows(self, cells: Ints, genes: Ints, origin: Floats, unit: Floats, *, sparse: bool, dtype: Any) -> Any:
        values = ((self._rows[cells].take(genes, axis=1) - origin) * unit).astype(dtype, copy=False)
        return sp.csr_array(values) if sparse else values

    def group_sums(self, genes: Genes, groups: Ints) -> Floats:
        values = self._select(genes) - genes.offset
        members = sp.csr_array((np.ones(self.n_cells), (groups, np.arange(self.n_cells))))
        return np.stack([members @ values, members @ np.square(values)], axis=2)

    def sparse_products(self, genes: Ints, basis: Floats, padded: PaddedRows) -> Floats:
        return self._rows.take(genes, axis=1) @ basis

    def surprises(self, genes: Ints, table: Floats, least: float) -> Floats:
        values, (floor, factor, rarity) = self._rows.take(genes, axis=1), table.T
        terms = np.where(values != 0, np.maximum(values - floor, 0) * factor, 0)
        terms *= ((terms > 0) @ rarity / np.maximum(terms.sum(axis=1), 1e-300))[:, None]
        return np.column_stack([np.maximum(terms - least, 0).sum(axis=1), np.count_nonzero(terms, axis=1)])

    def _select(self, genes: Genes) -> Floats:
        return self._rows.take(genes.index, axis=1).astype(np.float64, copy=False)
