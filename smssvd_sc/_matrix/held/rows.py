"""Some cells, held in memory in one form whatever they came from, for a search that multiplies by them often."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from concurrent.futures import Executor, Future
from functools import partial
from itertools import pairwise
from typing import Any, ClassVar, TypeAlias

import numpy as np

from ..._resources.threads import in_parallel, thread_count, thread_pool
from ..._types import Floats, Ints
from ..lanes import as_lanes, from_panels, new_panels, to_panels
from ..sources.source import Block, Source, Sums, block_share
from . import bands

_MOST_STRIPES = 16
_TASKS_IN_A_THREAD, _MOST_TASKS = 10, 64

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
        read = partial(_rows_task, cells, genes=genes, origin=origin, unit=unit, sparse=self.sparse, dtype=dtype)
        with thread_pool() as pool:
            source.scan(read, "subsample", partial(self._append, pool))
        self._stripes = [stripe.result() for stripe in self._joining]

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


def _rows_task(cells: Ints, block: Block, **selection: Any) -> tuple[Sums, Any]:
    return (), block.rows(block_share(cells, block), **selection)


class DenseRows(HeldRows):
    """For small data, and data that is mostly not zero."""

    sparse, cells_in_a_pair_of_stripes = False, 12_000

    def times(self, directions: Floats, genes: Ints | None = None) -> Floats:
        """Multiply by `directions`, whose rows are all genes or only these."""
        return np.vstack(self._map(lambda x, _: (x if genes is None else x.take(genes, axis=1)) @ directions))

    def transposed_times(self, patterns: Floats, genes: Ints | None = None) -> Floats:
        """Return a row for each gene, or for these."""
        total, *others = self._map(lambda x, rows: x.T @ patterns[rows])
        return sum(others, total)[slice(None) if genes is None else genes]

    def columns(self, genes: Ints) -> Floats:
        return np.vstack(self._map(lambda x, _: x.take(genes, axis=1)))

    def n_nonzero(self) -> Ints:
        """Count each cell's values that are not at the origin."""
        return np.concatenate(self._map(lambda x, _: np.count_nonzero(x, axis=1)))

    def row_sums(self, linear: Floats, quadratic: Floats) -> Floats:
        """Sum `linear * x + quadratic * x**2` over each cell's genes."""
        parts = self._map(lambda x, _: np.einsum("ij,j->i", x, linear) + np.einsum("ij,ij,j->i", x, x, quadratic))
        return np.concatenate(parts)

    def power_sums(self, row_weight: Floats) -> Floats:
        """Return four rows: each gene's number of non-zeros, and the weighted sums of x, x^2 and x^3."""

        def of_stripe(x: Floats, rows: slice) -> list[Floats]:
            sums = (np.einsum("i" + ",ij" * power + "->j", row_weight[rows], *[x] * power) for power in (1, 2, 3))
            return [np.count_nonzero(x, axis=0), *sums]

        return np.sum(self._map(of_stripe), axis=0)

    def _join(self, pieces: list[Piece]) -> Floats:
        return np.vstack([matrix[rows] for matrix, rows in pieces])


class SparseRows(HeldRows):
    """It has the methods of `DenseRows`. Each task of a product writes rows of its own, so none waits for another."""

    sparse, cells_in_a_pair_of_stripes = True, 4_500

    def times(self, directions: Floats, genes: Ints | None = None) -> Floats:
        chosen, panels = np.arange(self._shape[1]) if genes is None else genes, to_panels(directions)
        totals = new_panels(self._shape[0], directions.shape[1], directions.dtype, np.empty)

        def of_stripe(stripe: bands.Stripe, rows: slice) -> None:
            for panel, total in zip(panels, totals, strict=True):
                total[rows] = 0
                bands.add_product(*stripe.bands, chosen, as_lanes(panel), as_lanes(total)[rows])

        self._map(of_stripe)
        return from_panels(totals, directions.shape[1])

    def transposed_times(self, patterns: Floats, genes: Ints | None = None) -> Floats:
        chosen, panels = np.arange(self._shape[1]) if genes is None else genes, to_panels(patterns)
        totals = new_panels(len(chosen), patterns.shape[1], patterns.dtype, np.empty)

        def of_genes(first: int, stop: int) -> None:
            for panel, total in zip(map(as_lanes, panels), map(as_lanes, totals), strict=True):
                total[first:stop] = 0
                for stripe, rows in zip(self._stripes, self._ranges, strict=True):
                    bands.add_transposed(*stripe.bands, chosen[first:stop], panel[rows], total[first:stop])

        n_tasks = min(_TASKS_IN_A_THREAD * thread_count(), _MOST_TASKS)
        edges = np.linspace(0, len(chosen), n_tasks + 1).astype(int)
        in_parallel(of_genes, edges[:-1], edges[1:])
        return from_panels(totals, patterns.shape[1])

    def columns(self, genes: Ints) -> Floats:
        out = np.zeros((self._shape[0], len(genes)), self._stripes[0].bands.values.dtype)
        self._map(lambda stripe, rows: bands.write_columns(*stripe.bands, genes, out[rows]))
        return out

    def n_nonzero(self) -> Ints:
        return np.concatenate([stripe.n_entries for stripe in self._stripes])

    def row_sums(self, linear: Floats, quadratic: Floats) -> Floats:
        sums = np.zeros(self._shape[0])
        self._map(lambda stripe, rows: bands.add_row_sums(*stripe.bands, linear, quadratic, sums[rows]))
        return sums

    def power_sums(self, row_weight: Floats) -> Floats:
        return np.sum(self._map(lambda stripe, rows: bands.power_sums(*stripe.bands, row_weight[rows])), axis=0)

    def _join(self, pieces: list[Piece]) -> bands.Stripe:
        return bands.from_csr(
            [(csr.data, csr.indices, csr.indptr[rows.start : rows.stop + 1]) for csr, rows in pieces], self._shape[1]
        )
