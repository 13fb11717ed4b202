"""The signals, their scores, and the data that they rebuild."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from anndata import AnnData

from .. import _store
from .._arguments import require_count
from .._docs import with_shared_text
from .._inputs import column_names, complete_column, gene_positions
from .._matrix import spread_cells
from .._messages import warn
from .._resources.limits import require_memory
from .._stats.removal import share_left, without_activity, without_covariates
from .._types import Floats

_NOTABLE_SHARE_LEFT = 0.25
_CELLS_TO_JUDGE_BY = 20_000


@with_shared_text
def signals(
    adata: AnnData, *, n_top_genes: int = 5, gene_symbols: str | None = None, key: str | None = None
) -> pd.DataFrame:
    """Summarise the signals.

    Returns
    -------
    One row for each signal. The columns are:

    `n_dims`, `n_genes`
        Its dimension, and the number of genes that carry it.
    `threshold`, `projection_score`
        The cut that selects those genes, and their Projection Score.
    `noise_ratio`
        The evidence for the signal, over the most that noise could give. It is above 1 if the signal stands out.
    `variance_ratio`
        Its share of the variance of the weighted matrix, summed over its components.
    `depth_correlation`
        The correlation with the number of genes detected. Near 1 or -1, the signal is sequencing depth or cell size.
    `top_genes`
        Those that rise with the most evidence, joined with commas; "(down)" marks one that falls. For the paper's
        flavor, those with the largest loadings.

    Examples
    --------
    {fitted_cells}
    >>> table = sm.get.signals(adata)
    """
    require_count("n_top_genes", n_top_genes)
    stored = _store.read(adata, key, gene_symbols)
    result = stored.result
    of_signal = [result.components(signal) for signal in range(len(result.signals))]
    columns = {name: [getattr(signal, name) for signal in result.signals] for name in _store.SIGNAL_COLUMNS}
    table = pd.DataFrame(columns).rename_axis("signal")
    table["variance_ratio"] = [result.variance_ratio[components].sum() for components in of_signal]
    table["depth_correlation"] = [max(result.depth_correlation[components], key=abs) for components in of_signal]
    table["top_genes"] = [stored.listed(stored.top_genes(i, n_top_genes), *of_signal[i]) for i in table.index]
    return table


@with_shared_text
def genes(
    adata: AnnData,
    signals: _store.Choice = None,
    *,
    selected_only: bool = True,
    gene_symbols: str | None = None,
    key: str | None = None,
) -> pd.DataFrame:
    """List the genes of some signals (by default, all). `selected_only=False` lists every gene for each.

    Parameters
    ----------
    selected_only
        False lists every gene, and not only those that were selected.

    Returns
    -------
    One row for each component and gene: `signal`, `component`, `gene`, `loading`, `selected`, `effect` (the change
    in X for one standard deviation of the component) and `evidence` (its t statistic). The strongest evidence
    comes first, or for the paper's flavor the largest loading.

    Examples
    --------
    {fitted_cells}
    >>> table = sm.get.genes(adata, 0)
    """
    stored = _store.read(adata, key, gene_symbols)
    result, tables = stored.result, []
    by_gene = {} if "effects" in result.lacks else {"effect": result.effects, "evidence": result.evidence}
    for signal in _store.chosen_signals(stored, signals):
        selected = result.selected[:, signal]
        for component in result.components(signal):
            rows = np.flatnonzero(selected) if selected_only else np.arange(len(selected))
            rows = rows[np.argsort(-np.abs(result.ranking[rows, component]), kind="stable")]
            columns = {
                "gene": stored.names[rows],
                "loading": result.loadings[rows, component],
                "selected": selected[rows],
            }
            columns |= {name: values[rows, component] for name, values in by_gene.items()}
            tables.append(pd.DataFrame({"signal": signal, "component": component, **columns}))
    return pd.concat(tables, ignore_index=True)


@with_shared_text
def scores(
    adata: AnnData,
    signals: _store.Choice = None,
    *,
    without: _store.Choice = None,
    without_programs: _store.Choice = None,
    without_obs: str | Sequence[str] | None = None,
    n_top_genes: int = 3,
    gene_symbols: str | None = None,
    key: str | None = None,
) -> pd.DataFrame:
    """Return the cells' scores on some signals (by default, all), or without some signals or programs.

    `adata.obsm["X_rest"] = scores(adata, without_programs=[2, "cell cycle"]).to_numpy()` is an embedding that ignores
    row 2 of the table of `programs`, and the rows with that name. What they add is subtracted from every score, and a
    signal that was mostly theirs is left out. The subtraction was fixed by the run, so a cell gets the same scores in a
    subset or when projected. A warning tells if over a quarter of a program can still be predicted, because other
    programs go with it.

    Parameters
    ----------
    without
        Signals to leave out, chosen as in `signals`.
    without_programs
        Programs to take out of the scores, by number, name, label or mask.
    without_obs
        Columns of `obs`, of numbers or labels, to regress out of the scores, in place of `sc.pp.regress_out`. Unlike
        the rest, this is fitted to the object's cells.

    Returns
    -------
    Cells x components, in columns named like "3: ISG15, IFI6, MX1". The dimensions of a signal that has several
    are numbered "3.0", "3.1" and so on.

    Examples
    --------
    {fitted_cells}
    >>> adata.obsm["X_rest"] = sm.get.scores(adata, without=0).to_numpy()
    """
    require_count("n_top_genes", n_top_genes)
    stored = _store.read(adata, key, gene_symbols)
    dropped = [] if _chooses_nothing(without) else _store.chosen_signals(stored, without)
    values, removed = stored.result.scores, []
    if not _chooses_nothing(without_programs):
        fitted = _store.StoredPrograms(stored)
        removed = fitted.chosen(without_programs)
        values, used_up = _without(fitted, removed)
        dropped += used_up
    if without_obs is not None:
        covariates = [complete_column(adata, name, "without_obs") for name in column_names(without_obs, "without_obs")]
        values = without_covariates(values, covariates)
    kept = [signal for signal in _store.chosen_signals(stored, signals) if signal not in dropped]
    components = [component for signal in kept for component in stored.result.components(signal)]
    if not components:
        raise ValueError("`without` leaves no signal. Keep at least one.")
    if removed:
        _report_what_is_left(fitted, removed, values[:, components])
    labels = [stored.label(component, n_top_genes) for component in components]
    return pd.DataFrame(values[:, components], index=adata.obs_names, columns=labels, copy=False)


def _without(fitted: _store.StoredPrograms, programs: list[int]) -> tuple[Floats, list[int]]:
    """Return the scores without these programs, and the signals that this uses up."""
    scores, signal = fitted.stored.result.scores, fitted.stored.result.component_signal
    if fitted.are_components:
        is_kept = ~np.isin(np.arange(fitted.size), programs)
        return scores * is_kept, np.setdiff1d(signal, signal[is_kept]).tolist()
    return without_activity(scores, signal, fitted.activity(programs), programs, fitted.needed("moments"))


def _chooses_nothing(choice: _store.Choice) -> bool:
    items = [] if choice is None else _store.as_items(choice)
    return all(item is pd.NA or (isinstance(item, bool | np.bool_) and not item) for item in items)


def _report_what_is_left(fitted: _store.StoredPrograms, programs: list[int], rest: Floats) -> None:
    cells = spread_cells(len(rest), _CELLS_TO_JUDGE_BY)
    if len(cells) <= rest.shape[1]:
        return
    shares = share_left(rest[cells], fitted.activity(programs)[cells])
    if left := [
        f"{shares[i]:.0%} of {fitted.label(programs[i], 3)!r}" for i in np.flatnonzero(shares > _NOTABLE_SHARE_LEFT)
    ]:
        warn(
            f"The remaining scores still predict {', and '.join(left)}, because other programs go with that. "
            "Look for them in `get.activity(adata).corr()`, and leave them out too if they are unwanted."
        )


@with_shared_text
def denoised(
    adata: AnnData,
    signals: _store.Choice = None,
    *,
    genes: str | Sequence[str] | None = None,
    gene_symbols: str | None = None,
    key: str | None = None,
) -> pd.DataFrame:
    """Rebuild the data from some signals (by default, all), for some genes (by default, all).

    Parameters
    ----------
    genes
        The names of the genes to rebuild. None is all.

    Returns
    -------
    A dense cells x genes table on the log scale of the run: each gene's mean plus those signals. After a run with
    `batch_key` it is built from the unaligned scores. A gene that had only missing values is NaN.

    Examples
    --------
    {fitted_cells}
    >>> values = sm.get.denoised(adata, genes=["CST3", "NKG7"])
    """
    stored = _store.read(adata, key, gene_symbols)
    components = stored.result.components(*_store.chosen_signals(stored, signals))
    columns = np.arange(len(stored.names)) if genes is None else gene_positions(stored.genes, genes, gene_symbols)
    require_memory(8 * adata.n_obs * len(columns), "The denoised matrix", "Ask for fewer `genes`.")
    if stored.result.ranks_by_evidence:
        per_score = stored.result.effects[np.ix_(columns, components)] / stored.result.score_deviations[components]
    else:
        per_score = stored.result.loadings[np.ix_(columns, components)] / stored.result.score_scale[components]
        per_score /= stored.result.weight[columns, None]
    values = stored.result.linear_scores[:, components] @ per_score.T
    values += stored.result.mean[columns]
    if stored.result.params.get("allow_missing") and stored.result.params["zero_center"]:
        values[:, (stored.result.mean[columns] == 0) & ~stored.result.loadings[columns].any(axis=1)] = np.nan
    return pd.DataFrame(values, index=adata.obs_names, columns=stored.names[columns], copy=False)
