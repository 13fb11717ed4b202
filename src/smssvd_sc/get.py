"""Tables from a stored result. `key` is the `key_added` of the run, and signals and components count from 0."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from anndata import AnnData

from . import _store
from ._core.options import require_count
from ._inputs import gene_positions
from ._memory import require_memory

__all__ = ["denoised", "genes", "signals"]


def signals(adata: AnnData, *, n_top_genes: int = 5, key: str | None = None) -> pd.DataFrame:
    """Summarise the signals.

    Returns
    -------
    One row for each signal: `n_dims`, `n_genes` (the size of its subset), `threshold`, `projection_score`,
    `noise_ratio` (above 1 if it stands out from noise), `variance_ratio` (summed over its components),
    `depth_correlation` (the strongest among them), and `top_genes` (by loading, joined with commas).
    """
    require_count("n_top_genes", n_top_genes)
    stored = _store.read(adata, key)
    summary, numbers = stored.summary, stored.signals(None)
    table = pd.DataFrame({name: summary["signals"][name] for name in _store.SIGNAL_FIELDS}).rename_axis("signal")
    table["variance_ratio"] = [summary["variance_ratio"][stored.components(i)].sum() for i in numbers]
    table["depth_correlation"] = [max(summary["depth_correlation"][stored.components(i)], key=abs) for i in numbers]
    table["top_genes"] = [", ".join(adata.var_names[stored.top_genes(i, n_top_genes)]) for i in numbers]
    return table


def genes(
    adata: AnnData, signals: int | Sequence[int] | None = None, *, selected_only: bool = True, key: str | None = None
) -> pd.DataFrame:
    """List the genes of some signals (by default, all) with their loadings.

    Every gene has a loading; `selected_only` keeps those in the subset that the signal was found in.

    Returns
    -------
    One row for each component and gene, largest loadings first: `signal`, `component`, `gene`, `loading` and
    `selected`.
    """
    stored = _store.read(adata, key)
    tables = []
    for signal in stored.signals(signals):
        selected = stored.selected[:, signal]
        for component in stored.components(signal):
            loadings = stored.loadings[:, component]
            order = np.argsort(-np.abs(loadings), kind="stable")
            order = order[selected[order]] if selected_only else order
            columns = {"gene": adata.var_names[order], "loading": loadings[order], "selected": selected[order]}
            tables.append(pd.DataFrame({"signal": signal, "component": component, **columns}))
    return pd.concat(tables, ignore_index=True)


def denoised(
    adata: AnnData,
    signals: int | Sequence[int] | None = None,
    *,
    genes: str | Sequence[str] | None = None,
    key: str | None = None,
) -> pd.DataFrame:
    """Rebuild the data from some signals (by default, all), for some genes (by default, all).

    Returns
    -------
    A dense cells x genes table in the units of the input: each gene's mean plus those signals.
    """
    stored = _store.read(adata, key)
    components = stored.components(*stored.signals(signals))
    columns = np.arange(adata.n_vars) if genes is None else gene_positions(adata, genes)
    require_memory(8 * adata.n_obs * len(columns), "The denoised matrix", "Ask for fewer `genes`.")
    unscaled = stored.scores[:, components] / stored.summary["score_scale"][components]
    values = unscaled @ (stored.loadings[np.ix_(columns, components)] / stored.weight[columns, None]).T
    values += stored.mean[columns]
    return pd.DataFrame(values, index=adata.obs_names, columns=adata.var_names[columns], copy=False)
