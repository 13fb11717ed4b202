"""`pl.dotplot`."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
import scanpy as sc
from anndata import AnnData
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from .. import _store
from .._inputs import column
from ._common import finish, standard_scores

_ACTIVE = 1.5  # standard deviations above the mean
_BRIGHTEST = 4.0
_MOST_GROUPS = 200


def dotplot(
    adata: AnnData,
    groupby: str,
    signals: int | Sequence[int] | None = None,
    *,
    n_top_genes: int = 3,
    gene_symbols: str | None = None,
    key: str | None = None,
    ax: Axes | None = None,
    show: bool | None = None,
    **kwargs: Any,
) -> Axes | None:
    """Plot signals (by default, all) against the groups of a column of `obs`.

    A dot's size is the share of the group's cells in which the signal is active, and its colour their mean score.
    A cell type's identity is one large dot; an activity that many types share is a row of smaller ones. A cell is
    active 1.5 standard deviations above the mean, or from the mean itself if the cells fall into two large camps.

    Parameters
    ----------
    kwargs
        Passed to `sc.pl.dotplot`. `expression_cutoff` sets the level of activity, in standard deviations.
    """
    stored = _store.read(adata, key, gene_symbols)
    groups = pd.Categorical(column(adata, "obs", groupby, "groupby")).remove_unused_categories()
    if not 0 < len(groups.categories) <= _MOST_GROUPS:
        raise ValueError(f"`groupby` forms {len(groups.categories)} groups. Name a column of cell types or clusters.")
    scores = standard_scores(stored, signals, n_top_genes, key)
    cutoff = kwargs.pop("expression_cutoff", _ACTIVE * (scores.kurt().fillna(0) + 1).clip(0, 1))
    active = (scores > scores.mean() + cutoff)[groups.notna()].to_numpy()
    scores = scores[groups.notna()]
    # scanpy lays the figure out while drawing it, so it gets names that cannot be taken for formulas.
    shown = AnnData(np.where(active, scores.clip(lower=1e-6), 0))
    shown.obs["group"] = pd.Categorical.from_codes(groups.codes[groups.notna()], _placeholders(groups.categories))
    shown.var_names = _placeholders(scores.columns)
    defaults = {
        "mean_only_expressed": True,
        "vmin": 0,
        "vmax": _BRIGHTEST,
        "dot_max": 1,
        "swap_axes": True,
        "colorbar_title": "Their mean score\n(standard deviations)",
        "size_title": "Cells with the\nsignal (%)",
    }
    axes = sc.pl.dotplot(shown, shown.var_names, "group", ax=ax, show=False, **{**defaults, **kwargs})
    main = axes["mainplot_ax"]
    by_signal, by_group = (main.yaxis, main.xaxis)[:: 1 if kwargs.get("swap_axes", True) else -1]
    for axis, names in ((by_signal, scores.columns), (by_group, groups.categories)):
        axis.set_ticklabels([str(names[int(label.get_text())]) for label in axis.get_ticklabels()], parse_math=False)
    if ax is None:
        _fit_around_labels(main.figure)
    return finish(main, show=show)


def _fit_around_labels(figure: Figure) -> None:
    """Resize the margins and keep the axes' size. scanpy leaves too little room for long names."""
    drawn, frame, (width, height) = figure.get_tightbbox().padded(0.1), figure.subplotpars, figure.get_size_inches()
    left, right = ((edge * width - drawn.x0) / drawn.width for edge in (frame.left, frame.right))
    bottom, top = ((edge * height - drawn.y0) / drawn.height for edge in (frame.bottom, frame.top))
    figure.set_size_inches(drawn.width, drawn.height)
    figure.subplots_adjust(left, bottom, right, top)


def _placeholders(names: pd.Index) -> list[str]:
    return np.arange(len(names)).astype(str).tolist()
