"""The contract between a source of row blocks and the products built on it."""

from collections.abc import Callable, Iterator, Sequence
from itertools import pairwise
from typing import Any, Protocol, TypeAlias

import numpy as np
import scipy.sparse as sp

from ..._resources.threads import thread_count
from ..._types import Ints
from ..blocks.block import DenseBlock
from ..blocks.sparse_block import SparseBlock, require_valid_pointers

BLOCK_ENTRIES = 8_000_000

Block: TypeAlias = DenseBlock | SparseBlock
Sums: TypeAlias = tuple[Any, ...]
Task: TypeAlias = Callable[[Block], tuple[Sums, Any]]
"""Maps a block to gene-sized sums, which are added up, and a per-cell result, which goes to the sink."""
Sink: TypeAlias = Callable[[Any], None]


class Source(Protocol):
    """A matrix that can be visited block by block."""

    shape: tuple[int, int]
    in_memory: bool
    n_entries: int | None  # stored values, if that is known without reading them

    def scan(self, task: Task, label: str, sink: Sink | None = None) -> Sums:
        """Make one pass, hand the per-cell results to `sink` in row order, and return the total of the sums."""

    def load(self) -> Any:
        """Return the whole matrix as a NumPy array or a SciPy sparse matrix."""


def working_bytes(source: Source, table_bytes: float) -> float:
    """Estimate the memory of a pass whose every block needs gene-sized tables of this size."""
    n_entries = source.shape[0] * source.shape[1] if source.n_entries is None else source.n_entries
    n_blocks = min(thread_count() + 1, -(-n_entries // block_size(n_entries)))
    return n_blocks * (table_bytes + (8 if source.in_memory else 16) * min(n_entries, block_size(n_entries)))


def require_unmasked(matrix: Any) -> None:
    if np.ma.is_masked(matrix):
        raise ValueError("The matrix has masked entries. Fill them, or drop their genes.")


def add_sums(*parts: Sums) -> Sums:
    return tuple(sum(terms[1:], start=terms[0]) for terms in zip(*parts, strict=True))


def block_size(n_entries: int) -> int:
    """Return the entries in a block. A small matrix gets smaller blocks, so that several threads share its passes."""
    return int(np.clip(-(-n_entries // 4), BLOCK_ENTRIES // 8, BLOCK_ENTRIES))


def row_ranges(n_rows: int, n_entries: int, size: int) -> list[tuple[int, int]]:
    n_blocks = min(n_rows, max(1, -(-n_entries // size)))
    return list(pairwise(np.linspace(0, n_rows, n_blocks + 1).astype(int).tolist()))


def as_csr(matrix: Any) -> Any:
    if matrix.format == "csc":  # SciPy converts without checking, and would crash the process
        require_valid_pointers(matrix, matrix.indptr)
        if matrix.nnz and not 0 <= matrix.indices.min() <= matrix.indices.max() < matrix.shape[0]:
            raise ValueError("The sparse matrix is corrupt: a row index is out of range. Rebuild the matrix.")
    return matrix.tocsr()


def split(matrix: Any, start: int, size: int) -> Iterator[Block]:
    """Cut rows that begin at `start` into blocks. The cuts ignore the thread count, so sums are added in one order."""
    if sp.issparse(matrix):
        csr = as_csr(matrix)
        return (SparseBlock(csr, a, b, start + a) for a, b in row_ranges(csr.shape[0], len(csr.data), size))
    return (DenseBlock(matrix[a:b], start + a) for a, b in row_ranges(len(matrix), matrix.size, size))


def join_columns(pieces: Sequence[Any]) -> Any:
    if sp.issparse(pieces[0]):
        return as_csr(pieces[0] if len(pieces) == 1 else sp.hstack(pieces))
    return pieces[0] if len(pieces) == 1 else np.hstack(pieces)


def block_share(cells: Ints, block: Block) -> Ints:
    """Return those of the sorted `cells` that lie in the block, counted from its start."""
    first, last = np.searchsorted(cells, [block.start, block.start + block.n_cells])
    return cells[first:last] - block.start
