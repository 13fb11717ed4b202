"""Gene sets, from whatever holds them."""

import os
import re
from collections import Counter
from collections.abc import Collection, Iterable, Iterator, Mapping
from numbers import Real
from pathlib import Path
from typing import Any

import pandas as pd

from .set_files import read_sets
from .set_tables import Columns, Weights, is_long_header, sets_from_table
from .states import FAMILIES, PSEUDOGENES, STATES, State

GeneSets = dict[str, set[str]]
BUILT_IN = "built-in"
_GENOME_WIDE = 12_000
_VERSIONED = re.compile(r"(ENS[A-Z]*\d+|[NX][MR]_\d+)[.-]\d+")
_COPY = re.compile(r"(\w{3,})P\d+")
_WEIGHTED = re.compile(r"(.+)[,;]\s*([-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?)")
_KINDS = "a dict of lists of genes, a table, the path of a GMT file, or a list of those"


def comparable(gene: object) -> str:
    """Ignore case, in which alone most mouse genes differ, R's rewriting of dashes, and identifiers' versions."""
    name = str(gene).strip().upper()
    return (versioned[1] if (versioned := _VERSIONED.fullmatch(name)) else name).replace(".", "-").replace("_", "-")


def share_measured(n_genes: int) -> float:
    """Return how much an absent marker counts. A whole transcriptome did not detect it; a panel never sought it."""
    return min(1.0, n_genes / _GENOME_WIDE)


def built_in_sets(genes: Iterable[str], states: Mapping[str, State] = STATES) -> GeneSets:
    patterns = {name: re.compile("|".join(state.genes.split())) for name, state in states.items()}
    known = list(filter(re.compile("|".join(pattern.pattern for pattern in patterns.values())).fullmatch, genes))
    return {name: set(filter(pattern.fullmatch, known)) for name, pattern in patterns.items()}


def gene_families(genes: Collection[str]) -> GeneSets:
    families = built_in_sets(genes, FAMILIES)
    # A human pseudogene is named after its parent, as GAPDHP1 is. FABP4 has no such parent.
    families[PSEUDOGENES] |= {gene for gene in genes if (match := _COPY.fullmatch(gene)) and match[1] in genes}
    return families


def is_built_in(source: Any) -> bool:
    return source is None or (isinstance(source, str) and source == BUILT_IN)


def libraries_of(gene_sets: Any, argument: str) -> list[Any]:
    libraries = list(gene_sets) if isinstance(gene_sets, list | tuple) else [gene_sets]
    if not libraries:
        raise ValueError(f"`{argument}` is empty. Pass at least one set, or None for the built-in ones.")
    return libraries


def loaded(source: Any, genes: set[str], named: Columns) -> Any:
    """Read a file into a dict, a table or weights, and pass anything else through."""

    def is_gene(text: Any) -> bool:
        return _signed(text, genes)[0] in genes

    if isinstance(source, pd.DataFrame) and named == Columns() and not is_long_header(source.columns, named):
        return Weights.of(source, is_gene) or source
    return read_sets(Path(source).expanduser(), named, is_gene) if isinstance(source, str | os.PathLike) else source


def as_gene_sets(source: Any, genes: set[str], named: Columns, argument: str = "gene_sets") -> GeneSets:
    """Keep the members that rise. `genes` are the data's, which settle what is ambiguous."""
    if isinstance(source := loaded(source, genes, named), pd.DataFrame):
        source = sets_from_table(source, named, lambda text: _signed(text, genes)[0] in genes)
    if isinstance(source, Weights):
        source = source.as_sets()
    if not isinstance(source, Mapping | pd.Series):
        raise TypeError(f"`{argument}` must be {_KINDS}.")
    if not (leaves := list(_leaves(source, (), argument))):
        raise ValueError(f"`{argument}` is empty. Pass at least one set, or None for the built-in ones.")
    n_uses = Counter(path[-1] for path, _ in leaves)
    sets: GeneSets = {}
    for path, members in leaves:
        signed = (_signed(member, genes) for member in members if not pd.isna(member))
        name = path[-1] if n_uses[path[-1]] == 1 else ": ".join(path)
        sets.setdefault(name, set()).update(gene for gene, rises in signed if rises and gene)
    return sets


def _leaves(sets: Any, path: tuple[str, ...], argument: str) -> Iterator[tuple[tuple[str, ...], Iterable[Any]]]:
    """Yield each list of genes in a nested dict, with the keys that lead to it."""
    for name, members in sets.items():
        keys = (*path, str(name))
        if isinstance(members, pd.Series) and pd.api.types.is_float_dtype(members):
            members = members.to_dict()
        if isinstance(members, Mapping) and "geneSymbols" in members:  # MSigDB's JSON
            yield keys, members["geneSymbols"]
        elif isinstance(members, Mapping) and all(isinstance(weight, Real) for weight in members.values()):
            yield keys, [gene for gene, weight in members.items() if weight > 0]
        elif isinstance(members, Mapping):
            yield from _leaves(members, keys, argument)
        elif isinstance(members, Iterable) and not isinstance(members, str):
            yield keys, members
        else:
            raise TypeError(f"`{argument}` must be {_KINDS}, but the set {name!r} is no list.")


def _signed(member: Any, genes: set[str]) -> tuple[str, bool]:
    """Read "GENE,0.5" as Enrichr writes it, and "GENE+" or "GENE-" as UCell does. Also tell whether it rises.

    Of "A|B", the first that the data has counts.
    """
    if (gene := comparable(member)) in genes:
        return gene, True
    if "|" in gene:
        return next((name for name in gene.split("|") if name in genes), gene.partition("|")[0]), True
    if weighted := _WEIGHTED.fullmatch(str(member).strip()):
        return comparable(weighted[1]), float(weighted[2]) > 0
    return (comparable(str(member).strip()[:-1]), gene[-1] == "+") if gene.endswith(("+", "-")) else (gene, True)
