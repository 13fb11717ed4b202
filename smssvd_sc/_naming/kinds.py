"""Telling cell types from states, among the built-in sets and the user's."""

import re
from collections.abc import Collection, Mapping, Sequence

import pandas as pd

from .enrichment import best_names, or_else
from .gene_sets import GeneSets, built_in_sets, gene_families
from .program_cells import ProgramCells
from .states import FAMILIES, STATES
from .taxonomy import Taxonomy

_ENDS_AS_A_TYPE = re.compile(
    r"(\bcell|cyte|blast|neuron|phage|phil|glia|progenitor|precursor|platelet)s?( \(.*\))?$", re.IGNORECASE
)
_MOST_AGAINST_A_STATE = 3 / 4  # of the cells: MHC II is no name for B cells just because most of its cells are
_HEAD, _LEADERS = 5, 2
_SAYS_IT_CYCLES = re.compile(r"cycl|prolif|mitot|divid|transit", re.IGNORECASE)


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
