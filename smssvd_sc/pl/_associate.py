"""`pl.associate`."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from .._arguments import require_count
from .._docs import with_shared_text
from .._stats.comparison import SIGNIFICANT
from .._stats.traits import THE_REST
from ._common import axes_for, finish
from ._findings_table import require_one_run

_NEEDED = {"label", "trait", "level", "reference", "correlation", "p_value", "p_adjusted"}
_DARK = 0.6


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
    {ax}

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
