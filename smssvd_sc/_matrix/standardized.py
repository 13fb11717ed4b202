"""The centred, weighted matrix A, known only through passes over its source."""

from functools import cached_property, partial
from typing import Any

import numpy as np
import scipy.sparse as sp
from numpy.typing import DTypeLike

from .._resources.limits import require_memory
from .._types import Floats, Ints
from .blocks.block import GeneMoments, Genes, Products
from .by_cell import n_above
from .sources.source import Block, Source, Sums
from .survey import BatchMoments

MAX_GRAM_GENES = 2_000  # the side of a Gram matrix that is still quick to build and to solve


def project_rows(source: Source, index: Ints, mean: Floats, projection: Floats, dtype: DTypeLike) -> Products:
    """Compute the scores (X[:, index] - mean) @ projection in one pass."""
    genes = Genes(index, mean, np.ones(len(index)), np.zeros(len(index)))
    return _sketch(source, genes, projection, dtype, normal=False)


class Standardized:
    """A = (X[:, index] - mean) * weight, where with `batches` the mean is that of the cell's batch.

    `moments` and `batches` describe the same columns of X. A gene is detected above its `floor`, or if not 0.
    """

    def __init__(
        self,
        source: Source,
        index: Ints,
        moments: GeneMoments,
        weight: Floats,
        *,
        centred: bool,
        batches: BatchMoments | None = None,
        floor: Floats | None = None,
    ) -> None:
        self._source, self._moments, self._batches, self._floor = source, moments, batches, floor
        self._genes = Genes.of(index, moments, weight, centred=centred)
        self.weight, self.centred, self.n_cells = weight, centred, source.shape[0]
        self.n_means = int(centred) if batches is None else len(batches.sizes)
        # Analysing subsets from the cell side loads the matrix, which is worth avoiding unless it is loaded already.
        self.gene_side_up_to = 0 if source.in_memory else MAX_GRAM_GENES
        self.column_means = (moments.mean - self._genes.mean) * weight
        scatter = moments.scatter if batches is None else batches.scatter.sum(axis=0) + 1e-12 * moments.scatter
        self.sums_of_squares = scatter * weight**2 + self.n_cells * self.column_means**2
        # Blocks centre on the overall mean; centring by batch takes this matrix's Gram matrix from theirs.
        self._between = (
            np.empty((0, len(index))) if batches is None else batches.shift * weight * np.sqrt(batches.sizes)[:, None]
        )

    def normal(self, directions: Floats) -> Floats:
        """Compute A'A W in one pass."""
        (product,) = self._source.scan(partial(_products_task, self._genes, directions, None, normal=True), "loadings")
        return self.within_batches(product, directions)

    def times(self, directions: Floats) -> Floats:
        scores = _sketch(self._source, self._genes, directions, np.float64, normal=False).scores
        return scores - self.batch_shifts(directions, slice(None))

    def sketch(self, directions: Floats, dtype: DTypeLike) -> Products:
        """Make one pass. The scores are A W plus each batch's shift, so that they treat all cells alike."""
        sketch = _sketch(self._source, self._genes, directions, dtype, normal=True)
        n_detected = sketch.n_detected if self._floor is None else n_above(self._source, self._genes.index, self._floor)
        return Products(self.within_batches(sketch.normal, directions), sketch.scores, n_detected)

    def batch_shifts(self, directions: Floats, cells: Ints | slice) -> Floats | float:
        """Return what these cells' scores hold beyond A W."""
        if self._batches is None:
            return 0.0
        return (self._batches.shift @ (directions * self.weight[:, None]))[self._batches.codes[cells]]

    def gram(self, genes: Ints) -> Floats:
        """Compute the Gram matrix of some genes in one pass."""
        densest_first = np.argsort(-self._moments.n_nonzero[genes], kind="stable")
        (gram,) = self._source.scan(partial(_gram_task, self._genes[genes[densest_first]]), "gene covariances")
        gram = gram[np.ix_(*[np.argsort(densest_first)] * 2)]
        return gram if self._batches is None else gram - self._between[:, genes].T @ self._between[:, genes]

    def columns(self, genes: Ints) -> Floats:
        """Return some columns of A, dense. The first call loads a matrix that is not in memory."""
        chosen = self._genes[genes]
        values = self._by_column[:, chosen.index].astype(np.float64)
        values = (values.toarray() if sp.issparse(values) else values) - chosen.mean
        if self._batches is not None:
            values -= self._batches.shift[:, genes][self._batches.codes]
        return values * chosen.weight

    def within_batches(self, normal: Floats, directions: Floats) -> Floats:
        """Turn an A'A W that was centred on the overall mean into this matrix's."""
        return normal if self._batches is None else normal - self._between.T @ (self._between @ directions)

    @cached_property
    def _by_column(self) -> Any:
        if not self._source.in_memory:
            advice = "The default options stream it instead."
            require_memory(24 * self._moments.n_nonzero.sum(), "Loading the matrix for these options", advice)
        matrix = self._source.load()
        return matrix.tocsc() if sp.issparse(matrix) else matrix


def _sketch(source: Source, genes: Genes, directions: Floats, dtype: DTypeLike, *, normal: bool) -> Products:
    # Filled as the blocks come in: scores are the largest arrays that we hold.
    scores, n_detected = np.empty((source.shape[0], directions.shape[1]), dtype), np.empty(source.shape[0], np.int64)

    def keep(result: tuple[slice, Floats, Ints]) -> None:
        scores[result[0]], n_detected[result[0]] = result[1:]

    (product,) = source.scan(partial(_products_task, genes, directions, dtype, normal=normal), "scores", keep)
    return Products(product, scores, n_detected)


def _gram_task(genes: Genes, block: Block) -> tuple[Sums, None]:
    return (block.gram(genes),), None


def _products_task(
    genes: Genes, directions: Floats, dtype: DTypeLike | None, block: Block, *, normal: bool
) -> tuple[Sums, Any]:
    products = block.products(genes, directions, normal=normal)
    if dtype is None:
        return (products.normal,), None
    rows = slice(block.start, block.start + block.n_cells)
    return (products.normal,), (rows, products.scores.astype(dtype), products.n_detected)
