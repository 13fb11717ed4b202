"""Keeping a few extreme rows from deciding about a column."""

import numpy as np

from ...._compiled import kernel
from ...._types import Floats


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
