"""HTML in which the user's names stay text."""

from collections.abc import Iterable, Mapping, Sequence
from html import escape
from itertools import chain, repeat
from typing import NamedTuple

import pandas as pd


class Cell(NamedTuple):
    """What a table shows, the number that it sorts by if it is one, and the program that it links to."""

    text: object
    number: float | None = None
    link: int | None = None


def tags(tag: str, texts: Iterable[object], between: str = "") -> str:
    return between.join(f"<{tag}>{escape(str(text))}</{tag}>" for text in texts)


def number_cell(value: float, form: str) -> Cell:
    return Cell("") if pd.isna(value) else Cell(format(value, form), float(value))


def sortable_table(
    name: str, columns: Mapping[str, Sequence[Cell]], programs: Iterable[int], marks: Iterable[str] = ()
) -> str:
    """Mark each row with its program, so that the search can hide it. `marks` are more attributes of the rows."""
    head = "".join(f"<th><button>{escape(title)}</button></th>" for title in columns)
    rows = (
        f'<tr data-program="{program}"{mark}>{"".join(map(_cell, cells))}</tr>\n'
        for program, mark, *cells in zip(programs, chain(marks, repeat("")), *columns.values(), strict=False)
    )
    table = (
        f'<table id="{name}" class="sortable"><thead><tr>{head}</tr></thead><tbody>\n{"".join(rows)}</tbody></table>'
    )
    return f'<div class="scrolls">{table}</div>'


def _cell(cell: Cell) -> str:
    text = escape(str(cell.text))
    if cell.link is not None:
        text = f'<a href="#program-{cell.link}">{text}</a>'
    return f"<td>{text}</td>" if cell.number is None else f'<td data-number="{cell.number}">{text}</td>'
