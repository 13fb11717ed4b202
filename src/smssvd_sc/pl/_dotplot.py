"""`pl.dotplot`."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
import scanpy as sc
from anndata import AnnData
from matplotlib.axes import Axes

from .. import _store
from .._inputs import column
from ._common import finish, standard_scores

_ACTIVE = 1.5  # standard deviations above the median cell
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
    A cell type's identity is one large dot; an activity that many types share is a row of smaller ones.

    Parameters
    ----------
    kwargs
        Passed to `sc.pl.dotplot`. A cell is active above `expression_cutoff`, by default 1.5 standard deviations.
    """
    stored = _store.read(adata, key, gene_symbols)
    groups = pd.Categorical(column(adata, "obs", groupby, "groupby")).remove_unused_categories()
    if not 0 < len(groups.categories) <= _MOST_GROUPS:
        raise ValueError(f"`groupby` forms {len(groups.categories)} groups. Name a column of cell types or clusters.")
    scores = standard_scores(stored, signals, n_top_genes, key)[groups.notna()]
    # scanpy lays the figure out while drawing it, so it gets names that cannot be taken for formulas.
    shown = AnnData(scores.to_numpy())
    shown.obs["group"] = pd.Categorical.from_codes(groups.codes[groups.notna()], _placeholders(groups.categories))
    shown.var_names = _placeholders(scores.columns)
    defaults = {
        "expression_cutoff": _ACTIVE,
        "vmin": 0,
        "vmax": _BRIGHTEST,
        "dot_max": 1,
        "swap_axes": True,
        "colorbar_title": "Mean score\n(standard deviations)",
        "size_title": "Cells with the\nsignal (%)",
        "figsize": (2.2 + 0.34 * len(groups.categories), max(3.0, 0.6 + 0.26 * scores.shape[1])),
    }
    axes = sc.pl.dotplot(shown, shown.var_names, "group", ax=ax, show=False, **{**defaults, **kwargs})
    main = axes["mainplot_ax"]
    by_signal, by_group = (main.yaxis, main.xaxis)[:: 1 if kwargs.get("swap_axes", True) else -1]
    for axis, names in ((by_signal, scores.columns), (by_group, groups.categories)):
        axis.set_ticklabels([str(names[int(label.get_text())]) for label in axis.get_ticklabels()])
    return finish(main, show=show)


def _placeholders(names: pd.Index) -> list[str]:
    return np.arange(len(names)).astype(str).tolist()
