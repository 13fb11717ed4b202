"""Products of tall dense arrays, shared among our threads, since BLAS's own would spin while the sparse loops run."""

from collections.abc import Callable
from itertools import pairwise
from typing import Any

import numpy as np

from .._resources.threads import in_parallel
from .._types import Floats

_ROWS_IN_A_PART, _MOST_PARTS = 4_000, 8


def product(tall: Floats, small: Floats) -> Floats:
    out, small = np.empty((len(tall), small.shape[1]), tall.dtype), small.astype(tall.dtype, copy=False)
    _by_rows(len(tall), lambda rows: np.matmul(tall[rows], small, out=out[rows]))
    return out


def subtract_product(target: Floats, tall: Floats, small: Floats) -> None:
    _by_rows(len(tall), lambda rows: np.subtract(target[rows], tall[rows] @ small, out=target[rows]))


def inner_products(left: Floats, right: Floats) -> Floats:
    """Compute `left.T @ right`."""
    first, *others = _by_rows(len(left), lambda rows: left[rows].T @ right[rows])
    return sum(others, first)


def _by_rows(n_rows: int, task: Callable[[slice], Any]) -> list[Any]:
    """Cut the rows whatever the number of threads, so that sums are added in one order."""
    n_parts = min(2 * (n_rows // (2 * _ROWS_IN_A_PART)), _MOST_PARTS)
    if not n_parts:
        return [task(slice(None))]
    return in_parallel(task, (slice(*ends) for ends in pairwise(np.linspace(0, n_rows, n_parts + 1).astype(int))))
