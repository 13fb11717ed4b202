"""`pl.tree`."""

from collections.abc import Sequence
from itertools import groupby as runs_of
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from anndata import AnnData
from matplotlib import colormaps
from matplotlib.axes import Axes

from .. import _store, get
from .._arguments import require_count
from .._docs import with_shared_text
from .._result.programs import NO_PARENT, depth_first
from ._common import axes_for, finish, shortened

_ROWS_IN_A_COLUMN = 36  # beyond this the map has two columns, and beyond four times as many three
_WIDTH, _ROW, _INDENT, _LETTER = 7.2, 0.17, 0.16, 0.059  # in inches
_NUMBERS_AT, _GROUP_AT = (4.5, 4.95), 5.05
_MUTED, _OF_STATES = "#999999", "#444444"
SECTIONS = ("Types and their states", "States across types, and other programs", "Technical")


class Place(NamedTuple):
    """`section` is a number in `SECTIONS`."""

    program: int
    depth: int
    section: int


@with_shared_text
def tree(
    adata: AnnData,
    *,
    groupby: str | Sequence[str] | None = None,
    n_top_genes: int = 3,
    gene_symbols: str | None = None,
    key: str | None = None,
    ax: Axes | None = None,
    show: bool | None = None,
) -> Axes | None:
    """Draw all programs as one map: types with their states, then states that cross them, and technical rows in grey.

    Each program stands below its `parent`. Its dot grows with its share of active cells, which is printed beside its
    fold change. Run `tl.annotate` first for names.

    Parameters
    ----------
    groupby
        Also name the group in this column of `obs` that holds most of each program's cells; by default, the type that
        `tl.cell_types` gave them.

    Examples
    --------
    {fitted_cells}
    >>> sm.tl.annotate(adata)
    >>> sm.pl.tree(adata, groupby="bulk_labels")
    """
    require_count("n_top_genes", n_top_genes)
    fitted = _store.read_programs(adata, key, gene_symbols)
    return finish(draw_tree(fitted, groupby, n_top_genes, ax), show=show)


def draw_tree(fitted: _store.StoredPrograms, groupby: Any, n_top_genes: int, ax: Axes | None) -> Axes:
    if not fitted.size:
        raise ValueError("Nothing in this result stands out from noise, so it has no programs to show.")
    stored = fitted.stored
    table = get.programs(stored.adata, groupby=groupby, gene_symbols=stored.gene_symbols, key=stored.key)
    table["label"] = [fitted.label(program, n_top_genes) for program in table.index]
    columns, width = _columns(places(fitted)), _WIDTH if "active_in" in table else _GROUP_AT + 0.2
    height = _ROW * (max(map(len, columns)) + 1)
    ax = axes_for(ax, width * len(columns), height + 0.2)
    roots = [place.program for column in columns for place in column if isinstance(place, Place) and not place.depth]
    colors = {root: colormaps["Dark2"](number % 7) for number, root in enumerate(roots)}
    for number, column in enumerate(columns):
        _draw_column(ax, column, table, colors, number * width)
    ax.set(xlim=(-0.1, width * len(columns)), ylim=(height, -_ROW))
    ax.set_axis_off()
    return ax


def _columns(rows: list[Place]) -> list[list[Place | str]]:
    """Put headings in, and cut the rows into columns of about one length, between whole families."""
    n_columns = 1 + (len(rows) > _ROWS_IN_A_COLUMN) + (len(rows) > 4 * _ROWS_IN_A_COLUMN)
    starts = [number for number, place in enumerate(rows) if not place.depth]
    cuts = {min(starts, key=lambda start: abs(start - len(rows) * part / n_columns)) for part in range(n_columns)}
    columns: list[list[Place | str]] = []
    for start, stop in pairwise([*sorted(cuts), len(rows)]):
        columns.append([])
        for section, members in runs_of(rows[start:stop], lambda place: place.section):
            goes_on = not columns[-1] and start > 0 and rows[start - 1].section == section
            columns[-1] += [""] * bool(columns[-1]) + [SECTIONS[section] + ", continued" * goes_on, *members]
    return columns


def _draw_column(ax: Axes, column: list[Place | str], table: pd.DataFrame, colors: dict[int, Any], left: float) -> None:
    def write(x: float, text: str, **style: Any) -> None:
        ax.text(left + x, y, text, **{"va": "center", "fontsize": 7.5, "color": ink, **style})

    height_at_depth: dict[int, float] = {}
    for row, place in enumerate(column):
        y, ink = row * _ROW, _MUTED
        if isinstance(place, str):
            write(-0.05, place, color="black", fontsize=8.5, weight="bold")
            for x, heading in zip(_NUMBERS_AT, ("active", "fold") if place and not row else (), strict=False):
                write(x, heading, ha="right")
            write(_GROUP_AT, "mostly in" if "active_in" in table and not row else "")
            continue
        program, x = table.loc[place.program], place.depth * _INDENT
        if not place.depth:
            color = (colors[place.program], _OF_STATES, _MUTED)[place.section]
        else:
            corner = left + x - _INDENT
            ax.plot([corner, corner, left + x], [height_at_depth[place.depth - 1], y, y], color=color, linewidth=0.7)
        height_at_depth[place.depth], ink = y, _MUTED if place.section == len(SECTIONS) - 1 else "black"
        ax.scatter(left + x, y, s=6 + 80 * np.sqrt(program["share_active"]), color=color, linewidths=0, zorder=3)
        capacity = int((_NUMBERS_AT[0] - 0.5 - x) / _LETTER)
        write(
            x + 0.1, shortened(program["label"], capacity), weight="bold" if program.get("kind") == "type" else "normal"
        )
        write(_NUMBERS_AT[0], "<0.1%" if 0 < (share := program["share_active"]) < 0.001 else f"{share:.1%}", ha="right")
        if pd.notna(fold := program.get("fold_change")):
            write(_NUMBERS_AT[1], f"{fold:.1f}" if fold < 10 else f"{fold:,.0f}", ha="right")
        if pd.notna(group := program.get("active_in")):
            write(_GROUP_AT, f"{shortened(str(group), 28)} {program['active_in_share']:.0%}", fontsize=7)


def places(fitted: _store.StoredPrograms) -> list[Place]:
    parent, kind = fitted.parent, fitted.annotation["kind"].to_numpy()
    is_type = (kind == "type") | np.isin(np.arange(fitted.size), parent)
    if (nesting := fitted.programs.nesting) is not None:
        is_type |= (kind == "") & nesting.looks_like_a_type(fitted.needed("fold_change"))
    section = np.where(fitted.is_technical, 2, np.where(is_type, 0, 1))
    return [
        Place(program, depth, number)
        for number in range(len(SECTIONS))
        for program, depth in depth_first(parent, np.flatnonzero((parent == NO_PARENT) & (section == number)).tolist())
    ]
