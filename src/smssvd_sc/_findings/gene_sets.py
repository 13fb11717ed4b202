"""Gene sets, from whatever holds them."""

import csv
import os
import re
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

import pandas as pd

from .._text import decoded
from .states import STATES

GeneSets = dict[str, set[str]]


def comparable(gene: object) -> str:
    """Ignore case, which is all that differs for most mouse genes, and R's rewriting of dashes."""
    return str(gene).strip().upper().replace(".", "-").replace("_", "-")


def built_in_sets(genes: Iterable[str]) -> GeneSets:
    patterns = {name: re.compile("|".join(state.genes.split())) for name, state in STATES.items()}
    known = list(filter(re.compile("|".join(own.pattern for own in patterns.values())).fullmatch, genes))
    return {name: set(filter(pattern.fullmatch, known)) for name, pattern in patterns.items()}


def as_gene_sets(source: Any) -> GeneSets:
    if isinstance(source, str | os.PathLike):
        source = _read_gmt(Path(source).expanduser())
    elif isinstance(source, pd.DataFrame):
        source = _from_network(source)
    if not isinstance(source, Mapping) or any(
        isinstance(own, str) or not isinstance(own, Iterable) for own in source.values()
    ):
        raise TypeError("`gene_sets` must be a dict of lists of genes, the path of a GMT file, or a decoupler table.")
    if not (sets := {str(name): set(map(comparable, genes)) - {""} for name, genes in source.items()}):
        raise ValueError("`gene_sets` is empty. Pass at least one set, or None for the built-in states.")
    return sets


def _from_network(table: pd.DataFrame) -> dict[str, Any]:
    if not {"source", "target"} <= set(table.columns):
        raise ValueError("A table of gene sets needs the columns 'source' and 'target'. Rename its columns.")
    rising = table[table["weight"] > 0] if "weight" in table else table
    return dict(iter(rising.groupby("source", observed=True)["target"]))


def _read_gmt(path: Path) -> dict[str, list[str]]:
    if not path.is_file():
        raise FileNotFoundError(f"There is no GMT file {path}. Check the path, or pass a dict of gene sets.")
    with decoded(path) as file:
        lines = file.read().splitlines()
    sets: dict[str, list[str]] = {}
    for number, line in enumerate(lines, 1):
        fields = [field.strip() for field in next(csv.reader([line], delimiter="\t"))]
        if not any(fields):
            continue
        if len(fields) < 3:
            raise ValueError(f"Line {number} of {path} is not GMT. Give a name, a description and genes, between tabs.")
        sets.setdefault(fields[0], []).extend(fields[2:])
    return sets
