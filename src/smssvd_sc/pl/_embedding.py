"""`pl.embedding`."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import scanpy as sc
from anndata import AnnData
from matplotlib.axes import Axes
from matplotlib.colors import CenteredNorm

from .. import _store
from .._core.options import require_count
from .._messages import first_few
from ._common import finish, panels_for, stand_in, standard_scores

_SIGNALS_BY_DEFAULT = 12
_BRIGHTEST_CELLS = 5


def embedding(
    adata: AnnData,
    basis: str = "umap",
    signals: int | Sequence[int] | None = None,
    *,
    n_top_genes: int = 3,
    ncols: int = 4,
    gene_symbols: str | None = None,
    key: str | None = None,
    ax: Axes | None = None,
    show: bool | None = None,
    **kwargs: Any,
) -> Axes | list[Axes] | None:
    """Show where signals (by default, the first 12) are active: a panel for each component, titled by its genes.

    Colours are standard deviations from the median cell.

    Parameters
    ----------
    basis
        An embedding in `obsm`, with or without its "X_": "umap", "tsne", "spatial".
    kwargs
        Passed to `sc.pl.embedding`, such as `size` or `color_map`.
    """
    require_count("ncols", ncols)
    stored = _store.read(adata, key, gene_symbols)
    if (name := next((name for name in (basis, f"X_{basis}") if name in adata.obsm), None)) is None:
        raise KeyError(
            f"There is no embedding {basis!r}. Run `sc.tl.umap`, or use one of: {first_few(adata.obsm, 10)}."
        )
    chosen = stored.signals(None)[:_SIGNALS_BY_DEFAULT] if signals is None else signals
    scores = standard_scores(stored, chosen, n_top_genes, key)
    shown = stand_in(adata.n_obs, {basis: np.asarray(adata.obsm[name])})
    panels = panels_for(ax, scores.shape[1], ncols, 3.6, 3.0)
    defaults: dict[str, Any] = {"frameon": False, "size": float(np.clip(40_000 / adata.n_obs, 0.5, 60))}
    if "cmap" not in kwargs:
        defaults["color_map"] = "coolwarm"  # grey at zero, so that cells without the signal stay visible
    for panel, (label, values) in zip(panels, scores.items(), strict=True):
        shown.obs["score"] = values.to_numpy()
        # A few cells must not use up the colours, and yet a state of a few cells must show.
        reach = np.sort(np.abs(values))[-min(len(values), max(_BRIGHTEST_CELLS, len(values) // 1000))]
        scale = {} if kwargs.keys() & {"vmin", "vmax", "vcenter", "norm"} else {"norm": CenteredNorm(0, reach or 1)}
        sc.pl.embedding(shown, basis, color="score", ax=panel, show=False, **{**defaults, **scale, **kwargs})
        panel.set_title(str(label), fontsize=10)
        if basis == "spatial":
            panel.set_aspect("equal")
    return finish(panels[0], show=show) if len(panels) == 1 else finish(panels, show=show)
