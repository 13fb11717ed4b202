"""The plots of tests: `pl.compare` and `pl.associate`."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from anndata import AnnData
from matplotlib.axes import Axes
from matplotlib.colors import CenteredNorm

from .. import _store
from .._arguments import require_count
from .._docs import with_shared_text
from .._stats.comparison import SIGNIFICANT
from .._stats.traits import THE_REST
from ..tl._tests import Comparison, comparison, programs_to_test, read_design
from ._common import axes_for, checked_findings, contrast_title, finish, require_one_run, shortened, wrapped

_PAGE = 10.0  # inches
_SMALLEST_P = 1e-4  # that a dot's size tells from smaller ones
_NEEDED = {"label", "trait", "level", "reference", "correlation", "p_value", "p_adjusted"}
_DARK = 0.6


@with_shared_text
def compare(
    adata: AnnData | pd.DataFrame,
    condition: str | Sequence[str] | None = None,
    *,
    sample_key: str | Sequence[str] | None = None,
    program: int | str | None = None,
    groupby: str | Sequence[str] | None = None,
    covariates: str | Sequence[str] | None = None,
    reference: Any = None,
    min_cells: int = 10,
    gene_symbols: str | None = None,
    key: str | None = None,
    ax: Axes | None = None,
    show: bool | None = None,
) -> Axes | None:
    """Plot the table of `tl.compare`: all programs against the groups, or one `program`.

    Programs with the largest significant effects come first. A dot's colour is the effect, and its size grows as the
    p-value falls. A ring marks an adjusted p-value below 0.05, and is dotted if sequencing depth could explain it. A
    cross marks a row that was not tested, and a group with no test is left out.

    Parameters
    ----------
    adata
        The table, or any rows of it. Or an AnnData, with the arguments of `tl.compare`, which is then run.
    condition
        With an AnnData: the column to compare by, as in `tl.compare`.
    program
        Show this one alone. From a table, that gives its effects with their intervals, and from an AnnData a point for
        each sample.
    groupby
        A column of `obs` with groups of cells, such as clusters or types.
    reference
        With an AnnData: the level to compare with.

    Examples
    --------
    {fitted_cells}
    {made_up_samples}
    >>> findings = sm.tl.compare(adata, "treated", sample_key="donor", groupby="bulk_labels")
    >>> sm.pl.compare(findings)
    """
    if isinstance(adata, pd.DataFrame):
        if any(option is not None for option in (condition, sample_key, groupby, covariates, reference)):
            raise ValueError("The table has been tested already. Leave out the design, or pass the AnnData instead.")
        table = checked_findings(adata)
        return finish(all_programs(table, ax) if program is None else _effects(table, program, ax), show=show)
    if condition is None or isinstance(condition, pd.DataFrame) or sample_key is None:
        raise TypeError("Pass the table of `tl.compare`, or an AnnData with `condition` and `sample_key`.")
    fitted = programs_to_test(adata, key, gene_symbols)
    chosen = fitted.one(0 if program is None else program)
    result = comparison(
        fitted, read_design(fitted.stored.adata, condition, sample_key, covariates, reference), groupby, min_cells
    )
    return finish(all_programs(result.table, ax) if program is None else _one_program(result, chosen, ax), show=show)


def _contrasts(table: pd.DataFrame) -> pd.Series:
    groups = table["group"].astype(str)
    return groups + ": " + table["level"].astype(str) if table["level"].nunique() > 1 else groups


def _p_values(rows: pd.DataFrame) -> pd.Series:
    return rows["p_adjusted"].map("adjusted p {:.2g}".format).where(rows["tested"], "not tested")


def _of_tested_groups(table: pd.DataFrame) -> pd.DataFrame:
    return table[table["group"].isin(table["group"][table["tested"]])] if table["tested"].any() else table


def all_programs(table: pd.DataFrame, ax: Axes | None) -> Axes:
    table = _of_tested_groups(table)
    significant, tested = table["p_adjusted"] < SIGNIFICANT, table["tested"].to_numpy(bool)
    score = table["effect"].abs().where(significant, -table["p_value"].fillna(2))
    rows = score.groupby(table["label"], sort=False).max().sort_values(ascending=False, kind="stable").index
    (x, columns), y = pd.factorize(_contrasts(table)), rows.get_indexer(table["label"])
    width = 2.4 + 0.07 * max(map(len, rows)) + 0.3 * len(columns)
    ax = axes_for(ax, width, 1.2 + 0.07 * max(map(len, columns)) + 0.22 * len(rows))
    rows_tested = table[tested]
    doubtful = (rows_tested.get("depth_could_explain", False) & significant[tested]).to_numpy(bool)
    dots = ax.scatter(
        x[tested],
        y[tested],
        s=12 + 130 * np.log(rows_tested["p_value"].clip(lower=_SMALLEST_P)) / np.log(_SMALLEST_P),
        c=rows_tested["effect"],
        cmap="coolwarm",
        norm=CenteredNorm(0),
        edgecolors="black",
        linewidths=1.2 * significant[tested].to_numpy(),
    )
    if doubtful.any():
        dots.set_linestyle([(0, (1, 1)) if is_doubtful else "solid" for is_doubtful in doubtful])
    ax.scatter(x[~tested], y[~tested], s=10, marker="x", color="lightgrey", linewidths=0.6)
    ax.figure.colorbar(dots, ax=ax, label="effect on activity", shrink=min(1, 12 / len(rows)), anchor=(0, 1))
    ax.set_xticks(range(len(columns)), columns, rotation=90, fontsize=9)
    ax.set_yticks(range(len(rows)), rows, fontsize=9)
    ax.tick_params(top=len(rows) > 30, labeltop=len(rows) > 30)
    dotted = "\ndotted: depth could explain it" if doubtful.any() else ""
    title = wrapped(contrast_title(table), max(24, 4 * len(columns)))
    ax.set_title(f"{title}\nring: adjusted p < {SIGNIFICANT}{dotted}", fontsize=10)
    ax.set(xlim=(-0.6, len(columns) - 0.4), ylim=(len(rows) - 0.4, -0.6))
    return ax


def _effects(table: pd.DataFrame, program: int | str, ax: Axes | None) -> Axes:
    def named(name: str) -> list[int]:
        labels = table["label"].astype(str)
        return table["program"][(labels == name) | labels.str.partition(": ")[2].str.startswith(f"{name} (")].tolist()

    rows = table[table["program"] == _store.choose_one(program, table["program"].max() + 1, "program", named)]
    if rows.empty:
        raise ValueError(f"The table has no row for program {program!r}. Pass the whole table.")
    rows = _of_tested_groups(rows)
    ax, places = axes_for(ax, 7, min(1.5 + 0.3 * len(rows), _PAGE)), np.arange(len(rows))
    ax.axvline(0, color="lightgrey")
    ax.hlines(places, rows["ci_low"], rows["ci_high"])
    ax.scatter(rows["effect"], places)
    ax.set_yticks(places, _contrasts(rows) + " (" + _p_values(rows) + ")", fontsize=9)
    ax.set(title=rows["label"].iloc[0], xlabel=f"effect: {contrast_title(rows)}", ylim=(len(rows) - 0.4, -0.6))
    return ax


def _one_program(result: Comparison, program: int, ax: Axes | None) -> Axes:
    rows, values = _of_tested_groups(result.table[result.table["program"] == program]), result.design.condition
    groups = [result.by_group[group] for group in rows["group"].unique()]
    ax, condition = axes_for(ax, min(3.5 + 0.7 * len(groups), _PAGE), 6 if len(groups) > 3 else 4.5), values.name
    points = np.concatenate([means.means[:, program] for means in groups])
    group = np.repeat(np.arange(len(groups)), [len(means.samples) for means in groups])
    of_points = values.iloc[np.concatenate([means.samples for means in groups])]
    if result.design.is_numeric:
        place = (of_points - values.min()) / (values.max() - values.min())
        ax.figure.colorbar(ax.scatter(group + 0.6 * (place - 0.5), points, c=of_points), ax=ax, label=condition)
    else:
        levels = values.cat.categories
        for level, offset in zip(levels, np.linspace(-0.2, 0.2, len(levels)), strict=True):
            has = (of_points == level).to_numpy()
            ax.scatter(group[has] + offset, points[has], alpha=0.8)
        ax.legend(ax.collections[-len(levels) :], map(str, levels), title=condition, frameon=False)
    notes = _p_values(rows)
    if rows["level"].nunique() > 1:
        notes = rows["level"].astype(str) + ": " + notes
    ticks = ["\n".join([shortened(str(name), 30), *lines]) for name, lines in notes.groupby(rows["group"], sort=False)]
    ax.set_xticks(range(len(ticks)), ticks, rotation=90 * (len(ticks) > 3), fontsize=9)
    ax.set(title=rows["label"].iloc[0], ylabel="mean activity in the sample", xlim=(-0.6, len(ticks) - 0.4))
    return ax


@with_shared_text
def associate(
    table: pd.DataFrame, *, n_programs: int = 40, ax: Axes | None = None, show: bool | None = None
) -> Axes | None:
    """Plot the table of `tl.associate`, or any rows of it: programs against traits.

    A tile's colour is the correlation. A tile with an adjusted p-value below 0.05 shows that value, and for a trait of
    several labels, the level that differs most. Only the `n_programs` with the smallest p-values are drawn.

    Parameters
    ----------
    table
        The table to draw, or some rows of it.
    n_programs
        The most programs to draw.

    Examples
    --------
    {fitted_cells}
    {made_up_samples}
    >>> table = sm.tl.associate(adata, "treated", sample_key="donor")
    >>> sm.pl.associate(table)
    """
    require_count("n_programs", n_programs)
    if not isinstance(table, pd.DataFrame) or not set(table.columns) >= _NEEDED or table.empty:
        raise TypeError("`pl.associate` takes the table of `tl.associate`, with at least one row. Run that first.")
    require_one_run(table)
    traits = pd.Index(table["trait"].unique())
    best = table.sort_values("p_value", kind="stable").drop_duplicates("label").head(n_programs)
    rows = pd.Index(best["label"].iloc[np.lexsort((-best["correlation"], traits.get_indexer(best["trait"])))])
    shown = table[table["label"].isin(rows)]
    y, x = rows.get_indexer(shown["label"]), traits.get_indexer(shown["trait"])
    tiles = np.full((len(rows), len(traits)), np.nan)
    tiles[y, x] = shown["correlation"]

    notes = [
        f"{row.level}: {row.p_adjusted:.1g}" if row.reference == THE_REST else f"{row.p_adjusted:.1g}"
        for row in shown.itertuples()
    ]
    tile_width = 0.25 + 0.055 * max(map(len, notes))
    ax = axes_for(ax, 1.5 + 0.065 * max(map(len, rows)) + tile_width * len(traits), 1.6 + 0.21 * len(rows))
    image = ax.imshow(tiles, cmap="RdBu_r", vmin=-1, vmax=1, aspect="auto", interpolation="none")
    for column, row, note, p_value in zip(x, y, notes, shown["p_adjusted"], strict=True):
        if p_value < SIGNIFICANT:
            color = "white" if abs(tiles[row, column]) > _DARK else "black"
            ax.text(column, row, note, ha="center", va="center", fontsize=7, color=color)
    ax.figure.colorbar(image, ax=ax, label="correlation", shrink=min(1, 12 / len(rows)), anchor=(0, 1))
    headings = [_heading(table[table["trait"] == trait].iloc[0]) for trait in traits]
    ax.set_xticks(range(len(traits)), headings, fontsize=9, rotation=45, ha="right")
    ax.set_yticks(range(len(rows)), rows, fontsize=8)
    ax.set_title(f"Numbers: adjusted p < {SIGNIFICANT}", fontsize=10)
    return finish(ax, show=show)


def _heading(row: pd.Series) -> str:
    has_one_level = pd.notna(row["level"]) and row["reference"] != THE_REST
    return f"{row['trait']}: {row['level']}" if has_one_level else str(row["trait"])
