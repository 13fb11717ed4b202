"""Choosing the source of a matrix, and row blocks from memory or from an open store, for a pool of threads."""

import sys
from collections import deque
from collections.abc import Generator, Iterable, Iterator
from concurrent.futures import Future
from contextlib import closing
from typing import Any

import numpy as np
import scipy.sparse as sp

from ..._messages import progress_bar
from ..._resources.limits import require_memory
from ..._resources.threads import thread_count, thread_pool
from . import source
from .source import Block, Sink, Source, Sums, Task, add_sums, as_csr, join_columns, require_unmasked, row_ranges, split

_BLOCKS_PER_CSC_BAND = 8


class LocalSource:
    """A matrix that this process reads itself: a NumPy array, a CSR matrix, or any matrix on disk."""

    def __init__(self, matrix: Any) -> None:
        self._matrix, self.in_memory = matrix, isinstance(matrix, np.ndarray) or sp.issparse(matrix)
        self.shape = (int(matrix.shape[0]), int(matrix.shape[1]))
        self.n_entries: int | None = _n_stored(matrix)

    def scan(self, task: Task, label: str, sink: Sink | None = None) -> Sums:
        total: Sums = ()
        with progress_bar(label, self.shape[0], "cell") as bar, closing(_map_in_order(task, self._blocks())) as results:
            for block, (sums, rows) in results:
                total = add_sums(total, sums) if total else sums
                if sink:
                    sink(rows)
                bar.update(block.n_cells)
        return total

    def _blocks(self) -> Iterator[Block]:
        start = 0
        for band in [self._matrix] if self.in_memory else row_bands(self._matrix):
            yield from split(band, start, source.block_size(_n_stored(self._matrix)))
            start += band.shape[0]

    def load(self) -> Any:
        return self._matrix if self.in_memory else self._matrix[:, :]


def row_bands(matrix: Any) -> Iterator[Any]:
    """Yield consecutive rows of a matrix on disk. In CSC, any rows cost a read of the whole, so the bands are tall."""
    (n_rows, n_columns), n_stored = matrix.shape, _n_stored(matrix)
    if getattr(matrix, "format", None) != "csc":
        yield from (matrix[start:stop] for start, stop in row_ranges(n_rows, n_stored, source.block_size(n_stored)))
        return
    slabs = row_ranges(n_columns, n_stored, source.BLOCK_ENTRIES)
    for start, stop in row_ranges(n_rows, n_stored, _BLOCKS_PER_CSC_BAND * source.BLOCK_ENTRIES):
        yield join_columns([matrix[:, left:right][start:stop] for left, right in slabs])


def _n_stored(matrix: Any) -> int:
    if sp.issparse(matrix):
        return len(matrix.data)
    return int(matrix.group["data"].shape[0] if hasattr(matrix, "group") else matrix.shape[0] * matrix.shape[1])


def _map_in_order(task: Task, blocks: Iterable[Block]) -> Generator[tuple[Block, Any], None, None]:
    """Run one block per thread, reading only one ahead: that bounds memory, and the wait after Ctrl-C."""
    n_threads = thread_count()
    running: deque[tuple[Block, Future[Any]]] = deque()
    with thread_pool() as pool:
        for block in blocks:
            running.append((block, pool.submit(task, block)))
            if len(running) > n_threads:
                oldest, future = running.popleft()
                yield oldest, future.result()
        for block, future in running:
            yield block, future.result()


def as_source(matrix: Any) -> Source:
    """Wrap any supported cells x genes matrix, without reading it."""
    if not hasattr(matrix, "dtype") or isinstance(matrix, np.ndarray):
        require_unmasked(matrix)
        matrix = np.asarray(matrix)
    if len(matrix.shape) != 2:
        raise ValueError(f"Expected a cells x genes matrix, got the shape {matrix.shape}. Pass a 2-D array.")
    if not isinstance(matrix.dtype, np.dtype) or matrix.dtype.kind not in "biuf":
        raise TypeError(f"The matrix holds {matrix.dtype} values. Convert them to real numbers, such as float32.")

    if "dask.array" in sys.modules and isinstance(matrix, sys.modules["dask.array"].Array):
        from .dask_source import DaskSource  # Dask is optional

        return DaskSource(matrix)
    if sp.issparse(matrix) and matrix.format != "csr":
        n_bytes = matrix.nnz * (matrix.dtype.itemsize + 4)
        require_memory(n_bytes, f"Converting the {matrix.format.upper()} matrix", "Store it as CSR.")
    return LocalSource(as_csr(matrix) if sp.issparse(matrix) else matrix)
