"""`pl.overview`."""

import numpy as np
from anndata import AnnData
from matplotlib.axes import Axes

from .. import _store, get
from .._docs import with_shared_text
from ._common import axes_for, finish, plural

_MOST_ON_A_LINEAR_AXIS = 20


@with_shared_text
def overview(
    adata: AnnData,
    *,
    n_top_genes: int = 4,
    color: str = "C0",
    gene_symbols: str | None = None,
    key: str | None = None,
    ax: Axes | None = None,
    show: bool | None = None,
) -> Axes | None:
    """Plot every signal as a bar of variance, one segment for each dimension, with its size and top genes.

    Signals that do not stand out from noise are pale.

    Parameters
    ----------
    {adata}
    {n_top_genes}
    color
        The colour of the bars.
    {gene_symbols}
    {key}
    {ax}

    Examples
    --------
    {fitted_cells}
    >>> sm.pl.overview(adata)
    """
    stored = _store.read(adata, key)
    table = get.signals(adata, n_top_genes=n_top_genes, gene_symbols=gene_symbols, key=key)
    ax = axes_for(ax, 8.5, 1.2 + 0.2 * len(table))
    for signal, noise_ratio in table["noise_ratio"].items():
        shares = stored.result.variance_ratio[stored.result.components(signal)]
        alpha = 0.35 if noise_ratio <= 1 else 1
        ax.barh(signal, shares, left=np.cumsum(shares) - shares, color=color, alpha=alpha, edgecolor="white", lw=0.3)
    sizes = [f"{row.Index}: {plural(row.n_dims, 'dim')}, {plural(row.n_genes, 'gene')}" for row in table.itertuples()]
    ax.set_yticks(table.index, sizes, fontsize=9)
    for signal, names in table["top_genes"].items():
        ax.text(1.02, signal, names, transform=ax.get_yaxis_transform(), va="center", fontsize=9)
    if len(table) > _MOST_ON_A_LINEAR_AXIS:  # or all but a few bars would be too short to see
        ax.set_xscale("function", functions=(lambda x: np.sqrt(np.abs(x)), np.square))
        ax.set_xlim(left=0)
        unit = 10 ** np.floor(np.log10(longest := table["variance_ratio"].max()))
        ax.set_xticks(longest // unit * unit * np.array([0, 0.1, 0.5, 1]))
        ax.tick_params(axis="x", top=True, labeltop=True)
    ax.xaxis.set_major_formatter(lambda share, _: f"{100 * share:.3g}%")
    ax.set(xlabel="share of variance", ylabel="signal", ylim=(len(table) - 0.4, -0.6))
    return finish(ax, show=show)
