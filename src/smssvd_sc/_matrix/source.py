"""The contract between a source of row blocks and the products built on it."""

from collections.abc import Callable, Iterator, Sequence
from itertools import pairwise
from typing import Any, Protocol, TypeAlias

import numpy as np
import scipy.sparse as sp

from .block import Block
from .dense_block import DenseBlock
from .sparse_block import SparseBlock, require_valid_pointers

BLOCK_ENTRIES = 8_000_000

Sums: TypeAlias = tuple[Any, ...]
Task: TypeAlias = Callable[[Block], tuple[Sums, Any]]
"""Maps a block to gene-sized sums, which are added up, and a per-cell result, which is collected."""


class Source(Protocol):
    """A matrix that can be visited block by block."""

    shape: tuple[int, int]
    in_memory: bool

    def scan(self, task: Task, label: str) -> tuple[Sums, list[Any]]:
        """Make one pass, and return the total of the sums and the per-cell results in row order."""

    def load(self) -> Any:
        """Return the whole matrix as a NumPy array or a SciPy sparse matrix."""


def add_sums(*parts: Sums) -> Sums:
    return tuple(sum(terms[1:], start=terms[0]) for terms in zip(*parts, strict=True))


def row_ranges(n_rows: int, n_entries: int, block_entries: int) -> list[tuple[int, int]]:
    n_blocks = min(n_rows, max(1, -(-n_entries // block_entries)))
    return list(pairwise(np.linspace(0, n_rows, n_blocks + 1).astype(int).tolist()))


def as_csr(matrix: Any) -> Any:
    if matrix.format == "csc":  # SciPy converts without checking, and would crash the process
        require_valid_pointers(matrix, matrix.indptr)
        if matrix.nnz and not 0 <= matrix.indices.min() <= matrix.indices.max() < matrix.shape[0]:
            raise ValueError("The sparse matrix is corrupt: a row index is out of range. Rebuild the matrix.")
    return matrix.tocsr()


def split(matrix: Any) -> Iterator[Block]:
    """Cut an in-memory matrix into blocks. The cuts ignore the thread count, so sums are added in one order."""
    if sp.issparse(matrix):
        csr = as_csr(matrix)
        return (SparseBlock(csr, *rows) for rows in row_ranges(csr.shape[0], len(csr.data), BLOCK_ENTRIES))
    return (DenseBlock(matrix[a:b]) for a, b in row_ranges(len(matrix), matrix.size, BLOCK_ENTRIES))


def join_columns(pieces: Sequence[Any]) -> Any:
    if len(pieces) == 1:
        return pieces[0]
    return sp.hstack(pieces, format="csr") if sp.issparse(pieces[0]) else np.hstack(pieces)
