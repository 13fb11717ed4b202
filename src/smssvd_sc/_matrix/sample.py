"""Some cells, held in memory in one form whatever they came from, for a search that multiplies by them often."""

from collections.abc import Iterator
from concurrent.futures import Executor
from functools import partial
from itertools import pairwise
from typing import Any, NamedTuple, Protocol

import numpy as np
import scipy.sparse as sp

from .._types import Floats, Ints
from . import kernels
from .block import Block
from .panels import aligned_zeros, from_panels, to_panels
from .source import Source, Sums

_CELLS_IN_A_PAIR_OF_STRIPES = 12_000
_MOST_STRIPES = 16


class _Stripe(Protocol):
    """Consecutive cells of the sample: one thread's work."""

    def times(self, operand: Floats, n_columns: int) -> Floats: ...

    def transposed_times(self, cells: Floats) -> Floats: ...

    def columns(self, genes: Ints) -> Floats: ...

    def n_nonzero(self) -> Ints: ...

    def row_sums(self, linear: Floats, quadratic: Floats) -> Floats: ...

    def power_sums(self, row_weight: Floats) -> Floats: ...


class Sample:
    """X[cells][:, genes] - origin, read in one pass. A sparse sample is in single precision, which is twice as fast.

    The stripes depend on neither the source's blocks nor the number of threads, so sums are added in one order.
    """

    def __init__(
        self, source: Source, cells: Ints, genes: Ints, origin: Floats, unit: Floats, *, sparse: bool, dtype: Any
    ) -> None:
        self.cells, self.dtype, self._sparse = cells, np.dtype(dtype), sparse
        n_stripes = min(2 * -(-len(cells) // _CELLS_IN_A_PAIR_OF_STRIPES), _MOST_STRIPES, len(cells))
        self._ranges = [slice(*ends) for ends in pairwise(np.linspace(0, len(cells), n_stripes + 1).astype(int))]
        self._stripes: list[_Stripe] = []
        self._pieces: list[Any] = []
        source.scan(partial(_rows_task, cells, genes, origin, unit, sparse, self.dtype), "sample", self._append)

    def _append(self, piece: Any) -> None:
        self._pieces.append(piece)
        for rows in self._ranges[len(self._stripes) :]:
            extra = sum(part.shape[0] for part in self._pieces) - (rows.stop - rows.start)
            if extra < 0:
                break
            *whole, last = self._pieces
            cut = last.shape[0] - extra
            self._pieces = [_row_range(last, cut, last.shape[0])]
            parts = [*whole, _row_range(last, 0, cut)]
            self._stripes.append(_SparseStripe.of(parts) if self._sparse else _DenseStripe(np.vstack(parts)))

    def times(self, directions: Floats, pool: Executor) -> Floats:
        operand = to_panels(directions) if self._sparse else directions
        return np.vstack(list(pool.map(lambda stripe: stripe.times(operand, directions.shape[1]), self._stripes)))

    def transposed_times(self, cells: Floats, pool: Executor) -> Floats:
        total = _total(pool.map(lambda stripe, rows: stripe.transposed_times(cells[rows]), self._stripes, self._ranges))
        return from_panels(total, cells.shape[1]) if self._sparse else total

    def columns(self, genes: Ints, pool: Executor) -> Floats:
        return np.vstack(list(pool.map(lambda stripe: stripe.columns(genes), self._stripes)))

    def n_nonzero(self) -> Ints:
        """Count each cell's values that are not at the origin."""
        return np.concatenate([stripe.n_nonzero() for stripe in self._stripes])

    def row_sums(self, linear: Floats, quadratic: Floats, pool: Executor) -> Floats:
        """Sum `linear * x + quadratic * x**2` over each cell's genes."""
        return np.concatenate(list(pool.map(lambda stripe: stripe.row_sums(linear, quadratic), self._stripes)))

    def power_sums(self, row_weight: Floats, pool: Executor) -> Floats:
        """Return four rows: each gene's number of non-zeros, and the weighted sums of x, x^2 and x^3."""
        return _total(pool.map(lambda stripe, rows: stripe.power_sums(row_weight[rows]), self._stripes, self._ranges))


def _total(parts: Iterator[Floats]) -> Floats:
    total = next(parts)
    for part in parts:
        total += part
    return total


def _rows_task(
    cells: Ints, genes: Ints, origin: Floats, unit: Floats, sparse: bool, dtype: Any, block: Block
) -> tuple[Sums, Any]:
    return (), block.rows(block_share(cells, block), genes, origin, unit, sparse=sparse, dtype=dtype)


def block_share(cells: Ints, block: Block) -> Ints:
    """Return those of the sorted `cells` that lie in the block, counted from its start."""
    first, last = np.searchsorted(cells, [block.start, block.start + block.n_cells])
    return cells[first:last] - block.start


def _row_range(matrix: Any, start: int, stop: int) -> Any:
    if not sp.issparse(matrix):
        return matrix[start:stop]
    # SciPy's slicing would look at every entry.
    indptr = matrix.indptr[start : stop + 1]
    entries = slice(indptr[0], indptr[-1])
    parts = matrix.data[entries], matrix.indices[entries], indptr - indptr[0]
    return sp.csr_array(parts, (stop - start, matrix.shape[1]))


class _DenseStripe(NamedTuple):
    values: Floats

    def times(self, operand: Floats, n_columns: int) -> Floats:
        return self.values @ operand

    def transposed_times(self, cells: Floats) -> Floats:
        return self.values.T @ cells

    def columns(self, genes: Ints) -> Floats:
        return self.values.take(genes, axis=1)

    def n_nonzero(self) -> Ints:
        return np.count_nonzero(self.values, axis=1)

    def row_sums(self, linear: Floats, quadratic: Floats) -> Floats:
        x = self.values
        return np.einsum("ij,j->i", x, linear) + np.einsum("ij,ij,j->i", x, x, quadratic)

    def power_sums(self, row_weight: Floats) -> Floats:
        sums = (np.einsum("i" + ",ij" * power + "->j", row_weight, *[self.values] * power) for power in (1, 2, 3))
        return np.array([np.count_nonzero(self.values, axis=0), *sums])


class _SparseStripe(NamedTuple):
    tile: kernels.Tile
    n_genes: int

    @classmethod
    def of(cls, parts: list[Any]) -> "_SparseStripe":
        starts = np.cumsum(np.concatenate([[0], *(np.diff(part.indptr) for part in parts)]), dtype=np.int64)
        genes = np.concatenate([part.indices for part in parts], dtype=np.uint32, casting="unsafe")
        return cls(kernels.Tile(np.concatenate([part.data for part in parts]), genes, starts), parts[0].shape[1])

    def times(self, operand: Floats, n_columns: int) -> Floats:
        cells = aligned_zeros(len(operand), len(self.tile.starts) - 1, operand.shape[2], dtype=operand.dtype)
        for panel, out in zip(operand, cells, strict=True):
            kernels.multiply(*self.tile, panel, out)
        return from_panels(cells, n_columns)

    def transposed_times(self, cells: Floats) -> Floats:
        panels = to_panels(cells)
        total = aligned_zeros(len(panels), self.n_genes, panels.shape[2], dtype=cells.dtype)
        for panel, out in zip(panels, total, strict=True):
            kernels.add_transposed(*self.tile, panel, out)
        return total

    def columns(self, genes: Ints) -> Floats:
        position = np.full(self.n_genes, len(genes), np.uint32)  # unwanted genes go to a spare column
        position[genes] = np.arange(len(genes))
        out = np.zeros((len(self.tile.starts) - 1, len(genes) + 1), self.tile.values.dtype)
        kernels.scatter_rows(*self.tile, position, out)
        return out[:, :-1]

    def n_nonzero(self) -> Ints:
        return np.diff(self.tile.starts)

    def row_sums(self, linear: Floats, quadratic: Floats) -> Floats:
        return kernels.row_sums(*self.tile, linear, quadratic)

    def power_sums(self, row_weight: Floats) -> Floats:
        table = aligned_zeros(self.n_genes, 4)
        kernels.add_power_sums(*self.tile, row_weight, table)
        return table.T
