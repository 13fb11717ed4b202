"""What the programs' names say about their nesting."""

from collections.abc import Sequence

import numpy as np

from .._types import Bools
from .taxonomy import Taxonomy


def between_relatives(holds: Bools, names: Sequence[str], taxonomy: Taxonomy) -> Bools:
    """Keep a known type from lying under another lineage, or under an unnamed program that spans lineages.

    T cells have much of the NK cells' program, and most cells but the endocrine ones share some abundant genes.
    """
    is_known = np.array([name in taxonomy.types for name in names])
    may_hold = np.array([[_may_hold(upper, lower, taxonomy) for lower in names] for upper in names])
    are_unrelated = ~may_hold & np.outer(is_known, is_known)
    spans_lineages = ((holds @ (are_unrelated & are_unrelated.T)) & holds).any(axis=1)
    lies_in_an_unrelated_type = holds.T @ are_unrelated
    return holds & ~np.where(is_known[:, None], are_unrelated, spans_lineages[:, None] | lies_in_an_unrelated_type)


def _may_hold(upper: str, lower: str, taxonomy: Taxonomy) -> bool:
    return upper in taxonomy.lineage(lower) or taxonomy.broad(upper) == taxonomy.broad(lower)
