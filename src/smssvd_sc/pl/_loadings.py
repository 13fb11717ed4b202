"""`pl.loadings`."""

from collections.abc import Sequence

import matplotlib.pyplot as plt
import numpy as np
from anndata import AnnData
from matplotlib.axes import Axes

from .. import _store
from .._core.options import require_count
from ._common import finish

_COLUMNS = 4
_MOST_TICKS = 6


def loadings(
    adata: AnnData,
    signals: int | Sequence[int] | None = None,
    *,
    n_genes: int = 15,
    color_map: str = "RdBu_r",
    key: str | None = None,
    ax: Axes | None = None,
    show: bool | None = None,
) -> Axes | list[Axes] | None:
    """Plot the largest loadings of some signals (by default, all), one panel of genes x components for each.

    Genes outside the signal's selected subset are named in grey. With `ax`, choose one signal.
    """
    require_count("n_genes", n_genes)
    stored = _store.read(adata, key)
    numbers = stored.signals(signals)
    if ax is not None and len(numbers) > 1:
        raise ValueError("`ax` has room for one signal. Choose it with `signals=`, or leave `ax` out.")
    panels = [ax] if ax is not None else _grid(len(numbers), n_genes)
    for panel, signal in zip(panels, numbers, strict=True):
        _draw(panel, stored, signal, n_genes, color_map)
    return finish(panels[0], show=show) if len(panels) == 1 else finish(panels, show=show)


def _grid(n_panels: int, n_genes: int) -> list[Axes]:
    columns = min(n_panels, _COLUMNS)
    rows = -(-n_panels // columns)
    figure = plt.figure(figsize=(3.2 * columns, (0.9 + 0.16 * n_genes) * rows), layout="constrained")
    return [figure.add_subplot(rows, columns, i + 1) for i in range(n_panels)]


def _draw(ax: Axes, stored: _store.Stored, signal: int, n_genes: int, color_map: str) -> None:
    components, genes = stored.components(signal), stored.top_genes(signal, n_genes)
    if not len(genes):
        raise ValueError(f"No gene of signal {signal} is left. Plot the object as it was before subsetting.")
    values = stored.loadings[np.ix_(genes, components)]
    by_component = np.argsort(np.abs(values).argmax(axis=1), kind="stable")
    genes, values, reach = genes[by_component], values[by_component], np.abs(values).max()
    image = ax.imshow(values, cmap=color_map, vmin=-reach, vmax=reach, aspect="auto", interpolation="nearest")
    ax.figure.colorbar(image, ax=ax).ax.tick_params(labelsize=8)
    ax.set_yticks(range(len(genes)), stored.adata.var_names[genes], fontsize=8)
    for label, selected in zip(ax.get_yticklabels(), stored.selected[genes, signal], strict=True):
        label.set_color("black" if selected else "grey")
    ticks = np.arange(0, len(components), -(-len(components) // _MOST_TICKS))
    ax.set_xticks(ticks, [str(component) for component in components[ticks]], fontsize=8)
    ax.set(xlabel="component", title=f"Signal {signal}")
