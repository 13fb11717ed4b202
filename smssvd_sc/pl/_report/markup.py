"""The report's tables, as HTML in which the user's names stay text."""

from collections.abc import Iterable, Mapping, Sequence
from html import escape
from itertools import chain, repeat
from typing import NamedTuple

import pandas as pd

from ..._messages import shown_number
from ..._stats.comparison import SIGNIFICANT
from ..._store import StoredPrograms
from .._common import checked_findings, contrast_title
from .._findings import all_programs
from .pictures import plotted

_MOST_IN_THE_PICTURE, _LEADING_GENES = 40, 5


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


def findings_of(fitted: StoredPrograms, table: pd.DataFrame) -> pd.DataFrame | None:
    if not fitted.size and isinstance(table, pd.DataFrame) and table.empty:
        return None
    table = checked_findings(table)
    if not table["program"].isin(range(fitted.size)).all():
        raise ValueError("The findings name programs that this result lacks. Run `tl.compare` on this object.")
    if fitted.stored.result.run is not None and set(table.get("run", [None])) != {fitted.stored.result.run}:
        raise ValueError(
            "The findings are from another run, which numbered its programs differently. Run `tl.compare` again, on "
            "this object."
        )
    return table.sort_values("p_value", kind="stable")


def findings_section(table: pd.DataFrame, labels: list[str]) -> str:
    rows = table[table["p_adjusted"] < SIGNIFICANT]
    summary = (
        f"{contrast_title(table)}: {len(rows)} of {table['tested'].sum()} tests have an adjusted p-value below "
        f"{SIGNIFICANT}. {(~table['tested']).sum()} rows were not tested. An effect is a difference in mean activity."
    )
    columns = {
        "program": [Cell(labels[program], program, shown_number(program)) for program in rows["program"]],
        "group": list(map(Cell, rows["group"])),
        "level": list(map(Cell, rows["level"])),
        "effect": [number_cell(effect, "+.3g") for effect in rows["effect"]],
        "95% interval": [Cell(f"{row.ci_low:.3g} to {row.ci_high:.3g}", row.ci_low) for row in rows.itertuples()],
        "adjusted p": [number_cell(p, ".1e") for p in rows["p_adjusted"]],
        "notes": [Cell(_depth_note(row)) for row in rows.itertuples()],
    }
    listed = sortable_table("findings", columns, map(shown_number, rows["program"])) if len(rows) else ""
    return f"<h2>Findings</h2>{tags('p', [summary])}{_picture(table, labels) if len(rows) else ''}{listed}"


def _picture(table: pd.DataFrame, labels: list[str]) -> str:
    """Draw the programs and groups that have the smallest p-values, since all may be too many to read."""
    findings = table[table["p_adjusted"] < SIGNIFICANT]
    programs = findings["program"].unique()[:_MOST_IN_THE_PICTURE]
    groups = table["group"].unique()[:_MOST_IN_THE_PICTURE]
    shown = table[table["program"].isin(programs) & table["group"].isin(groups)].sort_index()
    shown = shown.assign(label=[labels[program] for program in shown["program"]]).reset_index(drop=True)
    return plotted(lambda: all_programs(shown, None), f"The programs with a finding, up to {_MOST_IN_THE_PICTURE}")


def tests_of(table: pd.DataFrame, program: int) -> str:
    rows = table[table["program"] == program]
    lines = (
        (row.group, row.level, f"{row.effect:+.3g}", f"{row.p_adjusted:.2g}", _depth_note(row))
        if row.tested
        else (row.group, row.level, "", "", getattr(row, "reason", "not tested"))
        for row in rows.itertuples()
    )
    head = tags("th", ["group", "level", "effect", "adjusted p", ""])
    body = "".join(f"<tr>{tags('td', line)}</tr>" for line in lines)
    summary = f"{(rows['p_adjusted'] < SIGNIFICANT).sum()} of {rows['tested'].sum()} tests are significant"
    return f'<details class="tests"><summary>{summary}</summary><table><tr>{head}</tr>{body}</table></details>'


def _depth_note(row: object) -> str:
    return "depth could explain it" if getattr(row, "depth_could_explain", False) else ""
