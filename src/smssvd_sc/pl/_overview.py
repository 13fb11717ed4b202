"""`pl.overview`."""

import numpy as np
from anndata import AnnData
from matplotlib.axes import Axes
from matplotlib.ticker import PercentFormatter

from .. import _store, get
from ._common import axes_for, finish, plural


def overview(
    adata: AnnData,
    *,
    n_top_genes: int = 4,
    color: str = "C0",
    key: str | None = None,
    ax: Axes | None = None,
    show: bool | None = None,
) -> Axes | None:
    """Plot every signal as a bar of variance, one segment for each dimension, with its subset size and top genes.

    `color` is the colour of the bars. Signals that do not stand out from noise are pale.
    """
    stored, table = _store.read(adata, key), get.signals(adata, n_top_genes=n_top_genes, key=key)
    ax = axes_for(ax, 8.5, 1.2 + 0.26 * len(table))
    for signal, noise_ratio in table["noise_ratio"].items():
        shares = stored.summary["variance_ratio"][stored.components(signal)]
        alpha = 0.35 if noise_ratio <= 1 else 1
        ax.barh(signal, shares, left=np.cumsum(shares) - shares, color=color, alpha=alpha, edgecolor="white", lw=0.3)
    sizes = [f"{row.Index}: {plural(row.n_dims, 'dim')}, {plural(row.n_genes, 'gene')}" for row in table.itertuples()]
    ax.set_yticks(table.index, sizes, fontsize=9)
    for signal, names in table["top_genes"].items():
        ax.text(1.02, signal, names, transform=ax.get_yaxis_transform(), va="center", fontsize=9)
    ax.xaxis.set_major_formatter(PercentFormatter(1))
    ax.set(xlabel="share of variance", ylabel="signal", ylim=(len(table) - 0.4, -0.6))
    return finish(ax, show=show)
