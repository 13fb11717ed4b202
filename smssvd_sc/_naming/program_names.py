"""A program's name, kind and place in the map, from its genes and from the types of its active cells."""

import re
from collections import Counter
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from .. import _store
from .._matrix import spread_cells
from .._result.programs import ACTIVE, is_distinct
from .._types import Bools
from .classifier import Classifier, count_with_parents
from .enrichment import best_names, or_else
from .expression import Expression, NoExpressionError
from .gene_sets import GeneSets, built_in_sets, gene_families
from .states import FAMILIES, STATES
from .taxonomy import Taxonomy

_MOST_CELLS, _CELLS_OF_A_PROGRAM = 20_000, 30
_SAME_CELLS = 0.8  # as the F1 score of a program's active cells and a type's
_ENDS_AS_A_TYPE = re.compile(
    r"(\bcell|cyte|blast|neuron|phage|phil|glia|progenitor|precursor|platelet)s?( \(.*\))?$", re.IGNORECASE
)
_MOST_AGAINST_A_STATE = 3 / 4  # of the cells: MHC II is no name for B cells just because most of its cells are
_HEAD, _LEADERS = 5, 2
_SAYS_IT_CYCLES = re.compile(r"cycl|prolif|mitot|divid|transit", re.IGNORECASE)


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


def built_in_names(
    programs: Sequence[Sequence[str]],
    levels: Mapping[str, float],
    taxonomy: Taxonomy,
    tissues: Collection[str],
    cells: Sequence[ProgramCells],
) -> pd.DataFrame:
    """Return the table of `best_names`, with each row's `kind`."""
    states = built_in_sets(levels)
    types = {name: genes for name, genes in taxonomy.markers.items() if not tissues or taxonomy.lives_in(name, tissues)}
    as_state, as_either = (best_names(programs, sets, levels) for sets in (states, states | types))
    # Housekeeping genes ride along in many programs, so a state must also lead the row.
    leads = [
        name if name and not states[name].isdisjoint(genes[:_LEADERS]) else ""
        for name, genes in zip(as_state["name"], programs, strict=True)
    ]
    as_state = _renamed(as_state, leads)

    def confirmed(name: str, state: str, own: ProgramCells) -> str:
        return name and own.confirmed(name, taxonomy, _MOST_AGAINST_A_STATE if state else 1 / 2)

    as_type, as_distinct_type = (
        _renamed(table, list(map(confirmed, table["name"], leads, cells)))
        for table in (_as_types(programs, types, taxonomy, levels, upper_half=half) for half in (False, True))
    )
    gives_way = as_state["name"].map(lambda name: not name or STATES[name].part_of_a_type).astype(bool)
    is_type = (as_type["name"] != "") & (gives_way | as_either["name"].isin(types))
    table = or_else(as_type.where(is_type, as_state, axis=0), as_distinct_type)
    families = gene_families(levels)

    def settled(name: str, genes: Sequence[str], own: ProgramCells) -> str:
        name = name or own.same_as
        for family, members in families.items():
            is_led = genes and genes[0] in members and not members.isdisjoint(genes[1:3])
            if is_led and not (FAMILIES[family].part_of_a_type and name in taxonomy.types):
                return family
        return taxonomy.within(name, tissues) or ""

    table = _renamed(table, list(map(settled, table["name"], programs, cells)))
    kinds = {name: "technical" if state.technical else "state" for name, state in (STATES | FAMILIES).items()}
    kinds |= dict.fromkeys(taxonomy.types, "type") | {"": ""}
    nearest = as_either["nearest"].map(lambda name: taxonomy.within(name, tissues) or "")
    return table.assign(kind=table["name"].map(kinds), nearest=nearest.where(table["name"] == "", ""))


def _renamed(table: pd.DataFrame, names: Sequence[str]) -> pd.DataFrame:
    """Drop the overlap of each row whose name changes, since it was that of another set."""
    return table.where(table["name"] == names, table.assign(name=names, overlap=0, p_adjusted=float("nan")), axis=0)


def names_from(programs: Sequence[Sequence[str]], sets: GeneSets, levels: Mapping[str, float]) -> pd.DataFrame:
    """Return the table of `best_names` for the user's sets."""
    sets = _without_shared_states(sets, set(levels))
    names = best_names(programs, sets, levels)
    types = {name: genes for name, genes in sets.items() if is_named_as_a_type(name)}
    return or_else(names, best_names(programs, types, levels, upper_half=True)) if types else names


def _as_types(
    programs: Sequence[Sequence[str]],
    types: GeneSets,
    taxonomy: Taxonomy,
    levels: Mapping[str, float],
    *,
    upper_half: bool,
) -> pd.DataFrame:
    """Take a subtype, which lists only what sets it apart, if it heads the row and no unrelated type fits."""
    main = {name: types[name] for name in taxonomy.subtypes(None) if name in types}
    as_any, as_main = (best_names(programs, sets, levels, upper_half=upper_half) for sets in (types, main))

    def is_doubtful(genes: Sequence[str], fine: str, wide: str) -> bool:
        is_unrelated = bool(wide) and wide not in taxonomy.lineage(fine)
        return is_unrelated or (bool(fine) and fine not in main and types[fine].isdisjoint(genes[:_HEAD]))

    return as_any.mask(
        pd.Series(map(is_doubtful, programs, as_any["name"], as_main["name"]), dtype=bool), as_main, axis=0
    )


def is_named_as_a_type(name: str) -> bool:
    return bool(_ENDS_AS_A_TYPE.search(name.replace("_", " ").strip()))


def _without_shared_states(sets: GeneSets, genes: set[str]) -> GeneSets:
    """Take the cell cycle and technical genes out of the sets that are named as cell types.

    Public lists of markers come from clusters, so a type that happened to cycle in one study lists the whole cycle.
    """
    states = built_in_sets(genes)
    shared = states["cell cycle"].union(*(states[name] for name, state in STATES.items() if state.technical))
    return {
        name: members - shared if is_named_as_a_type(name) and not _SAYS_IT_CYCLES.search(name) else members
        for name, members in sets.items()
    }
