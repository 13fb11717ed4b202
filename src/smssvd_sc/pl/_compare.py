"""`pl.compare`."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from anndata import AnnData
from matplotlib.axes import Axes
from matplotlib.colors import CenteredNorm

from .. import _store
from .._findings.design import design_of
from ..tl._compare import Comparison, comparison
from ._common import axes_for, finish

_SIGNIFICANT = 0.05
_SMALLEST_P = 1e-4  # that a dot's size tells from smaller ones


def compare(
    adata: AnnData,
    condition: str,
    *,
    sample_key: str | Sequence[str],
    program: int | None = None,
    groupby: str | Sequence[str] | None = None,
    covariates: str | Sequence[str] | None = None,
    reference: Any = None,
    min_cells: int = 10,
    gene_symbols: str | None = None,
    key: str | None = None,
    ax: Axes | None = None,
    show: bool | None = None,
) -> Axes | None:
    """Plot `tl.compare`: all programs against the groups, or one `program` with a point for each sample.

    In the first, a dot's colour is the effect, and its size grows as the p-value falls. A ring marks an adjusted
    p-value below 0.05, and a cross a group that was not tested.
    """
    found = _store.StoredPrograms(_store.read(adata, key, gene_symbols))
    chosen = found.one(0 if program is None else program)
    result = comparison(found, design_of(adata, condition, sample_key, covariates, reference), groupby, min_cells)
    ax = _all_programs(result, condition, ax) if program is None else _one_program(result, chosen, condition, ax)
    return finish(ax, show=show)


def _all_programs(result: Comparison, condition: str, ax: Axes | None) -> Axes:
    table, design = result.table, result.design
    names = table["group"].astype(str) + (": " + table["level"].astype(str) if design.terms.shape[1] > 1 else "")
    (x, columns), (y, rows), tested = pd.factorize(names), pd.factorize(table["label"]), table["tested"].to_numpy()
    width = 2.4 + 0.07 * max(map(len, rows)) + 0.3 * len(columns)
    ax = axes_for(ax, width, 1.2 + 0.07 * max(map(len, columns)) + 0.22 * len(rows))
    own = table[tested]
    dots = ax.scatter(
        x[tested],
        y[tested],
        s=12 + 130 * np.log(own["p_value"].clip(lower=_SMALLEST_P)) / np.log(_SMALLEST_P),
        c=own["effect"],
        cmap="coolwarm",
        norm=CenteredNorm(0),
        edgecolors="black",
        linewidths=1.2 * (own["p_adjusted"] < _SIGNIFICANT).to_numpy(),
    )
    ax.scatter(x[~tested], y[~tested], s=10, marker="x", color="grey", linewidths=0.6)
    ax.figure.colorbar(dots, ax=ax, label="effect on activity", shrink=min(1, 12 / len(rows)))
    ax.set_xticks(range(len(columns)), columns, rotation=90, fontsize=9)
    ax.set_yticks(range(len(rows)), rows, fontsize=9)
    against = f"trend in {condition}" if design.is_numeric else f"{condition}, against {design.reference}"
    ax.set_title(f"{against}\nring: adjusted p < {_SIGNIFICANT}", fontsize=10)
    ax.set(xlim=(-0.6, len(columns) - 0.4), ylim=(len(rows) - 0.4, -0.6))
    return ax


def _one_program(result: Comparison, program: int, condition: str, ax: Axes | None) -> Axes:
    rows, values = result.table[result.table["program"] == program], result.design.condition
    ax = axes_for(ax, 3.5 + 0.7 * len(result.means), 4.5)
    points = pd.concat([means[program] for means in result.means.values()], keys=range(len(result.means)))
    group, own = points.index.get_level_values(0).to_numpy(), values.loc[points.index.get_level_values(1)]
    if result.design.is_numeric:
        place = (own - values.min()) / (values.max() - values.min())
        ax.figure.colorbar(ax.scatter(group + 0.6 * (place - 0.5), points, c=own), ax=ax, label=condition)
    else:
        levels = values.cat.categories
        for level, offset in zip(levels, np.linspace(-0.2, 0.2, len(levels)), strict=True):
            has = (own == level).to_numpy()
            ax.scatter(group[has] + offset, points[has], alpha=0.8)
        ax.legend(ax.collections[-len(levels) :], map(str, levels), title=condition, frameon=False)
    least = rows.groupby("group", sort=False)["p_adjusted"].min()
    ticks = [f"{name}\n" + ("not tested" if np.isnan(p) else f"adjusted p {p:.2g}") for name, p in least.items()]
    ax.set_xticks(range(len(ticks)), ticks, rotation=90 * (len(ticks) > 3), fontsize=9)
    ax.set(title=rows["label"].iloc[0], ylabel="mean activity in the sample", xlim=(-0.6, len(ticks) - 0.4))
    return ax
