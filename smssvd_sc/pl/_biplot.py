"""`pl.biplot`."""

from collections.abc import Sequence
from numbers import Integral
from typing import Any

import numpy as np
import pandas as pd
import scipy.sparse as sp
from anndata import AnnData
from matplotlib.axes import Axes

from .. import _store
from .._arguments import require_count
from .._docs import with_shared_text
from .._inputs import column, gene_positions
from .._matrix import map_rows
from .._types import Floats
from ._common import SCANPY_PLOTS, axes_for, finish, stand_in

_SELECTED: dict[str, Any] = {"color": "#b2182b", "edgecolors": "white", "linewidths": 0.25, "zorder": 2}
_OTHER: dict[str, Any] = {"s": 12, "color": "#f4c7c3", "linewidths": 0, "zorder": 0}
_LABEL_WIDTH, _LABEL_HEIGHT = 0.3, 0.07


@with_shared_text
def biplot(
    adata: AnnData,
    signal: int | str = 0,
    *,
    components: Sequence[int] | None = None,
    color: str | None = None,
    n_labels: int = 10,
    gene_symbols: str | None = None,
    key: str | None = None,
    ax: Axes | None = None,
    show: bool | None = None,
) -> Axes | None:
    """Plot cells (dots) and genes (triangles) together, each scaled to fill the axes, as the paper does.

    The genes that were selected for `signal` are in full colour, and the rest pale.

    Parameters
    ----------
    signal
        The signal to show, by number or label.
    components
        The two components to show. By default the signal's first two, or its only one and a neighbour.
    color
        A column of `obs` or a gene, to colour the cells by.
    n_labels
        How many of the outermost genes to name.

    Examples
    --------
    {fitted_cells}
    >>> sm.pl.biplot(adata, 0, color="bulk_labels")
    """
    require_count("n_labels", n_labels, least=0)
    stored = _store.read(adata, key, gene_symbols)
    signal = _store.one_signal(stored, signal)
    pair = _component_pair(stored, signal, components)
    cells, genes = _filling(stored.result.scores[:, pair]), _filling(stored.result.sizes[:, pair])
    selected, shown = stored.result.selected[:, signal], _cells_to_show(stored, cells, color)

    ax = axes_for(ax, 5.5 if color is None else 7.5, 5)
    size = float(np.clip(30_000 / adata.n_obs, 1.5, 50))
    SCANPY_PLOTS.embedding(shown, "biplot", color=color, size=size, na_color="black", ax=ax, show=False)
    gene_size = np.clip(6_000 / max(1, selected.sum()), 8, 30)  # a large subset must not hide the cells
    for chosen, style in ((~selected, _OTHER), (selected, {**_SELECTED, "s": gene_size})):
        ax.scatter(*genes[chosen].T, marker="^", rasterized=True, **style)
    _name_outermost(ax, genes, stored.names, n_labels)
    x_label, y_label = (f"component {c} (signal {stored.result.component_signal[c]})" for c in pair)
    ax.set(xlabel=x_label, ylabel=y_label, title=f"Signal {signal}" + ("" if color is None else f", cells by {color}"))
    ax.margins(0.1)
    return finish(ax, show=show)


def _component_pair(stored: _store.Stored, signal: int, components: Sequence[int] | None) -> list[int]:
    n_comps = len(stored.result.component_signal)
    if n_comps < 2:
        raise ValueError("A biplot needs two components, and this result has one. Run with a higher `n_comps`.")
    if components is None:
        first = int(stored.result.components(signal)[0])
        return [first, first + 1 if first + 1 < n_comps else first - 1]
    if np.shape(components) != (2,) or not all(isinstance(c, Integral) and 0 <= c < n_comps for c in components):
        raise ValueError(f"`components` must be two numbers from 0 to {n_comps - 1}, not {components!r}.")
    return list(components)


def _filling(points: Floats) -> Floats:
    reach = np.abs(points).max(axis=0, initial=0)
    return points / np.where(reach > 0, reach, 1)


def _cells_to_show(stored: _store.Stored, positions: Floats, color: str | None) -> AnnData:
    adata = stored.adata
    shown = stand_in(adata.n_obs, {"biplot": positions})
    if color is None:
        return shown
    if color in adata.obs.columns:
        shown.obs[color] = column(adata, "obs", color, "color").array
    elif color in stored.names:
        gene = gene_positions(stored.genes, color, stored.gene_symbols)[:1]
        blocks = map_rows(_store.log_values(stored, stored.genes).source, gene, sp.csr_array, "gene")
        shown.obs[color] = sp.vstack(blocks).toarray()[:, 0]
    else:
        raise KeyError(f"`color` must name a column of `adata.obs` or a gene, and {color!r} is neither.")
    if f"{color}_colors" in adata.uns:
        shown.uns[f"{color}_colors"] = np.asarray(adata.uns[f"{color}_colors"]).tolist()
    return shown


def _name_outermost(ax: Axes, genes: Floats, names: pd.Index, n_labels: int) -> None:
    """Name genes from the outside in, passing over those whose label would cover another."""
    named: list[int] = []
    for gene in np.argsort(-np.square(genes).sum(axis=1))[: 20 * n_labels]:
        covers = (np.abs(genes[named] - genes[gene]) < (_LABEL_WIDTH, _LABEL_HEIGHT)).all(axis=1)
        if len(named) < n_labels and not covers.any():
            named.append(gene)
    for gene in named:
        box = {"facecolor": "white", "alpha": 0.7, "linewidth": 0, "pad": 0.5}
        position = tuple(genes[gene])
        ax.annotate(names[gene], position, (0, 4), textcoords="offset points", ha="center", size=8, bbox=box)
