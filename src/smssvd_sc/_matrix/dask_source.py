"""Row blocks of a Dask array, processed where they live, on whatever scheduler is active."""

from typing import Any

import dask
import numpy as np
import scipy.sparse as sp

from .._messages import progress_bar
from .source import Sums, Task, add_sums, join_columns, split

_FAN_IN = 4


class DaskSource:
    """A Dask array with dense or sparse chunks of any shape."""

    in_memory = False

    def __init__(self, array: Any) -> None:
        if np.isnan(array.shape).any():
            array = array.copy().compute_chunk_sizes()
        self.shape = (int(array.shape[0]), int(array.shape[1]))
        self._bands = [list(band) for band, height in zip(array.to_delayed(), array.chunks[0], strict=True) if height]

    def scan(self, task: Task, label: str) -> tuple[Sums, list[Any]]:
        shared = dask.delayed(_Opaque(task), traverse=False)  # one copy in the graph, not one for each band
        results = [dask.delayed(_scan_band, nout=2)(shared, *band) for band in self._bands]
        sums = [result[0] for result in results]
        while len(sums) > 1:
            sums = [dask.delayed(add_sums)(*sums[i : i + _FAN_IN]) for i in range(0, len(sums), _FAN_IN)]
        with progress_bar(label, self.shape[0], "cell") as bar:
            total, *per_band = dask.compute(sums[0], *(result[1] for result in results))
            bar.update(self.shape[0])
        return total, [rows for band in per_band for rows in band]

    def load(self) -> Any:
        bands = [join_columns(band) for band in dask.compute(*self._bands)]
        return sp.vstack(bands, format="csr") if sp.issparse(bands[0]) else np.vstack(bands)


class _Opaque:
    """Hides a task from Dask, which would otherwise take a callable for a step of the graph."""

    def __init__(self, task: Task) -> None:
        self.task = task


def _scan_band(shared: _Opaque, *chunks: Any) -> tuple[Sums, list[Any]]:
    total: Sums = ()
    per_cell = []
    for block in split(join_columns(chunks)):
        sums, rows = shared.task(block)
        total = add_sums(total, sums) if total else sums
        per_cell.append(rows)
    return total, per_cell
