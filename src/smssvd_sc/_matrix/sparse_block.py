"""Products of a CSR block, which is never densified or centred."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from .._types import Floats, Ints
from . import kernels
from .block import Genes, GramSums, Products, balancing_weights
from .lanes import WIDTH
from .moments import GeneMoments

_TILE_ROWS = 2_048  # each tile pulls the gene-sized tables through the cache again, so fewer rows are slower
_CACHE_LINE = 64


class _Tile(NamedTuple):
    """Canonical float64 CSR rows, holding only the genes asked for."""

    values: Floats
    genes: Ints
    starts: Ints


class SparseBlock:
    """Rows `start` to `stop` of a CSR matrix, read in place."""

    def __init__(self, csr: Any, start: int, stop: int) -> None:
        self._csr = csr
        self._indptr = csr.indptr[start : stop + 1].astype(np.int64)
        self.n_cells = stop - start
        require_valid_pointers(csr, self._indptr)

    def moments(self) -> GeneMoments:
        n_genes = self._csr.shape[1]
        table = _aligned_zeros(n_genes, 8)
        for _, tile in self._tiles(np.arange(n_genes), np.zeros(n_genes)):
            kernels.add_moments(tile.values, tile.genes, table)
        pivot, count, sums, squares, minimum, maximum, fraction, _ = table.T
        n_zeros = self.n_cells - count
        with np.errstate(invalid="ignore", over="ignore"):  # non-finite genes are reported by name later
            excess = (sums - n_zeros * pivot) / self.n_cells
            scatter = np.maximum(squares + n_zeros * pivot**2 - self.n_cells * excess**2, 0)
            mean = pivot + excess
        minimum = np.where(n_zeros > 0, np.minimum(minimum, 0), minimum)
        maximum = np.where(n_zeros > 0, np.maximum(maximum, 0), maximum)
        return GeneMoments(self.n_cells, mean, scatter, count, minimum, maximum, fraction == 0)

    def products(self, genes: Genes, directions: Floats, *, normal: bool) -> Products:
        width, weight, centre = directions.shape[1], genes.weight[:, None], genes.mean - genes.offset
        panels = _to_panels(directions * weight)
        origin = np.einsum("g,pgw->pw", centre, panels)
        scores = _aligned_zeros(len(panels), self.n_cells, WIDTH)
        total = _aligned_zeros(*panels.shape)
        n_detected = np.empty(self.n_cells, np.int64)
        for rows, tile in self._tiles(genes.index, genes.offset):
            n_detected[rows] = np.diff(tile.starts)
            for p, panel in enumerate(panels):
                kernels.multiply(*tile, panel, scores[p, rows])
                scores[p, rows] -= origin[p]
                if normal:
                    kernels.add_transposed(*tile, scores[p, rows], total[p])
        scores = _from_panels(scores, width)
        if not normal:
            return Products(np.zeros(()), scores, n_detected)
        return Products(weight * (_from_panels(total, width) - np.outer(centre, scores.sum(0))), scores, n_detected)

    def gram(self, genes: Genes, *, balance: bool) -> GramSums:
        n_genes, centre = len(genes.index), (genes.mean - genes.offset) * genes.weight
        panelled = _aligned_zeros(-(-n_genes // WIDTH), n_genes, WIDTH)
        scratch, sums, total_weight = _aligned_zeros(min(_TILE_ROWS, self.n_cells), WIDTH), np.zeros(n_genes), 0.0
        for _, tile in self._tiles(genes.index, genes.offset):
            lengths = kernels.weigh_rows(*tile, genes.weight, centre)
            row_weight = balancing_weights(lengths) if balance else np.ones(len(lengths))
            kernels.add_gram(*tile, row_weight, scratch, panelled, sums)
            total_weight += row_weight.sum()
        gram = np.empty((n_genes, n_genes))
        kernels.centre_gram(panelled, sums, total_weight, centre, gram)
        return GramSums(gram, sums - total_weight * centre, total_weight)

    def _tiles(self, index: Ints, offset: Floats) -> Iterator[tuple[slice, _Tile]]:
        """Yield tiles that share one buffer: each is valid until the next is asked for."""
        position = np.full(self._csr.shape[1], -1, np.int32)
        position[index] = np.arange(len(index))
        pointers = [self._indptr[row : row + _TILE_ROWS + 1] for row in range(0, self.n_cells, _TILE_ROWS)]
        longest = max(indptr[-1] - indptr[0] for indptr in pointers)
        values, genes = np.empty(longest), np.empty(longest, np.uint32)
        for number, indptr in enumerate(pointers):
            entries, starts = slice(indptr[0], indptr[-1]), np.zeros(len(indptr), np.int64)
            data = _kernel_input(self._csr.data[entries], np.float32, np.float64)
            indices = _kernel_input(self._csr.indices[entries], np.int32, np.int64)
            if not kernels.select_genes(data, indices, indptr - indptr[0], position, values, genes, starts):
                kernels.merge_repeats(values, genes, starts, len(index))
            tile = _Tile(values[: starts[-1]], genes[: starts[-1]], starts)
            if offset.any():
                tile.values[:] -= offset[tile.genes]
            yield slice(number * _TILE_ROWS, (number + 1) * _TILE_ROWS), tile


def require_valid_pointers(matrix: Any, indptr: Ints) -> None:
    if indptr[0] < 0 or indptr[-1] > min(len(matrix.data), len(matrix.indices)) or (np.diff(indptr) < 0).any():
        raise ValueError("The sparse matrix is corrupt: its index pointers do not fit its data. Rebuild the matrix.")


def _kernel_input(array: Any, narrow: type, wide: type) -> Any:
    """Reduce all array kinds to two, because numba compiles once for each type, layout and write flag."""
    view: Any = np.ascontiguousarray(array, narrow if array.dtype == narrow else wide).view()
    view.flags.writeable = False
    return view


def _aligned_zeros(*shape: int) -> Floats:
    """Allocate on a cache line, since a vector that straddles two lines costs two accesses."""
    size = int(np.prod(shape))
    buffer = np.zeros(size + _CACHE_LINE // 8)
    start = -buffer.ctypes.data % _CACHE_LINE // 8
    return buffer[start : start + size].reshape(shape)


def _to_panels(matrix: Floats) -> Floats:
    panels = _aligned_zeros(-(-matrix.shape[1] // WIDTH), len(matrix), WIDTH)
    for p, panel in enumerate(panels):
        columns = matrix[:, p * WIDTH : (p + 1) * WIDTH]
        panel[:, : columns.shape[1]] = columns
    return panels


def _from_panels(panels: Floats, width: int) -> Floats:
    return np.hstack([panel[:, : width - p * WIDTH] for p, panel in enumerate(panels)])
