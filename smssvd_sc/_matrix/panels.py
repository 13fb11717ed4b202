"""Dense matrices cut into panels of columns, each as wide as one vector of the kernels."""

from typing import Any

import numpy as np
from numpy.typing import DTypeLike

from .._types import Floats
from .dense_products import by_rows
from .lanes import BYTES, CACHE_LINE


def aligned_zeros(*shape: int, dtype: DTypeLike = np.float64) -> Any:
    """Allocate on a cache line, since a vector that straddles two lines costs two accesses."""
    size = int(np.prod(shape)) * np.dtype(dtype).itemsize
    buffer = np.zeros(size + CACHE_LINE, np.uint8)
    start = -buffer.ctypes.data % CACHE_LINE
    return buffer[start : start + size].view(dtype).reshape(shape)


def zero_panels(n_rows: int, n_columns: int, dtype: DTypeLike = np.float64) -> list[Floats]:
    """Allocate room for so many columns. The last panel is half as wide if that will do, which is quicker."""
    per_line, per_panel = (size // np.dtype(dtype).itemsize for size in (CACHE_LINE, BYTES))
    widths = (per_panel if left > per_line else per_line for left in range(n_columns, 0, -per_panel))
    return [aligned_zeros(n_rows, width, dtype=dtype) for width in widths]


def to_panels(matrix: Floats) -> list[Floats]:
    panels, width = zero_panels(len(matrix), matrix.shape[1], matrix.dtype), BYTES // matrix.itemsize

    def copy(rows: slice) -> None:
        for p, panel in enumerate(panels):
            columns = matrix[rows, p * width : (p + 1) * width]
            panel[rows, : columns.shape[1]] = columns

    by_rows(len(matrix), copy)
    return panels


def from_panels(panels: list[Floats], n_columns: int) -> Floats:
    *full, last = panels
    last = last[:, : n_columns - sum(panel.shape[1] for panel in full)]
    return np.hstack([*full, last]) if full else np.ascontiguousarray(last)
