"""What a block of rows must compute, whether it is dense or sparse."""

from dataclasses import dataclass
from typing import NamedTuple, Protocol

import numpy as np

from .._types import Floats, Ints
from .moments import GeneMoments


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

    def __getitem__(self, genes: Ints) -> "Genes":
        return Genes(self.index[genes], self.mean[genes], self.weight[genes], self.offset[genes])


class Products(NamedTuple):
    """A'A W (zero unless asked for), A W, and each cell's number of non-zero genes."""

    normal: Floats
    scores: Floats
    n_detected: Ints


class GramSums(NamedTuple):
    """A'DA, A'D1 and 1'D1, for diagonal cell weights D."""

    gram: Floats
    sums: Floats
    total_weight: float


class Block(Protocol):
    """Consecutive rows of the user's matrix."""

    n_cells: int

    def moments(self) -> GeneMoments: ...

    def products(self, genes: Genes, directions: Floats, *, normal: bool) -> Products: ...

    def gram(self, genes: Genes, *, balance: bool) -> GramSums:
        """Sum the outer products of the rows, which `balance` first scales to unit length."""


def balancing_weights(squared_lengths: Floats) -> Floats:
    # Balanced matrices are noise-weighted, so lengths are of order 1 or more unless the cell sits on the mean.
    return 1 / np.maximum(squared_lengths, 1e-3)
