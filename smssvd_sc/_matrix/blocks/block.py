"""Per-gene statistics that merge across blocks without cancellation."""

from dataclasses import dataclass
from typing import Any, NamedTuple, Protocol

import numpy as np

from ..._types import Floats, Ints
from .kernels import PaddedRows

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
    """A'A W (zero unless asked for), A W, and each cell's number of non-zero genes."""

    normal: Floats
    scores: Floats
    n_detected: Ints


class Block(Protocol):
    """Consecutive rows of the user's matrix, from row `start`."""

    start: int
    n_cells: int
    n_genes: int

    def moments(self) -> GeneMoments: ...

    def totals(self) -> Floats:
        """Return each row's sum."""

    def dense(self) -> Floats:
        """Return a copy of the rows as floats."""

    def log_normalized(self, log_base: Floats, factor: Floats, unit: float) -> "Block":
        """Return the block that `logarithms.log_normalize` makes of this one."""

    def products(self, genes: Genes, directions: Floats, *, normal: bool) -> Products: ...

    def gram(self, genes: Genes) -> Floats: ...

    def rows(self, cells: Ints, genes: Ints, origin: Floats, unit: Floats, *, sparse: bool, dtype: Any) -> Any:
        """Return (X[cells][:, genes] - origin) * unit, as an array or as CSR without zeros."""

    def group_sums(self, genes: Genes, groups: Ints) -> Floats:
        """Return groups x genes x 2: the sums of the values less `genes.offset`, and of their squares."""

    def sparse_products(self, genes: Ints, basis: Floats, padded: PaddedRows) -> Floats:
        """Multiply X[:, genes] by `basis`. `padded` holds all its columns but the last."""

    def surprises(self, genes: Ints, table: Floats, least: float) -> Floats:
        """Return the two columns that `by_cell.surprises` describes."""


def block_share(cells: Ints, block: Block) -> Ints:
    """Return those of the sorted `cells` that lie in the block, counted from its start."""
    first, last = np.searchsorted(cells, [block.start, block.start + block.n_cells])
    return cells[first:last] - block.start
