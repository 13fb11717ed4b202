"""Cell types with their markers and parents."""

from dataclasses import dataclass
from importlib.resources import as_file, files
from typing import Any

import pandas as pd

from .gene_sets import GeneSets, as_gene_sets, is_built_in, loaded
from .set_tables import Columns, set_names


@dataclass(frozen=True)
class Taxonomy:
    """A name without markers is a group. A type whose parent has markers is a subtype, and any other a main type."""

    markers: GeneSets
    parents: dict[str, str]

    @classmethod
    def read(cls, libraries: list[Any], genes: set[str], named: Columns) -> "Taxonomy":
        """Of two types with one name, the earlier library's stays."""
        markers: GeneSets = {}
        parents: dict[str, str] = {}
        for library in reversed(libraries):
            columns = Columns() if is_built_in(library) else named
            source = _built_in_table() if is_built_in(library) else loaded(library, genes, columns)
            markers |= {name: listed for name, listed in as_gene_sets(source, genes, columns).items() if listed}
            if isinstance(source, pd.DataFrame) and "parent" in source:
                pairs = zip(set_names(source, columns), source["parent"], strict=True)
                parents |= {str(name): str(parent) for name, parent in pairs if pd.notna(parent) and parent != ""}
        return cls(markers, parents)

    def __post_init__(self) -> None:
        for name in self.parents:
            self.lineage(name)

    def lineage(self, name: str) -> list[str]:
        """Return the type, its parent, and so on."""
        names = [name]
        while (parent := self.parents.get(names[-1])) is not None:
            if parent in names:
                raise ValueError(f"The type {parent!r} is its own ancestor. Mend the column 'parent'.")
            names.append(parent)
        return names

    def subtypes(self, name: str | None) -> list[str]:
        """For None, return the main types."""
        return [other for other in self.markers if self._typed_ancestor(other) == name]

    def common_name(self, names: list[str]) -> str | None:
        """Return the one name, or the parent of them all. A cell that fits more distant types is likely a doublet."""
        parents = {self.parents.get(name) for name in names}
        return names[0] if len(names) == 1 else parents.pop() if len(parents) == 1 else None

    def _typed_ancestor(self, name: str) -> str | None:
        return next((ancestor for ancestor in self.lineage(name)[1:] if ancestor in self.markers), None)


def _built_in_table() -> pd.DataFrame:
    with as_file(files(__package__) / "cell_types.tsv") as path:
        return pd.read_csv(path, sep="\t", comment="#")
