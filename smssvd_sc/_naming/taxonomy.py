"""Cell types with their markers, their parents and the tissues where they live."""

import re
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from functools import cached_property
from importlib.resources import as_file, files
from typing import Any

import numpy as np
import pandas as pd

from .._tables import as_numbers, is_missing
from .._types import Bools
from .gene_sets import GeneSets, as_gene_sets, comparable, is_built_in, loaded
from .set_tables import Columns, is_long_header, set_names

LAST_RESORT, STANDS_ALONE = "last resort", "stands alone"
_WITHOUT_TYPES_OF_THEIR_OWN = {"blood", "fat", "lymph node", "muscle", "spleen"}
_SYNONYMS = {"bone marrow": "marrow", "pbmc": "blood", "retina": "eye", "mammary gland": "breast"}
_SYNONYMS |= {"adipose": "fat", "esophagus": "oesophagus", "tonsil": "lymph node", "airway": "lung"}
_SYNONYMS |= dict.fromkeys(("colon", "intestine", "stomach"), "gut")
_DETAILS = ("parent", "tissues", "role", "needs", "lacks", "least_share")
_ONLY_IN_MICE = {"H2-D1", "H2-K1", "LYZ2", "TRP53", "CAR2"}
_MOUSE_SYMBOL, _HUMAN_SYMBOL = re.compile(r"[A-Z][a-z][a-z0-9]+"), re.compile(r"(?!ENS)[A-Z][A-Z][A-Z0-9]+")


@dataclass(frozen=True)
class CellType:
    """A row of the table, whose head explains it. One that is `own` came from the user."""

    markers: set[str] = field(default_factory=set)
    parent: str | None = None
    tissues: frozenset[str] = frozenset()
    roles: frozenset[str] = frozenset()
    needs: set[str] = field(default_factory=set)
    lacks: set[str] = field(default_factory=set)
    least_share: float = 0.0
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
                    types[name] = replace(earlier, parent=row.parent, tissues=row.tissues, roles=row.roles)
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
        return {name: row.markers for name, row in self.types.items() if row.markers and LAST_RESORT not in row.roles}

    @cached_property
    def genes(self) -> set[str]:
        return set().union(*(row.markers | row.needs | row.lacks for row in self.types.values()))

    def lineage(self, name: str) -> list[str]:
        """Return the type, its parent, and so on."""
        names = [name]
        while (parent := self[names[-1]].parent) is not None:
            if parent in names:
                raise ValueError(f"The type {parent!r} is its own ancestor. Correct the column 'parent'.")
            names.append(parent)
        return names

    def subtypes(self, name: str | None) -> list[str]:
        """For None, return the main types."""
        return [other for other, ancestor in self._typed_ancestors.items() if ancestor == name]

    def is_subtype(self, name: str) -> bool:
        return self._typed_ancestors.get(name) is not None

    def common_name(self, names: list[str]) -> str | None:
        """Return the name that covers them all. A cell that fits types of distant lineages is likely a doublet."""
        lineages = [self.lineage(name) for name in names]
        common = next((name for name in lineages[0] if all(name in lineage for lineage in lineages)), None)
        is_near = all(common in {*lineage[:2], self.broad(lineage[0])} for lineage in lineages)
        return common if is_near else None

    def are_unrelated(self, names: list[str]) -> Bools:
        """Mark the pairs of these types that share neither an ancestor nor a marker."""
        traits = [self[name].markers | set(self.lineage(name)) for name in names]
        return np.array([[one.isdisjoint(other) for other in traits] for one in traits])

    def broad(self, name: str) -> str:
        """Return the nearest lineage, or else the main type. A group above all lineages stays what it is."""
        lineage = self.lineage(name)
        with_markers = [ancestor for ancestor in lineage if ancestor in self.markers]
        return next((ancestor for ancestor in lineage if "lineage" in self[ancestor].roles), [name, *with_markers][-1])

    def tissues(self, name: str) -> frozenset[str]:
        """Return none for a type that lives anywhere."""
        return next(filter(None, (self[ancestor].tissues for ancestor in self.lineage(name))), frozenset())

    def lives_in(self, name: str, tissues: Iterable[str]) -> bool:
        return not self.tissues(name) or not self.tissues(name).isdisjoint(tissues)

    def within(self, name: str, tissues: Iterable[str]) -> str | None:
        """Return the type, or else its nearest ancestor that lives in these tissues or anywhere."""
        return next((ancestor for ancestor in self.lineage(name) if self.lives_in(ancestor, tissues)), None)

    def named_tissues(self, tissue: Any) -> set[str]:
        """Check the user's `tissue`, and return it as the table spells it."""
        given = [] if tissue is None else list(tissue) if pd.api.types.is_list_like(tissue) else [tissue]
        if (tissue is not None and not given) or not all(isinstance(name, str) for name in given):
            raise TypeError('`tissue` must be a name such as "lung", a list of names, or None.')
        rows = [*self.types.values(), *Taxonomy.built_in().types.values()]
        known = _WITHOUT_TYPES_OF_THEIR_OWN.union(*(row.tissues for row in rows))
        names = {name.strip().lower().replace("_", " ") for name in given}
        names = {name if name in known else _SYNONYMS.get(name, name) for name in names}
        if unknown := sorted(names - known - {"any"}):
            raise ValueError(
                f"`tissue`: {unknown[0]!r} is not known. Use 'any', or some of: {', '.join(sorted(known))}."
            )
        return known if "any" in names else names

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
    columns = {str(name).strip().lower(): name for name in table}
    details = {name: table[columns[name]].mask(is_missing) for name in _DETAILS if name in columns}
    if mouse and "mouse_markers" in table and "markers" in table:
        table = table.assign(markers=table["mouse_markers"].mask(is_missing, table["markers"]))
    rows = pd.DataFrame(details, table.index).groupby(set_names(table, named).map(str, "ignore")).first()
    return {
        name: _cell_type(name, found, rows.loc[name].dropna(), genes, own=own)
        for name, found in as_gene_sets(table, genes, named, "markers").items()
    }


def _cell_type(name: str, markers: set[str], row: pd.Series, genes: set[str], *, own: bool) -> CellType:
    def words(column: str) -> list[str]:
        return [word.strip() for word in re.split("[,;]", str(row.get(column, ""))) if word.strip()]

    needs, lacks = as_gene_sets({"needs": words("needs"), "lacks": words("lacks")}, genes, Columns()).values()
    share = as_numbers(row[["least_share"]]).iloc[0] if "least_share" in row else 0.0
    if not 0 <= share < 1 or (share and not needs):
        raise ValueError(
            f"`markers`: {name!r} has a 'least_share'. Give one below 1, and its genes in a column 'needs'."
        )
    tissues, roles = (frozenset(map(str.lower, words(column))) for column in ("tissues", "role"))
    return CellType(markers, str(row["parent"]) if "parent" in row else None, tissues, roles, needs, lacks, share, own)


def _built_in_table() -> pd.DataFrame:
    with as_file(files(__package__) / "cell_types.tsv") as path:
        return pd.read_csv(path, sep="\t", comment="#")
