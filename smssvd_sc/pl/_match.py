"""`pl.match`."""

import numpy as np
import pandas as pd
import scipy.sparse as sp
from matplotlib.axes import Axes
from scipy.sparse.csgraph import connected_components

from .._docs import with_shared_text
from ._common import ACTIVITY_COLORS, axes_for, finish, require_one_run, shortened

_NEEDED = {"label", "match_label", "similarity", "mutual", "also", "also_similarity"}
_LONGEST_LABEL = 50


@with_shared_text
def match(table: pd.DataFrame, *, ax: Axes | None = None, show: bool | None = None) -> Axes | None:
    """Plot the table of `tl.match`, or any rows of it: your programs against their matches.

    Programs that share a match stand together in a block, and the closest pairs come first. A dot's colour is the
    similarity, and a ring marks two programs that are each other's best. Programs without a match are only counted.

    Parameters
    ----------
    table
        The table to draw, or some rows of it.

    Examples
    --------
    {cells}
    >>> one, other = (sm.tl.smssvd(adata[first::2], copy=True) for first in (0, 1))
    >>> sm.pl.match(sm.tl.match(one, other))
    """
    if not isinstance(table, pd.DataFrame) or not set(table.columns) >= _NEEDED:
        raise TypeError("`pl.match` takes the table of `tl.match`. Run that first.")
    require_one_run(table)
    if (matched := table.dropna(subset="match_label")).empty:
        raise ValueError("No program has a match, so there is nothing to draw.")
    pairs = _in_blocks(_pairs(matched))
    (y, rows), (x, columns) = pd.factorize(pairs["label"]), pd.factorize(pairs["other"])
    row_labels, column_labels = ([shortened(label, _LONGEST_LABEL) for label in labels] for labels in (rows, columns))
    width = 2 + 0.06 * max(map(len, row_labels)) + 0.18 * len(columns)
    ax = axes_for(ax, width, 1 + 0.06 * max(map(len, column_labels)) + 0.18 * len(rows))
    ax.hlines(y, -1, x, color="#eeeeee", linewidth=0.6, zorder=0)
    ax.vlines(x, y, len(rows), color="#eeeeee", linewidth=0.6, zorder=0)
    dots = ax.scatter(x, y, 70, pairs["similarity"], cmap=ACTIVITY_COLORS, vmin=0, vmax=1, edgecolors="black")
    dots.set_linewidth(pairs["mutual"].to_numpy(float).tolist())
    ax.figure.colorbar(dots, ax=ax, label="similarity", shrink=min(1, 12 / len(rows)), anchor=(0, 1))
    ax.set_xticks(range(len(columns)), column_labels, rotation=90, fontsize=8)
    ax.set_yticks(range(len(rows)), row_labels, fontsize=8)
    ax.set_title(f"{len(matched)} of {len(table)} programs match\nring: each other's best", fontsize=10)
    ax.set(xlim=(-0.7, len(columns) - 0.3), ylim=(len(rows) - 0.3, -0.7))
    return finish(ax, show=show)


def _pairs(matched: pd.DataFrame) -> pd.DataFrame:
    pairs = []
    for row in matched.itertuples():
        pairs.append((row.label, row.match_label, row.similarity, row.mutual))
        pairs += [(row.label, *other, False) for other in zip(row.also, row.also_similarity, strict=True)]
    return pd.DataFrame(pairs, columns=["label", "other", "similarity", "mutual"])


def _in_blocks(pairs: pd.DataFrame) -> pd.DataFrame:
    ours, theirs = pd.factorize(pairs["label"])[0], pd.factorize(pairs["other"])[0] + len(pairs)
    links = sp.coo_array((np.ones(len(pairs)), (ours, theirs)), (2 * len(pairs),) * 2)
    block = connected_components(links, directed=False)[1][ours]
    closest = pairs["similarity"].groupby(block).transform("max")
    return pairs.iloc[np.lexsort((-pairs["similarity"], block, -closest))]
