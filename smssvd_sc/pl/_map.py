"""The order in which the map and the report show the programs."""

from typing import NamedTuple

import numpy as np

from .. import _store
from .._core.tree import NO_PARENT, depth_first

SECTIONS = ("Types and their states", "States across types, and other programs", "Technical")


class Place(NamedTuple):
    """`section` is a number in `SECTIONS`."""

    program: int
    depth: int
    section: int


def places(found: _store.StoredPrograms) -> list[Place]:
    parent, kind = found.parent, found.annotation["kind"].to_numpy()
    is_type = (kind == "type") | np.isin(np.arange(found.size), parent)
    if found.has_map:
        is_type |= (kind == "") & found.nesting.looks_like_a_type(found.fields["fold_change"])
    section = np.where(found.is_technical, 2, np.where(is_type, 0, 1))
    return [
        Place(program, depth, number)
        for number in range(len(SECTIONS))
        for program, depth in depth_first(parent, np.flatnonzero((parent == NO_PARENT) & (section == number)).tolist())
    ]
