"""What the types of a program's active cells say about its name, and about its place in the map."""

from collections import Counter
from collections.abc import Collection, Sequence
from dataclasses import dataclass

import numpy as np

from .. import _store
from .._matrix import spread_cells
from .._result.programs import ACTIVE
from .._result.tree import is_distinct
from .._types import Bools
from .classifier import Classifier, count_with_parents
from .expression import Expression, NoExpressionError
from .taxonomy import Taxonomy

_MOST_CELLS, _CELLS_OF_A_PROGRAM = 20_000, 30
_SAME_CELLS = 0.8  # as the F1 score of a program's active cells and a type's


@dataclass(frozen=True)
class ProgramCells:
    """Each type's share of a program's cells, or None if none could be typed, and a type that has nearly the same."""

    shares: Counter[str] | None = None
    same_as: str = ""

    def are(self, name: str, least: float = 1 / 2) -> bool:
        return self.shares is None or self.shares[name] > least

    def confirmed(self, name: str, taxonomy: Taxonomy, least: float) -> str:
        """Return the name, or else its nearest parent that this share of the cells has, within its lineage."""
        lineage = taxonomy.lineage(name)
        return next((own for own in lineage[: 1 + lineage.index(taxonomy.broad(name))] if self.are(own, least)), "")


def cells_of_programs(
    fitted: _store.StoredPrograms, taxonomy: Taxonomy, tissues: Collection[str]
) -> list[ProgramCells]:
    """Type a sample of the cells, with some of each program."""
    stored = fitted.stored
    if fitted.programs.nesting is None or not stored.result.is_count_like or not stored.adata.n_obs:
        return [ProgramCells()] * fitted.size
    is_active = fitted.activity(fitted.chosen(None)) > ACTIVE
    some = [np.flatnonzero(active)[:_CELLS_OF_A_PROGRAM] for active in is_active.T]
    cells = np.unique(np.concatenate([spread_cells(len(is_active), _MOST_CELLS), *some]))
    try:
        names = Classifier(taxonomy, Expression.read(stored, taxonomy.genes, cells)).call(tissues).name
    except NoExpressionError:
        return [ProgramCells()] * fitted.size
    sizes = count_with_parents(names, taxonomy)
    # A subtype's calls are too unsure to name a program, unless it is that of one organ.
    sure = [name for name in sorted(sizes) if not taxonomy.is_subtype(name) or taxonomy.tissues(name)]

    def of_program(active: Bools, may_be_a_type: bool) -> ProgramCells:
        if not (n_active := active.sum()):
            return ProgramCells()
        counts = count_with_parents(names[active], taxonomy)
        f1 = {name: 2 * counts[name] / (n_active + sizes[name]) for name in sure if may_be_a_type}
        same = [name for name in f1 if f1[name] >= _SAME_CELLS]
        best = max(same, key=lambda name: (f1[name], len(taxonomy.lineage(name))), default="")
        return ProgramCells(Counter({name: count / n_active for name, count in counts.items()}), best)

    return list(map(of_program, is_active[cells].T, is_distinct(fitted.needed("fold_change"))))


def within_lineages(holds: Bools, names: Sequence[str], cells: Sequence[ProgramCells], taxonomy: Taxonomy) -> Bools:
    """Keep a program from lying under a type of another lineage, or under an unnamed program that spans lineages.

    T cells have much of the NK cells' program, and most cells but the endocrine ones share some abundant genes.
    """
    is_known = np.array([name in taxonomy.types for name in names])
    lineages = [taxonomy.broad(name) for name in names]
    are_related = np.array([[upper in taxonomy.lineage(lower) for lower in names] for upper in lineages])
    are_unrelated = ~are_related & np.outer(is_known, is_known)
    is_of_lineage = np.array([[own.are(upper) for own in cells] for upper in lineages])
    # The table may not know the cells of a type that the user named.
    has_other_cells = ~is_of_lineage & is_of_lineage.diagonal()[:, None]
    spans_lineages = ((holds @ (are_unrelated & are_unrelated.T)) & holds).any(axis=1)
    if_unnamed = spans_lineages[:, None] | (holds.T @ are_unrelated)
    return holds & ~np.where(is_known[:, None], are_unrelated | has_other_cells, if_unnamed)
