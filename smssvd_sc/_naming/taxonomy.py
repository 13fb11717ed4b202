"""Cell types with their markers, their parents and the tissues where they live."""

import re
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from functools import cached_property
from importlib.resources import as_file, files
from typing import Any, NamedTuple

import pandas as pd

from .._tables import as_numbers, is_missing
from .gene_sets import GeneSets, as_gene_sets, comparable, is_built_in, loaded
from .set_tables import Columns, is_long_header, set_names

_ONLY_IN_MICE = {"H2-D1", "H2-K1", "LYZ2", "TRP53", "CAR2"}
_MOUSE_SYMBOL, _HUMAN_SYMBOL = re.compile(r"[A-Z][a-z][a-z0-9]+"), re.compile(r"(?!ENS)[A-Z][A-Z][A-Z0-9]+")


class Abundant(NamedTuple):
    """Genes that hold at least a `share` of the counts in every cell of a type."""

    genes: set[str]
    share: float


@dataclass(frozen=True)
class CellType:
    """A row of the table, whose head explains it. One that is `own` came from the user."""

    markers: set[str] = field(default_factory=set)
    parent: str | None = None
    tissues: frozenset[str] = frozenset()
    is_lineage: bool = False
    is_last_resort: bool = False
    abundant: Abundant | None = None
    own: bool = False


@dataclass(frozen=True)
class Taxonomy:
    """A name without markers is a group. A type whose parent has markers is a subtype, and any other a main type.

    `hidden` names the user's types that gave way to one of that name in an earlier library.
    """

    types: dict[str, CellType]
    hidden: tuple[str, ...] = ()

    @classmethod
    def read(cls, libraries: list[Any], genes: set[str], named: Columns, *, mouse: bool = False) -> "Taxonomy":
        types: dict[str, CellType] = {}
        hidden = []
        for library in libraries:
            for name, row in _types_in(library, genes, named, mouse=mouse).items():
                hidden += [name] * (name in types and row.own and row.markers != types[name].markers)
                earlier = types.setdefault(name, row)
                if earlier.parent is None and row.parent is not None:
                    types[name] = replace(row, markers=earlier.markers, own=earlier.own, abundant=earlier.abundant)
        return cls(types, tuple(hidden))

    @classmethod
    def built_in(cls, genes: Iterable[str] = (), *, mouse: bool = False) -> "Taxonomy":
        return cls.read([None], set(genes), Columns(), mouse=mouse)

    def __post_init__(self) -> None:
        for name in self.types:
            self.lineage(name)

    def __getitem__(self, name: str) -> CellType:
        return self.types.get(name, CellType())

    @cached_property
    def markers(self) -> GeneSets:
        return {name: row.markers for name, row in self.types.items() if row.markers and not row.is_last_resort}

    def lineage(self, name: str) -> list[str]:
        """Return the type, its parent, and so on."""
        names = [name]
        while (parent := self[names[-1]].parent) is not None:
            if parent in names:
                raise ValueError(f"The type {parent!r} is its own ancestor. Mend the column 'parent'.")
            names.append(parent)
        return names

    def subtypes(self, name: str | None) -> list[str]:
        """For None, return the main types."""
        return [other for other, ancestor in self._typed_ancestors.items() if ancestor == name]

    def common_name(self, names: list[str]) -> str | None:
        """Return the one name, or the parent of them all. A cell that fits more distant types is likely a doublet."""
        parents = {self[name].parent for name in names}
        return names[0] if len(names) == 1 else parents.pop() if len(parents) == 1 else None

    def broad(self, name: str) -> str:
        """Return the nearest lineage, or else the main type. A group above all lineages stays what it is."""
        lineage = self.lineage(name)
        with_markers = [ancestor for ancestor in lineage if ancestor in self.markers]
        return next((ancestor for ancestor in lineage if self[ancestor].is_lineage), [name, *with_markers][-1])

    def tissues(self, name: str) -> frozenset[str]:
        """Return none for a type that lives anywhere."""
        return next(filter(None, (self[ancestor].tissues for ancestor in self.lineage(name))), frozenset())

    def lives_in(self, name: str, tissues: Iterable[str]) -> bool:
        return not self.tissues(name) or not self.tissues(name).isdisjoint(tissues)

    def of_tissues(self, tissues: Iterable[str]) -> "Taxonomy":
        """Drop the subtypes of other organs, whose few markers are too easily met."""
        return Taxonomy(
            {
                name: row
                for name, row in self.types.items()
                if self.lives_in(name, tissues) or self._typed_ancestors.get(name) is None
            }
        )

    @cached_property
    def _typed_ancestors(self) -> dict[str, str | None]:
        return {
            name: next((ancestor for ancestor in self.lineage(name)[1:] if ancestor in self.markers), None)
            for name in self.markers
        }


def are_mouse_genes(names: Iterable[str]) -> bool:
    """Go by the spelling, or by some common genes if the names have lost their case."""
    names = list(names)
    n_mouse, n_human = (sum(map(bool, map(symbol.match, names))) for symbol in (_MOUSE_SYMBOL, _HUMAN_SYMBOL))
    return n_mouse > n_human or len(_ONLY_IN_MICE.intersection(map(comparable, names))) > 1


def _types_in(library: Any, genes: set[str], named: Columns, *, mouse: bool) -> dict[str, CellType]:
    own = not is_built_in(library)
    named = named if own else Columns()
    source = loaded(library, genes, named) if own else _built_in_table()
    if not (isinstance(source, pd.DataFrame) and is_long_header(source.columns, named)):
        return {name: CellType(found, own=own) for name, found in as_gene_sets(source, genes, named, "markers").items()}

    table = source.loc[:, ~source.columns.duplicated()].reset_index(drop=True)
    details = {
        name: table[name].mask(is_missing(table[name]))
        for name in ("parent", "tissues", "role", "abundant", "least_share")
        if name in table
    }
    if mouse and "mouse_markers" in table and "markers" in table:
        table = table.assign(markers=table["mouse_markers"].mask(is_missing, table["markers"]))
    if mouse and "mouse_abundant" in table:
        details["abundant"] = table["mouse_abundant"].mask(is_missing)
    rows = pd.DataFrame(details, table.index).groupby(set_names(table, named).map(str, "ignore")).first()
    return {
        name: _cell_type(name, found, rows.loc[name].dropna(), genes, own=own)
        for name, found in as_gene_sets(table, genes, named, "markers").items()
    }


def _cell_type(name: str, markers: set[str], row: pd.Series, genes: set[str], *, own: bool) -> CellType:
    def words(column: str) -> list[str]:
        return [word.strip() for word in re.split("[,;]", str(row.get(column, ""))) if word.strip()]

    abundant, roles = None, [role.lower() for role in words("role")]
    if "abundant" in row:
        if not 0 < (share := as_numbers(row.reindex(["least_share"])).iloc[0]) < 1:
            raise ValueError(f"`markers`: {name!r} has abundant genes, so it needs a 'least_share' between 0 and 1.")
        abundant = Abundant(as_gene_sets({name: words("abundant")}, genes, Columns())[name], share)
    parent, tissues = str(row["parent"]) if "parent" in row else None, frozenset(map(str.lower, words("tissues")))
    return CellType(markers, parent, tissues, "lineage" in roles, "last resort" in roles, abundant, own)


def _built_in_table() -> pd.DataFrame:
    with as_file(files(__package__) / "cell_types.tsv") as path:
        return pd.read_csv(path, sep="\t", comment="#")
