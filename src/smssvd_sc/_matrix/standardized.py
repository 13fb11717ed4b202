"""The centred, weighted matrix A, known only through passes over its source."""

from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any

import numpy as np
import scipy.sparse as sp

from .._memory import require_memory
from .._types import Floats, Ints
from .block import Block, Genes, GramSums
from .kernels import submatrix
from .moments import GeneMoments
from .source import Source, Sums

MAX_GRAM_GENES = 2_000  # the side of a Gram matrix that is still quick to build and to solve
_LARGE_MEAN_TO_SPREAD = 100.0


def gene_moments(source: Source) -> GeneMoments:
    (moments,), _ = source.scan(_moments_task, "gene statistics")
    return moments


def project_rows(source: Source, index: Ints, mean: Floats, projection: Floats) -> Floats:
    """Compute (X[:, index] - mean) @ projection in one pass."""
    genes = Genes(index, mean, np.ones(len(index)), np.zeros(len(index)))
    return _sketch(source, genes, projection, normal=False).scores


@dataclass(frozen=True)
class Sketch:
    """For some gene-side directions W: A W, A'A W, and the number of genes that each cell detects."""

    scores: Floats
    normal: Floats
    n_detected: Ints


class Standardized:
    """A = (X[:, index] - mean) * weight. `moments` describes the same columns of X."""

    def __init__(self, source: Source, index: Ints, moments: GeneMoments, weight: Floats, *, centred: bool) -> None:
        mean = moments.mean if centred else np.zeros(len(index))
        cancels = (moments.n_nonzero == moments.n_cells) & (mean**2 > _LARGE_MEAN_TO_SPREAD**2 * moments.variance)
        self._source, self._moments = source, moments
        self._genes = Genes(index, mean, weight, np.where(cancels, mean, 0.0))
        self.centred = centred
        self.n_cells = source.shape[0]
        # Analysing subsets from the cell side loads the matrix, which is worth avoiding unless it is loaded already.
        self.gene_side_up_to = 0 if source.in_memory else MAX_GRAM_GENES
        self.column_means = (moments.mean - mean) * weight
        self.sums_of_squares = moments.scatter * weight**2 + self.n_cells * self.column_means**2

    def normal(self, directions: Floats) -> Floats:
        """Compute A'A W in one pass."""
        task = partial(_products_task, self._genes, directions, normal=True, keep_scores=False)
        (product,), _ = self._source.scan(task, "loadings")
        return product

    def times(self, directions: Floats) -> Floats:
        return self.sketch(directions, normal=False).scores

    def sketch(self, directions: Floats, *, normal: bool) -> Sketch:
        """Compute A W in one pass, and with it A'A W if `normal`."""
        return _sketch(self._source, self._genes, directions, normal=normal)

    def gram(self, genes: Ints) -> Floats:
        """Compute the Gram matrix of some genes in one pass."""
        return self.gram_sums(genes, balance=False).gram

    def gram_sums(self, genes: Ints, *, balance: bool) -> GramSums:
        """Like `gram`; with `balance`, every cell is first scaled to unit length within these genes."""
        densest_first = np.argsort(-self._moments.n_nonzero[genes], kind="stable")
        task = partial(_gram_task, self._genes[genes[densest_first]], balance=balance)
        (gram, sums, total_weight), _ = self._source.scan(task, "gene covariances")
        back = np.argsort(densest_first)
        return GramSums(submatrix(gram, back), sums[back], total_weight)

    def columns(self, genes: Ints) -> Floats:
        """Return some columns of A, dense. The first call loads a matrix that is not in memory."""
        chosen = self._genes[genes]
        values = self._by_column[:, chosen.index].astype(np.float64)
        return ((values.toarray() if sp.issparse(values) else values) - chosen.mean) * chosen.weight

    @cached_property
    def _by_column(self) -> Any:
        if not self._source.in_memory:
            cure = "The default options stream it instead."
            require_memory(24 * self._moments.n_nonzero.sum(), "Loading the matrix for these options", cure)
        matrix = self._source.load()
        return matrix.tocsc() if sp.issparse(matrix) else matrix


def _sketch(source: Source, genes: Genes, directions: Floats, *, normal: bool) -> Sketch:
    task = partial(_products_task, genes, directions, normal=normal, keep_scores=True)
    (product,), per_block = source.scan(task, "scores")
    scores, n_detected = zip(*per_block, strict=True)
    return Sketch(np.concatenate(scores), product, np.concatenate(n_detected))


def _moments_task(block: Block) -> tuple[Sums, None]:
    return (block.moments(),), None


def _gram_task(genes: Genes, block: Block, *, balance: bool) -> tuple[Sums, None]:
    return tuple(block.gram(genes, balance=balance)), None


def _products_task(
    genes: Genes, directions: Floats, block: Block, *, normal: bool, keep_scores: bool
) -> tuple[Sums, tuple[Floats, Ints] | None]:
    products = block.products(genes, directions, normal=normal)
    return (products.normal,), (products.scores, products.n_detected) if keep_scores else None
