"""Dense matrices cut into panels of columns, each as wide as one vector of the kernels."""

from typing import Any

import numpy as np
from numpy.typing import DTypeLike

from .._types import Floats
from .lanes import BYTES

_CACHE_LINE = 64


def aligned_zeros(*shape: int, dtype: DTypeLike = np.float64) -> Any:
    """Allocate on a cache line, since a vector that straddles two lines costs two accesses."""
    size = int(np.prod(shape)) * np.dtype(dtype).itemsize
    buffer = np.zeros(size + _CACHE_LINE, np.uint8)
    start = -buffer.ctypes.data % _CACHE_LINE
    return buffer[start : start + size].view(dtype).reshape(shape)


def to_panels(matrix: Floats) -> Floats:
    width = BYTES // matrix.itemsize
    panels = aligned_zeros(-(-matrix.shape[1] // width), len(matrix), width, dtype=matrix.dtype)
    for p, panel in enumerate(panels):
        columns = matrix[:, p * width : (p + 1) * width]
        panel[:, : columns.shape[1]] = columns
    return panels


def from_panels(panels: Floats, n_columns: int) -> Floats:
    return panels.transpose(1, 0, 2).reshape(panels.shape[1], -1)[:, :n_columns]
