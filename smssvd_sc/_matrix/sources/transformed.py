"""A source whose values are changed block by block as they are read, so that no copy of the matrix is made."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
import scipy.sparse as sp

from ..._types import Floats
from ..blocks.block import DenseBlock
from .source import Block, Sink, Source, Sums, Task


class Transformed:
    """The blocks of `source`, after `change`. Functions must be picklable, since Dask sends them to its workers."""

    def __init__(self, source: Source, change: Callable[[Block], Block]) -> None:
        self._source, self._change = source, change
        self.shape, self.in_memory, self.n_entries = source.shape, source.in_memory, source.n_entries

    def scan(self, task: Task, label: str, sink: Sink | None = None) -> Sums:
        return self._source.scan(partial(_changed_first, self._change, task), label, sink)

    def load(self) -> Any:
        parts: list[Any] = []
        self.scan(_whole_block, "loading", parts.append)
        return sp.vstack(parts, format="csr") if sp.issparse(parts[0]) else np.vstack(parts)


def log_normalized(source: Source, log_base: Floats, factor: Floats, unit: float = 1.0) -> Source:
    """Return `unit * log(1 + factor * x)`. A cell whose `log_base` is not 0 holds logs, which are undone first."""
    return Transformed(source, partial(_log_normalized, log_base, factor, unit))


def with_dense_rows(source: Source, change: Callable[[Floats], Floats]) -> Source:
    """Apply a function of dense rows."""
    return Transformed(source, partial(_with_dense_rows, change))


def _changed_first(change: Callable[[Block], Block], task: Task, block: Block) -> tuple[Sums, Any]:
    return task(change(block))


def _log_normalized(log_base: Floats, factor: Floats, unit: float, block: Block) -> Block:
    rows = slice(block.start, block.start + block.n_cells)
    return block.log_normalized(log_base[rows], factor[rows], unit)


def _with_dense_rows(change: Callable[[Floats], Floats], block: Block) -> Block:
    return DenseBlock(change(block.dense()), block.start)


def _whole_block(block: Block) -> tuple[Sums, Any]:
    if isinstance(block, DenseBlock):
        return (), block.dense()
    every = np.arange(block.n_genes), np.zeros(block.n_genes), np.ones(block.n_genes)
    return (), block.rows(np.arange(block.n_cells), *every, sparse=True, dtype=np.float32)
