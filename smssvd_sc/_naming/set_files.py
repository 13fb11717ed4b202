"""Files of gene sets: GMT, GMX, JSON, and tables as text."""

import csv
import json
import re
from itertools import dropwhile
from pathlib import Path
from typing import Any

import pandas as pd

from .._tables import as_numbers, decoded, delimiter, fields, is_missing, unzipped
from .set_tables import Columns, IsGene, Weights, is_long_header

_BINARY = {b"PK\x03\x04": "a spreadsheet (Excel) or a zip archive", b"\xd0\xcf\x11\xe0": "a spreadsheet (Excel)"}
_FIRST_LINES = 20
_DESCRIPTION = re.compile(r"|na|https?://.*", re.IGNORECASE)
_MEASUREMENT = re.compile(r"-\d+|[-+]?\d*[.,]\d+(e[-+]?\d+)?|[-+]|up|down", re.IGNORECASE)


def read_sets(path: Path, named: Columns, is_gene: IsGene) -> Any:
    """Return a dict, a table or weights. `is_gene` tells the data's genes from other text."""
    text = _text_of(path)
    if text.lstrip().startswith("{"):
        try:
            return json.loads(text)
        except json.JSONDecodeError as error:
            raise ValueError(f"{path} is not valid JSON: {error}. Download it again.") from error
    suffixes = [suffix.lower() for suffix in path.suffixes]
    if not (rows := _rows(text)) and ".gmx" in suffixes and len(lines := text.strip().splitlines()) > 2:
        name, description, *genes = (line.strip().strip('"') for line in lines)
        return {name: [description, *genes] if is_gene(description) else genes}
    if not rows:
        raise ValueError(
            f"Line 1 of {path} is not GMT, nor a table. Give a name, a description and genes, between tabs."
        )
    header, *body = list(dropwhile(lambda row: sum(map(bool, row)) < 2, rows))
    is_table = is_long_header(header, named) or any(name is not None for name in named) or ".gmx" in suffixes
    if (
        not is_table
        and ".gmt" not in suffixes
        and _has_numbers(body)
        and (weights := Weights.of(_table(header, body), is_gene))
    ):
        return weights
    if not is_table and (".gmt" in suffixes or _has_a_set_in_each_row([header, *body], is_gene)):
        return _from_gmt(rows, path, is_gene)
    if ".gmx" in suffixes and body and not any(map(is_gene, body[0])):  # the descriptions
        body = body[1:]
    return _table(header, body)


def _has_numbers(body: list[list[str]]) -> bool:
    second = pd.Series([row[1] if len(row) > 1 else "none" for row in body[:_FIRST_LINES]], dtype=object)
    return bool((as_numbers(second).notna() | is_missing(second)).mean() > 0.5)


def _table(header: list[str], body: list[list[str]]) -> pd.DataFrame:
    if body and all(len(row) == len(header) + 1 for row in body) and any(row[-1] for row in body):
        header = ["", *header]  # R writes no cell above the row names
    padded = [[*row, *[None] * len(header)][: len(header)] for row in body]
    return pd.DataFrame(padded, columns=header)


def _text_of(path: Path) -> str:
    if not path.is_file():
        raise FileNotFoundError(f"There is no GMT file or table {path}. Check the path, or pass a dict of gene sets.")
    with unzipped(path) as binary:
        head = binary.read(512)
    if head[:4] in _BINARY or (b"\0" in head and not head.startswith((b"\xff\xfe", b"\xfe\xff"))):
        raise ValueError(f"{path} is {_BINARY.get(head[:4], 'not a text file')}. Save the table in it as CSV.")
    with decoded(path) as file:
        return file.read()


def _rows(text: str) -> list[list[str]]:
    """Return the rows that are not empty or comments, or none if nothing has two fields."""
    lines = text.splitlines()
    # Names of sets hold spaces, so those cannot be the delimiter.
    mark = delimiter(lines).replace(" ", "\t")
    rows = [fields(line, mark) for line in lines] if mark == "\t" else list(csv.reader(lines, delimiter=mark))
    rows = [[" ".join(field.split()) for field in row] for row in rows if any(map(str.strip, row))]
    rows = [row for row in rows if not (row[0].startswith("#") and sum(map(bool, row)) < 2) and row[0][:2] != "# "]
    return rows if any(sum(map(bool, row)) > 1 for row in rows) else []


def _has_a_set_in_each_row(rows: list[list[str]], is_gene: IsGene) -> bool:
    """Tell GMT under another name from a table, whose first line has names and no genes."""
    if all(_DESCRIPTION.fullmatch(row[1]) for row in rows if len(row) > 1):
        return True
    has_genes_below_the_first_name = 3 * sum(is_gene(row[0]) for row in rows[1:]) > len(rows)
    if any(map(is_gene, rows[0][1:])):
        return not (has_genes_below_the_first_name and sum(map(is_gene, rows[0])) < len(rows[0]) / 2)
    return max(map(len, rows)) > len(rows[0]) + 1


def _from_gmt(rows: list[list[str]], path: Path, is_gene: IsGene) -> dict[str, list[str]]:
    names_repeat = 2 * len({row[0] for row in rows}) < len(rows)
    if names_repeat and any(_MEASUREMENT.fullmatch(field) for row in rows for field in row[1:]):
        raise ValueError(f"{path} is a table, and not GMT. Give it the header 'source', 'target', 'weight'.")
    seconds = [row[1] for row in rows if len(row) > 1 and row[1] != row[0]]
    has_descriptions = 2 * sum(map(is_gene, seconds)) <= len(seconds)
    sets: dict[str, list[str]] = {}
    for name, *rest in rows:
        sets.setdefault(name, []).extend(rest[1:] if has_descriptions else rest)
    return sets
