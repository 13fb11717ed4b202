"""`pl.dotplot`."""

from collections.abc import Sequence
from typing import Any

import matplotlib as mpl
import numpy as np
import pandas as pd
import scanpy as sc
from anndata import AnnData
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from scipy.cluster.hierarchy import leaves_list, linkage

from .. import _store
from .._docs import with_shared_text
from .._inputs import group_labels
from .._types import Ints
from ._common import SCANPY_PLOTS, closing_on_error, finish, refuse, save_figure
from ._values import values_to_show

_FOR_SIGNALS = {"vmax": 4.0, "colorbar_title": "Their mean score\n(standard deviations)"}
_FOR_PROGRAMS = {"vmax": 1.5, "colorbar_title": "Their mean\nactivity"}


@with_shared_text
def dotplot(
    adata: AnnData,
    groupby: str | Sequence[str],
    signals: _store.Choice = None,
    *,
    programs: _store.Choice = None,
    n_top_genes: int = 3,
    gene_symbols: str | None = None,
    key: str | None = None,
    ax: Axes | None = None,
    show: bool | None = None,
    **kwargs: Any,
) -> Any:
    """Plot programs or signals (by default, all signals) against the groups of one or more columns of `obs`.

    A dot's size is the share of the group's cells that are active, and its colour their mean value. A cell type's
    identity is one large dot; a state that many types share is a row of smaller ones. A program is active above 0.5.
    A signal is active 1.5 standard deviations above the run's mean, or from the mean itself if the run's cells fell
    into two large groups. Unless you choose the rows, both rows and groups are ordered into blocks; an ordered
    categorical keeps its order.

    Parameters
    ----------
    groupby
        A column of `obs` with groups of cells, such as clusters or types.
    programs
        True for all programs, or their numbers.
    kwargs
        Options of `sc.pl.dotplot`, such as `categories_order`, `save` or `return_fig`. `expression_cutoff` sets the
        level of activity; for signals, in standard deviations. `dendrogram=True` clusters the groups by these values.

    Examples
    --------
    {fitted_cells}
    >>> sm.pl.dotplot(adata, "bulk_labels", programs=True)
    """
    refuse(kwargs, "pl.dotplot", ("layer", "use_raw", "var_names", "num_categories"))
    if isinstance(kwargs.get("dendrogram"), str):
        raise ValueError("`pl.dotplot` cannot use a stored dendrogram. Pass `dendrogram=True`, or `categories_order`.")
    stored, groups = _store.read(adata, key, gene_symbols), group_labels(adata, groupby)
    values = values_to_show(stored, signals, programs, n_top_genes)
    table, save, lazy = values.table[groups.notna()], kwargs.pop("save", None), kwargs.pop("return_fig", False)
    active = table > values.origin + kwargs.pop("expression_cutoff", values.cutoff)

    def texts(names: Any) -> list[str]:
        # A plot that is drawn after we return will look for formulas.
        return [str(name).replace("$", r"\$") if lazy else str(name) for name in names]

    if programs is True or (not values.are_programs and signals is None):
        group_order, columns = _blocks(active.groupby(groups.dropna(), observed=True).mean())
        table, active = table.iloc[:, columns], active.iloc[:, columns]
        if kwargs.get("categories_order") is None and not kwargs.get("dendrogram") and not groups.ordered:
            kwargs["categories_order"] = group_order
    shown = AnnData(np.where(active, table.clip(lower=1e-6), 0), var=pd.DataFrame(index=texts(table.columns)))
    shown.obs["group"] = groups.dropna().rename_categories(texts(groups.categories))
    if kwargs.get("categories_order") is not None:
        kwargs["categories_order"] = order = texts(kwargs["categories_order"])
        if sorted(order) != sorted(texts(groups.categories)):
            raise ValueError(f"`categories_order` must list each group once: {', '.join(texts(groups.categories))}.")
    if kwargs.get("dendrogram"):
        sc.tl.dendrogram(shown, "group", var_names=list(shown.var_names))
    options = {
        "mean_only_expressed": True,
        "vmin": 0,
        "dot_max": 1,
        "swap_axes": True,
        "size_title": "Active\ncells (%)",
    }
    options |= _FOR_PROGRAMS if values.are_programs else _FOR_SIGNALS
    if "norm" in kwargs:
        del options["vmin"], options["vmax"]

    with closing_on_error(), mpl.rc_context({"text.parse_math": False}):
        plot = SCANPY_PLOTS.dotplot(shown, shown.var_names, "group", ax=ax, return_fig=True, **options | kwargs)
        if lazy:
            return plot
        main = plot.get_axes()["mainplot_ax"]
        finish(main, show=False)
        if ax is None:
            _fit_around_labels(main.figure)
        save_figure(main.figure, "dotplot_", save)
    return finish(main, show=show)


def _blocks(shares: pd.DataFrame) -> tuple[list[Any], Ints]:
    """Put like groups side by side, and each column of `shares` with the group where it is highest."""
    if len(shares) > 2:
        shares = shares.iloc[leaves_list(linkage(shares, "average", optimal_ordering=True))]
    return shares.index.tolist(), np.lexsort((-shares.max().to_numpy(), shares.to_numpy().argmax(axis=0)))


def _fit_around_labels(figure: Figure) -> None:
    """Resize the margins and keep the axes' size. scanpy leaves too little room for long names."""
    drawn, frame, (width, height) = figure.get_tightbbox().padded(0.1), figure.subplotpars, figure.get_size_inches()
    left, right = ((edge * width - drawn.x0) / drawn.width for edge in (frame.left, frame.right))
    bottom, top = ((edge * height - drawn.y0) / drawn.height for edge in (frame.bottom, frame.top))
    figure.set_size_inches(drawn.width, drawn.height)
    figure.subplots_adjust(left, bottom, right, top)
