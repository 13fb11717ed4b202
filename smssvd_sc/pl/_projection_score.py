"""`pl.projection_score`."""

import numpy as np
from anndata import AnnData
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from .. import _store
from .._docs import with_shared_text
from ._common import axes_for, finish, plural

_MOST_TICKS = 9


@with_shared_text
def projection_score(
    adata: AnnData,
    signal: int | str = 0,
    *,
    color_map: str = "viridis",
    key: str | None = None,
    ax: Axes | None = None,
    show: bool | None = None,
) -> Axes | None:
    """Plot a signal's Projection Score against threshold and dimension, with a star on the chosen pair.

    For a gene program, thresholds are fractions of its top gene's evidence, and the star marks its selected genes.
    In the paper's flavor without `n_comps`, it is the best pair that stands out from noise. Neither need be the
    brightest cell.

    Parameters
    ----------
    {adata}
    signal
        The signal to show, by number or label.
    {color_map}
    {key}
    {ax}

    Examples
    --------
    {fitted_cells}
    >>> sm.pl.projection_score(adata, 0)
    """
    stored = _store.read(adata, key)
    signal = _store.one_signal(stored, signal)
    chosen = stored.result.signals[signal]
    if (surface := chosen.surface) is None:
        raise ValueError("These signals came from a `subspace` function and have no score. Run without `subspace`.")
    thresholds, n_genes, scores = surface.thresholds[::-1], surface.n_genes[::-1], surface.scores[::-1]

    ax = axes_for(ax, 6.5, 4)
    extent = (-0.5, len(thresholds) - 0.5, 0.5, scores.shape[1] + 0.5)
    image = ax.imshow(scores.T, cmap=color_map, origin="lower", aspect="auto", extent=extent, interpolation="nearest")
    ax.figure.colorbar(image, ax=ax, label="Projection Score")
    column = np.abs(thresholds - chosen.threshold).argmin()
    ax.plot(column, chosen.n_dims, "*", color="red", markeredgecolor="white", markersize=16, clip_on=False)
    ticks = np.unique(np.linspace(0, len(thresholds) - 1, _MOST_TICKS).round().astype(int))
    ax.set_xticks(ticks, [f"{thresholds[i]:.3g}\n({n_genes[i]:,})" for i in ticks], fontsize="x-small")
    ax.yaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
    title = f"Signal {signal}: {plural(chosen.n_dims, 'dimension')}, {plural(chosen.n_genes, 'gene')}"
    ax.set(xlabel="threshold (genes kept)", ylabel="dimension", title=title)
    return finish(ax, show=show)
