"""Work on tall dense arrays, shared among our threads, since BLAS's own would spin while the sparse loops run."""

from collections.abc import Callable
from itertools import pairwise
from typing import Any

import numpy as np

from .._compiled import kernel
from .._resources.threads import in_parallel
from .._types import Floats

_ROWS_IN_A_PART, _MOST_PARTS = 3_000, 16


def product(tall: Floats, small: Floats) -> Floats:
    out, small = np.empty((len(tall), small.shape[1]), tall.dtype), small.astype(tall.dtype, copy=False)
    by_rows(len(tall), lambda rows: np.matmul(tall[rows], small, out=out[rows]))
    return out


def subtract_product(target: Floats, tall: Floats, small: Floats) -> None:
    by_rows(len(tall), lambda rows: np.subtract(target[rows], tall[rows] @ small, out=target[rows]))


def fill_rows(out: Floats, task: Callable[..., None], *tall: Floats) -> Floats:
    """Give the task some rows of `out` at a time, and the same rows of the `tall` arrays."""
    by_rows(len(out), lambda rows: task(out[rows], *(values[rows] for values in tall)))
    return out


def inner_products(left: Floats, right: Floats) -> Floats:
    """Compute `left.T @ right`."""
    first, *others = by_rows(len(left), lambda rows: left[rows].T @ right[rows])
    return sum(others, first)


def thin_qr(tall: Floats) -> tuple[Floats, Floats]:
    """Factor some rows at a time, and then their triangles together."""
    bases, triangles = zip(*by_rows(len(tall), lambda rows: np.linalg.qr(tall[rows])), strict=True)
    of_triangles, triangle = np.linalg.qr(np.vstack(triangles))
    changes = np.split(of_triangles, np.cumsum([len(part) for part in triangles])[:-1])
    return np.vstack(in_parallel(np.matmul, bases, changes)), triangle


def by_rows(n_rows: int, task: Callable[[slice], Any]) -> list[Any]:
    """Cut the rows whatever the number of threads, so that sums are added in one order."""
    n_parts = min(2 * (n_rows // (2 * _ROWS_IN_A_PART)), _MOST_PARTS)
    if not n_parts:
        return [task(slice(None))]
    return in_parallel(
        task, (slice(*ends) for ends in pairwise(n_rows * part // n_parts for part in range(n_parts + 1)))
    )


@kernel
def kth_largest_size(values: Floats, k: int) -> Floats:
    """Keep each column's `k` largest absolute values in order, in one pass. Few rows change them."""
    leaders = np.zeros((min(k, len(values)), values.shape[1]), values.dtype)
    least = leaders[-1]
    for row in range(len(values)):
        n_entering = 0
        for column in range(len(least)):
            n_entering += abs(values[row, column]) > least[column]
        for column in range(len(least) if n_entering else 0):
            size = abs(values[row, column])
            for rank in range(len(leaders)):
                leaders[rank, column], size = max(size, leaders[rank, column]), min(size, leaders[rank, column])
    return least
