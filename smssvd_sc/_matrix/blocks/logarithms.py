"""Compiled loops that take or undo the logarithm of CSR rows.

A cell has few distinct values, since they come from small counts. Remembering the last result for each is several times
faster than computing it again. A row whose `log_base` is 0 holds no logarithms.
"""

import numpy as np

from ..._compiled import kernel
from ..._types import Floats, Ints

_SLOTS, _SLOTS_IN_A_UNIT = 128, 37.0
_HIGHEST_EXPONENT = 200.0


@kernel
def log_normalize(values: Floats, starts: Ints, log_base: Floats, factor: Floats, unit: float, out: Floats) -> None:
    """Compute `unit * log(1 + factor * x)` by row, where x is the unlogged value."""
    known, results = np.zeros(_SLOTS, values.dtype), np.zeros(_SLOTS, out.dtype)
    for row in range(len(starts) - 1):
        known[:] = 0
        results[:] = 0
        for entry in range(np.uint64(starts[row]), np.uint64(starts[row + 1])):
            value = values[entry]
            slot = _slot(value)
            if known[slot] != value:
                known[slot] = value
                results[slot] = unit * np.log1p(factor[row] * _unlogged(value, log_base[row]))
            out[entry] = results[slot]


@kernel
def unlogged_sums(values: Floats, genes: Ints, starts: Ints, log_base: Floats, weight: Floats) -> Floats:
    """Sum each row's unlogged values, times their genes' `weight`. NaN counts for nothing."""
    known, results, sums = np.zeros(_SLOTS, values.dtype), np.zeros(_SLOTS), np.zeros(len(starts) - 1)
    for row in range(len(sums)):
        known[:] = 0
        results[:] = 0
        total = 0.0
        for entry in range(np.uint64(starts[row]), np.uint64(starts[row + 1])):
            value = values[entry]
            slot = _slot(value)
            if known[slot] != value:
                known[slot] = value
                results[slot] = 0.0 if np.isnan(value) else _unlogged(value, log_base[row])
            total += results[slot] * weight[np.uint64(genes[entry])]
        sums[row] = total
    return sums


@kernel
def highest_and_fractions(values: Floats, starts: Ints) -> Floats:
    """Return two rows: each row's highest value, and its number of values that are not whole. NaN is neither."""
    table = np.zeros((2, len(starts) - 1))
    for row in range(len(starts) - 1):
        highest, n_fractions = 0.0, 0
        for entry in range(np.uint64(starts[row]), np.uint64(starts[row + 1])):
            highest = values[entry] if values[entry] > highest else highest
            n_fractions += values[entry] > np.floor(values[entry])
        table[0, row], table[1, row] = highest, n_fractions
    return table


@kernel
def _slot(value: float) -> np.uint64:
    return np.uint64(np.int64(value * _SLOTS_IN_A_UNIT if abs(value) < 1e15 else 0.0) & (_SLOTS - 1))


@kernel
def _unlogged(value: float, log_base: float) -> float:
    return np.expm1(min(log_base * value, _HIGHEST_EXPONENT)) if log_base and not np.isnan(value) else value
