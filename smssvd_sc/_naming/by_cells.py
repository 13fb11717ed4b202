"""Naming a program after the type of its cells, where its own top genes are not the famous ones."""

from itertools import compress
from typing import NamedTuple

import numpy as np
import pandas as pd

from .._types import Bools
from .classifier import UNKNOWN, Calls
from .taxonomy import Taxonomy

_SAME_CELLS = 0.8  # as the F1 score of a program's active cells and a type's


class ByCells(NamedTuple):
    """The type or group whose cells are nearly a program's, or "", and those that hold most of its cells."""

    name: str = ""
    hold_most: frozenset[str] = frozenset()

    def overrules(self, by_genes: str, taxonomy: Taxonomy) -> bool:
        """Name an unnamed row, decide between types that share genes, and widen a name that fits few of the cells."""
        if not self.name or not by_genes:
            return bool(self.name)
        if self.name in taxonomy.lineage(by_genes):
            return by_genes not in self.hold_most and self.name != by_genes
        return by_genes in taxonomy.types and by_genes not in taxonomy.lineage(self.name)


def types_of_the_cells(calls: Calls, is_active: Bools, taxonomy: Taxonomy) -> list[ByCells]:
    """Of names that fit equally well, the finest stands."""
    lineages = {name: taxonomy.lineage(name) for name in sorted(set(calls.name) - {UNKNOWN})}
    names = sorted({name for lineage in lineages.values() for name in lineage})
    names.sort(key=lambda name: -len(taxonomy.lineage(name)))
    if not names:
        return [ByCells()] * is_active.shape[1]
    is_of_type = np.array(
        [pd.Series(calls.name).isin([own for own in lineages if name in lineages[own]]) for name in names]
    )
    n_shared, n_active = is_of_type.astype(float) @ is_active, is_active.sum(axis=0)
    f1 = 2 * n_shared / np.add.outer(is_of_type.sum(axis=1), n_active)

    # A subtype's calls are too unsure to name a program, unless it is that of one organ.
    main = taxonomy.subtypes(None)
    f1[[name in taxonomy.markers and name not in main and not taxonomy[name].tissues for name in names]] = 0
    return [
        ByCells(names[scores.argmax()] if scores.max() >= _SAME_CELLS else "", frozenset(compress(names, holds_most)))
        for scores, holds_most in zip(f1.T, (2 * n_shared > n_active).T, strict=True)
    ]
