"""Genes in the forms that enrichment tools take."""

import numpy as np
import pandas as pd
from anndata import AnnData

from .. import _store
from .._arguments import require_choice
from .._docs import with_shared_text
from ._signals import genes


@with_shared_text
def gene_sets(
    adata: AnnData,
    signals: _store.Choice = None,
    *,
    programs: _store.Choice = None,
    direction: str = "up",
    gene_symbols: str | None = None,
    key: str | None = None,
) -> dict[str, list[str]]:
    """Return each component's selected genes, strongest first, for over-representation tests such as gseapy's.

    The keys are the column names of `scores`. With `programs`, the sets are the genes of programs instead, which all
    go up, under the column names of `activity`.

    Parameters
    ----------
    direction
        Keep the genes that go "up" with a component, those that go "down", or "both".

    Examples
    --------
    {fitted_cells}
    >>> sets = sm.get.gene_sets(adata, programs=True)
    """
    require_choice("direction", direction, ("up", "down", "both"))
    stored = _store.read(adata, key, gene_symbols)
    if _store.wants_programs(signals, programs):
        if direction == "down":
            raise ValueError("A program's genes all go up. For those that fall, use `gene_scores`.")
        fitted = _store.StoredPrograms(stored)
        return {fitted.label(program, 3): fitted.gene_names(program) for program in fitted.chosen(programs)}
    sets = {}
    for component, rows in genes(adata, signals, gene_symbols=gene_symbols, key=key).groupby("component", sort=False):
        rises = rows["evidence" if stored.result.ranks_by_evidence else "loading"] > 0
        kept = rows if direction == "both" else rows[rises == (direction == "up")]
        sets[stored.label(component, 3)] = kept["gene"].drop_duplicates().tolist()
    return sets


@with_shared_text
def gene_scores(
    adata: AnnData,
    signals: _store.Choice = None,
    *,
    programs: _store.Choice = None,
    gene_symbols: str | None = None,
    key: str | None = None,
) -> pd.DataFrame:
    """Return the evidence for every gene, as decoupler takes it; one row is a ranking for `gseapy.prerank`.

    Returns
    -------
    Components x genes, with rows named like the columns of `scores`. Masked and constant genes are left out, and
    of genes that share a name the strongest stays. The paper's flavor gives loadings. `programs` (True for all, or
    some numbers) gives programs x genes instead: each gene's t, once its other programs are taken out.

    Examples
    --------
    {fitted_cells}
    >>> ranking = sm.get.gene_scores(adata, programs=True).iloc[0].sort_values()
    """
    stored = _store.read(adata, key, gene_symbols)
    if _store.wants_programs(signals, programs):
        fitted = _store.StoredPrograms(stored)
        ranking, rows = fitted.programs.evidence, fitted.chosen(programs)
        labels = [fitted.label(program, 3) for program in rows]
    else:
        ranking, chosen = stored.result.ranking, _store.chosen_signals(stored, signals)
        rows = [component for signal in chosen for component in stored.result.components(signal)]
        labels = [stored.label(component, 3) for component in rows]
    strength = np.abs(stored.result.ranking).max(axis=1)
    order = np.argsort(-strength, kind="stable")
    kept = np.sort(order[~stored.names[order].duplicated() & (strength[order] > 0)])
    values = ranking[kept][:, rows].T.astype(np.float64)
    return pd.DataFrame(values, index=labels, columns=stored.names[kept])
