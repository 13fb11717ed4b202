"""Row blocks of a Dask array, processed where they live, on whatever scheduler is active."""

from itertools import pairwise
from typing import Any

import dask
import numpy as np
import scipy.sparse as sp

from ..._messages import progress_bar
from . import source
from .source import Sink, Sums, Task, add_sums, join_columns, require_unmasked, split

_FAN_IN = 4
CELLS_IN_A_TASK = 10_000  # each task pays for gene-sized tables, whatever its height
_MOST_ENTRIES_IN_A_DENSE_TASK = 32_000_000


class DaskSource:
    """A Dask array with dense or sparse chunks of any shape."""

    in_memory = False

    def __init__(self, array: Any) -> None:
        if np.isnan(array.shape).any():
            array = array.copy().compute_chunk_sizes()
        self.shape = (int(array.shape[0]), int(array.shape[1]))
        sparse = sp.issparse(array._meta)
        self.n_entries = None if sparse else self.shape[0] * self.shape[1]
        height = CELLS_IN_A_TASK
        if not sparse:
            height = max(1, min(height, _MOST_ENTRIES_IN_A_DENSE_TASK // max(1, self.shape[1])))
        self._tasks = _regrouped(array, height)

    def scan(self, task: Task, label: str, sink: Sink | None = None) -> Sums:
        shared = dask.delayed(_Opaque(task), traverse=False)  # one copy in the graph, not one for each task
        results = [dask.delayed(_scan_bands, nout=2)(shared, start, bands) for start, bands in self._tasks]
        sums = [result[0] for result in results]
        while len(sums) > 1:
            sums = [dask.delayed(add_sums)(*sums[i : i + _FAN_IN]) for i in range(0, len(sums), _FAN_IN)]
        with progress_bar(label, self.shape[0], "cell") as bar:
            total, *per_task = dask.compute(sums[0], *(result[1] for result in results))
            bar.update(self.shape[0])
        for per_block in per_task:
            while sink and per_block:
                sink(per_block.pop(0))  # lets go of each piece as it is copied
        return total

    def load(self) -> Any:
        (bands,) = dask.compute([band for _, bands in self._tasks for band in bands])
        return _joined(bands)


def _regrouped(array: Any, height: int) -> list[tuple[int, list[list[Any]]]]:
    """Return each task's first row and its rows of chunks: low ones are gathered, and tall ones are cut."""
    tasks: list[tuple[int, list[list[Any]]]] = []
    start = 0
    for chunks, n_rows in zip(array.to_delayed(), array.chunks[0], strict=True):
        n_cuts = max(1, n_rows // height) if len(chunks) > 1 else 1
        edges = np.linspace(0, n_rows, n_cuts + 1).astype(int).tolist()
        cut = [dask.delayed(_cut_rows, nout=n_cuts)(chunk, edges) if n_cuts > 1 else [chunk] for chunk in chunks]
        for piece in range(n_cuts * bool(n_rows)):
            if not tasks or start + edges[piece + 1] - tasks[-1][0] > height:
                tasks.append((start + edges[piece], []))
            tasks[-1][1].append([pieces[piece] for pieces in cut])
        start += n_rows
    return tasks


def _cut_rows(chunk: Any, edges: list[int]) -> list[Any]:
    rows = join_columns([chunk])
    return [rows[start:stop] for start, stop in pairwise(edges)]


def _joined(bands: list[list[Any]]) -> Any:
    for band in bands:
        for chunk in band:
            require_unmasked(chunk)
    rows = [join_columns(band) for band in bands]
    if len(rows) == 1:
        return rows[0]
    return sp.vstack(rows, format="csr") if sp.issparse(rows[0]) else np.vstack(rows)


class _Opaque:
    """Hides a task from Dask, which would otherwise take a callable for a step of the graph."""

    def __init__(self, task: Task) -> None:
        self.task = task


def _scan_bands(shared: _Opaque, start: int, bands: list[list[Any]]) -> tuple[Sums, list[Any]]:
    total: Sums = ()
    per_block = []
    for block in split(_joined(bands), start, source.BLOCK_ENTRIES):
        sums, rows = shared.task(block)
        total = add_sums(total, sums) if total else sums
        per_block.append(rows)
    return total, per_block
