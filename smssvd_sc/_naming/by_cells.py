"""Naming a program after the type of its cells, where its own top genes are not the famous ones."""

import numpy as np
import pandas as pd

from .._types import Bools
from .classifier import UNKNOWN, Calls
from .taxonomy import Taxonomy

_SAME_CELLS = 0.8  # as the F1 score of a program's active cells and a type's


def types_with_the_same_cells(calls: Calls, is_active: Bools, taxonomy: Taxonomy) -> list[str]:
    """Return the type or group whose cells are most nearly each program's, or "". Of equals, the finest stands."""
    lineages = {name: taxonomy.lineage(name) for name in sorted(set(calls.name) - {UNKNOWN})}
    # A subtype's calls are too unsure to name a program, unless it is that of one organ.
    main = set(taxonomy.subtypes(None))
    unsure = {name for name in taxonomy.markers if name not in main and not taxonomy[name].tissues}
    names = sorted({name for lineage in lineages.values() for name in lineage} - unsure)
    names.sort(key=lambda name: -len(taxonomy.lineage(name)))
    if not names:
        return [""] * is_active.shape[1]
    is_of_type = np.array(
        [pd.Series(calls.name).isin([own for own in lineages if name in lineages[own]]) for name in names]
    )
    f1 = 2 * (is_of_type.astype(float) @ is_active) / np.add.outer(is_of_type.sum(axis=1), is_active.sum(axis=0))
    return [
        names[best] if score >= _SAME_CELLS else ""
        for best, score in zip(f1.argmax(axis=0), f1.max(axis=0), strict=True)
    ]
