"""Which program lives within the cells of which."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from .._types import Bools, Floats, Ints

NO_PARENT = -1
_FOLD_OF_A_TYPE = 6.0  # an unnamed program with less is likely a state, such as a level of actin


@dataclass(frozen=True, eq=False)
class Nesting:
    """`holds` is programs x programs: the row's cells include the column's. One that `crosses` spans unrelated ones."""

    holds: Bools
    crosses: Bools
    n_active: Ints

    def looks_like_a_type(self, fold_change: Floats) -> Bools:
        return is_distinct(fold_change) & ~self.crosses

    def parents(self, is_type: Bools, is_technical: Bools) -> Ints:
        """Give each program the smallest type that holds it. Technical programs have no parent, and are none."""
        fits = self.holds & (is_type & ~is_technical)[:, None] & ~is_technical
        smallest = np.where(fits, self.n_active[:, None], np.inf).argmin(axis=0)
        return np.where(fits.any(axis=0), smallest, NO_PARENT)


def is_distinct(fold_change: Floats) -> Bools:
    return fold_change >= _FOLD_OF_A_TYPE


def ancestors(parent: Ints, program: int) -> Iterator[int]:
    while (program := int(parent[program])) != NO_PARENT:
        yield program


def depth_first(parent: Ints, roots: Sequence[int], depth: int = 0) -> Iterator[tuple[int, int]]:
    """Yield each program with its depth, and its children right after it."""
    for program in roots:
        yield program, depth
        yield from depth_first(parent, np.flatnonzero(parent == program).tolist(), depth + 1)
