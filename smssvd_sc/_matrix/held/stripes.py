"""Some cells, held in memory in one form whatever they came from, for a search that multiplies by them often."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from concurrent.futures import Executor, Future
from functools import partial
from itertools import pairwise
from typing import Any, ClassVar, TypeAlias

import numpy as np

from ..._resources.threads import in_parallel, thread_pool
from ..._types import Floats, Ints
from ..blocks.block import Block
from ..sources.source import Source, Sums

_MOST_STRIPES = 16

Piece: TypeAlias = tuple[Any, slice]
"""A block's sampled cells, and some rows of them."""


class HeldRows(ABC):
    """(X[cells][:, genes] - origin) * unit, read in one pass and kept in stripes of consecutive cells.

    The stripes depend on neither the source's blocks nor the number of threads, so sums are added in one order.
    """

    sparse: ClassVar[bool]
    cells_in_a_pair_of_stripes: ClassVar[int]

    def __init__(self, source: Source, cells: Ints, genes: Ints, origin: Floats, unit: Floats, dtype: Any) -> None:
        self._shape = (len(cells), len(genes))
        n_stripes = min(2 * -(-len(cells) // self.cells_in_a_pair_of_stripes), _MOST_STRIPES, len(cells))
        self._ranges = [slice(*ends) for ends in pairwise(np.linspace(0, len(cells), n_stripes + 1).astype(int))]
        self._joining: list[Future[Any]] = []
        self._pieces: list[Piece] = []
        self._n_read = 0
        read = partial(_rows_task, cells, genes, origin, unit, self.sparse, dtype)
        with thread_pool() as pool:
            source.scan(read, "subsample", partial(self._append, pool))
        self._stripes = [stripe.result() for stripe in self._joining]

    @abstractmethod
    def times(self, directions: Floats, genes: Ints | None = None) -> Floats:
        """Multiply by `directions`, whose rows are all genes or only these."""

    @abstractmethod
    def transposed_times(self, patterns: Floats) -> Floats: ...

    @abstractmethod
    def columns(self, genes: Ints) -> Floats: ...

    @abstractmethod
    def n_nonzero(self) -> Ints:
        """Count each cell's values that are not at the origin."""

    @abstractmethod
    def row_sums(self, linear: Floats, quadratic: Floats) -> Floats:
        """Sum `linear * x + quadratic * x**2` over each cell's genes."""

    @abstractmethod
    def power_sums(self, row_weight: Floats) -> Floats:
        """Return four rows: each gene's number of non-zeros, and the weighted sums of x, x^2 and x^3."""

    @abstractmethod
    def _join(self, pieces: list[Piece]) -> Any:
        """Make a stripe of some blocks' rows."""

    def _map(self, task: Callable[[Any, slice], Any]) -> list[Any]:
        """Give each stripe and its rows to a thread."""
        return in_parallel(task, self._stripes, self._ranges)

    def _append(self, pool: Executor, matrix: Any) -> None:
        first = 0
        while first < matrix.shape[0]:
            stripe_end = self._ranges[len(self._joining)].stop
            stop = min(matrix.shape[0], first + stripe_end - self._n_read)
            self._pieces.append((matrix, slice(first, stop)))
            self._n_read, first = self._n_read + stop - first, stop
            if self._n_read == stripe_end:
                self._joining.append(pool.submit(self._join, self._pieces))
                self._pieces = []


def _rows_task(
    cells: Ints, genes: Ints, origin: Floats, unit: Floats, sparse: bool, dtype: Any, block: Block
) -> tuple[Sums, Any]:
    return (), block.rows(block_share(cells, block), genes, origin, unit, sparse=sparse, dtype=dtype)


def block_share(cells: Ints, block: Block) -> Ints:
    """Return those of the sorted `cells` that lie in the block, counted from its start."""
    first, last = np.searchsorted(cells, [block.start, block.start + block.n_cells])
    return cells[first:last] - block.start
