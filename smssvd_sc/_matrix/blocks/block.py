"""What a block of rows computes, and how a dense one does, which is centred in float64 before it is multiplied."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import scipy.sparse as sp

from ..._types import Floats, Ints
from .logarithms import log_normalize

_LARGE_MEAN_TO_SPREAD = 100.0


@dataclass(frozen=True)
class GeneMoments:
    """Statistics of each gene over `n_cells` cells; `scatter` is the sum of squares about the mean."""

    n_cells: int
    mean: Floats
    scatter: Floats
    n_nonzero: Floats
    minimum: Floats
    maximum: Floats
    n_at_minimum: Floats

    def __add__(self, other: "GeneMoments") -> "GeneMoments":
        n_cells = self.n_cells + other.n_cells
        share = other.n_cells / n_cells
        with np.errstate(invalid="ignore", over="ignore"):  # non-finite genes are reported by name later
            difference = other.mean - self.mean
            mean = self.mean + share * difference
            scatter = self.scatter + other.scatter + self.n_cells * share * difference**2
        return GeneMoments(
            n_cells,
            mean,
            scatter,
            self.n_nonzero + other.n_nonzero,
            np.minimum(self.minimum, other.minimum),
            np.maximum(self.maximum, other.maximum),
            np.where(self.minimum <= other.minimum, self.n_at_minimum, 0)
            + np.where(other.minimum <= self.minimum, other.n_at_minimum, 0),
        )

    def __getitem__(self, genes: Ints) -> "GeneMoments":
        per_gene = {name: values[genes] for name, values in vars(self).items() if name != "n_cells"}
        return GeneMoments(self.n_cells, **per_gene)

    @property
    def variance(self) -> Floats:
        return self.scatter / self.n_cells


@dataclass(frozen=True)
class Genes:
    """The columns of A = (X[:, index] - mean) * weight.

    Sparse blocks centre after multiplying, which cancels badly when a mean dwarfs its spread. Such a gene has no
    zeros, so `offset` (its mean; 0 for other genes) can be taken from the stored values beforehand.
    """

    index: Ints
    mean: Floats
    weight: Floats
    offset: Floats

    @classmethod
    def of(cls, index: Ints, moments: GeneMoments, weight: Floats, *, centred: bool) -> "Genes":
        mean = moments.mean if centred else np.zeros(len(index))
        cancels = (moments.n_nonzero == moments.n_cells) & (mean**2 > _LARGE_MEAN_TO_SPREAD**2 * moments.variance)
        return cls(index, mean, weight, np.where(cancels, mean, 0.0))

    def __getitem__(self, genes: Ints) -> "Genes":
        return Genes(self.index[genes], self.mean[genes], self.weight[genes], self.offset[genes])


class Products(NamedTuple):
    """For some gene-side directions W: A'A W (zero unless asked for), A W, and the genes that each cell detects."""

    normal: Floats
    scores: Floats
    n_detected: Ints


class DenseBlock:
    """Consecutive rows of the user's matrix, from row `start`, in a NumPy array of any real type."""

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
        """Return (X[cells][:, genes] - origin) * unit, as an array or as CSR without zeros."""
        values = ((self._rows[cells].take(genes, axis=1) - origin) * unit).astype(dtype, copy=False)
        return sp.csr_array(values) if sparse else values

    def group_sums(self, genes: Genes, groups: Ints) -> Floats:
        """Return groups x genes x 2: the sums of the values less `genes.offset`, and of their squares."""
        values = self._select(genes) - genes.offset
        members = sp.csr_array((np.ones(self.n_cells), (groups, np.arange(self.n_cells))))
        return np.stack([members @ values, members @ np.square(values)], axis=2)

    def surprises(self, genes: Ints, table: Floats, least: float) -> Floats:
        """Return the two columns that `by_cell.surprises` describes."""
        values, (floor, factor, rarity) = self._rows.take(genes, axis=1), table.T
        terms = np.where(values != 0, np.maximum(values - floor, 0) * factor, 0)
        terms *= ((terms > 0) @ rarity / np.maximum(terms.sum(axis=1), 1e-300))[:, None]
        return np.column_stack([np.maximum(terms - least, 0).sum(axis=1), np.count_nonzero(terms, axis=1)])

    def _select(self, genes: Genes) -> Floats:
        return self._rows.take(genes.index, axis=1).astype(np.float64, copy=False)
