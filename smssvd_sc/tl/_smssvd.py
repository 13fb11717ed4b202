"""`tl.smssvd`."""

from collections.abc import Sequence
from dataclasses import replace
from datetime import datetime
from inspect import signature
from typing import Any

import numpy as np
import scanpy as sc
from anndata import AnnData
from numpy.typing import ArrayLike, DTypeLike
from scanpy import logging as logg

from .. import _inputs, _store
from .._arguments import as_batches, as_gene_weights, as_groups, as_mask, as_thresholds
from .._core.input.options import MIN_AUTO_COMPS, NullKind, Options, Seed, SubspaceChooser, seed_from
from .._core.run import run
from .._docs import with_shared_text
from .._matrix import as_source
from .._messages import warn
from .._result.decomposition import Decomposition, Flavor

_COMPS_OF_PCA = 50


@with_shared_text
def smssvd(
    adata: AnnData,
    n_comps: int | None = None,
    *,
    flavor: Flavor = "refined",
    layer: str | None = None,
    use_raw: bool | None = None,
    normalize: bool = True,
    mask_var: str | ArrayLike | None = None,
    batch_key: str | Sequence[str] | ArrayLike | None = None,
    within: str | Sequence[str] | ArrayLike | None = None,
    allow_missing: bool = False,
    zero_center: bool = True,
    thresholds: ArrayLike | None = None,
    max_signal_dim: int | None = None,
    max_genes: int | None = None,
    null: NullKind = "analytic",
    n_resamples: int = 10,
    n_refits: int = 0,
    groupby: str | None = None,
    gene_weights: str | ArrayLike | None = None,
    subspace: SubspaceChooser | None = None,
    random_state: Seed = 0,
    rng: Seed = None,
    dtype: DTypeLike = "float32",
    key_added: str | None = None,
    copy: bool = False,
) -> AnnData | None:
    """Find the overlaid signals in the data, with their genes and dimensions, by SubMatrix Selection SVD.

    Use it in place of gene selection, scaling and PCA. The method is that of Henningsson and Fontes (2019,
    Bioinformatics 35:478). The "other parameters" below belong to that paper's search, and are seldom needed for cells.

    Parameters
    ----------
    adata
        Cells x genes: counts, log-normalised values or intensities. The matrix may be dense, sparse, backed or a Dask
        array, and is neither changed nor copied.
    n_comps
        How many components to return. None keeps those that stand out from noise, from 2 to 200 (50 for "paper").
    flavor
        "paper" is the published algorithm, which selects genes by variance. "refined" adapts it to single cells: it
        selects genes by how they vary together, and also reads gene programs off the signals.
    use_raw
        Whether to read `adata.raw`. By default it is read if `X` is scaled or regressed, and the result is then stored
        with the genes of `raw`.
    normalize
        Bring the values to the log scale as they are read, if they are not on it, and leave out features that are no
        measured genes. False takes the matrix as it is, as `flavor="paper"` always does.
    mask_var
        Use only these genes: a boolean column of `var`, a boolean array, or a Series that is matched by name. None
        uses all genes, also when `var["highly_variable"]` exists.
    batch_key
        A column of `obs`, or several whose combinations are the batches. The scores of like cells are then aligned
        across them. Programs and their activities are the same as without it.
    within
        A column of `obs` that names the samples of a cohort, such as the patients, or several. Signals are then chosen
        in the variation within samples, and `get.programs` tells how many samples share each program. A type or a
        response that whole samples have is not seen.
    allow_missing
        Take NaN for a value that was not measured, as in proteomics. Missing values make no signal, and each sample's
        scores are fitted to the values that it has. A matrix with missing values is loaded, dense. A gene or sample
        with under a tenth of the values is left out, with a warning. That a value is missing because it is low is not
        modelled.
    n_refits
        Search this many more times, each on nine tenths of the cells, and report the programs that half of the
        searches agree on, with their `recurrence`. Use 5 before you publish a program. The scores stay the same.
    dtype
        The type of the scores, "float32" or "float64".
    key_added
        "k" stores the result in `obsm["k"]`, `varm["k"]` and `uns["k"]`, and the rest under the prefix `k_`.
        "pca" stands in for scanpy's PCA: `obsm["X_pca"]`, `uns["pca"]`, the projection in `varm["PCs"]` and the
        loadings in `varm["pca_loadings"]`. The default flavor then returns at least 50 components, as scanpy does.

    Other Parameters
    ----------------
    {thresholds}
    max_signal_dim
        The most dimensions that one signal may have.
    {max_genes}
    {null}
    {n_resamples}
    groupby
        A column of `obs`. Genes are then ranked by `|t|` (two groups) or F (more) and searched as the paper does. The
        null is resampled, and `n_comps=None` gives at most one component fewer than there are groups (at least 2).
    gene_weights
        A column of `var`, or an array: each gene's weight in choosing the signals (the paper's diagonal S).
    subspace
        Replaces gene selection: a function `(residual, max_dim)` that gets the dense cells x genes residual and
        returns 1 to `max_dim` columns that span the next signal, or None to stop.

    Returns
    -------
    None, or the copy. These are the main keys, and the manual's page on the stored format has the rest:

    `obsm["X_smssvd"]`
        The scores, cells x components, in the order of their signals. With `batch_key` they are aligned.
    `obsm["smssvd_activity"]`
        How much of each program a cell has, which `get.activity` labels. Not for "paper".
    `varm["smssvd_loadings"]`, `varm["smssvd_projection"]`
        Genes x components: orthonormal loadings, and the coefficients that give the scores from the centred values.
    `varm["smssvd_selected"]`
        Genes x signals: True for the genes that carry each signal.
    `uns["smssvd"]`
        Each signal's dimension and statistics, which `get.signals` shows; the programs, which `get.programs` shows;
        the options as applied; and what was done to the values.

    Examples
    --------
    {fitted_cells}
    >>> sc.pp.neighbors(adata, use_rep="X_smssvd")
    >>> programs = sm.get.programs(adata)
    """
    _inputs.require_writable(adata, copy=copy)
    scores_key = _store.locations(key_added)["scores"][1]
    options = Options(
        n_comps=n_comps,
        min_comps=_COMPS_OF_PCA if key_added == "pca" else MIN_AUTO_COMPS,
        flavor=flavor,
        normalize=normalize,
        allow_missing=allow_missing,
        zero_center=zero_center,
        thresholds=as_thresholds(thresholds),
        max_signal_dim=max_signal_dim,
        max_genes=max_genes,
        null=null,
        n_resamples=n_resamples,
        n_refits=n_refits,
        groups=as_groups(_inputs.column_or_values(adata, "obs", groupby, "groupby"), adata.n_obs),
        batches=as_batches(_inputs.batch_labels(adata, batch_key), adata.n_obs),
        within=as_batches(_inputs.batch_labels(adata, within, "within"), adata.n_obs, "within"),
        subspace=subspace,
        random_state=seed_from(random_state, rng),
        dtype=dtype,
    )
    start = logg.info(f"computing SMSSVD, flavor {flavor!r}")

    def run_on(matrix: Any, genes: Any) -> Decomposition:
        is_raw = genes is not adata
        on_genes = replace(
            options,
            mask=as_mask(_by_gene(adata, genes, mask_var, "mask_var", False), genes.n_vars),
            gene_weights=as_gene_weights(_by_gene(adata, genes, gene_weights, "gene_weights", 0.0), genes.n_vars),
            is_gene=_inputs.expression_features(genes),
            scaled_by=_inputs.recorded_scaling(
                genes, may_undo=is_raw or not _inputs.may_use_raw(adata, layer, use_raw)
            ),
        )
        result = run(as_source(matrix), on_genes, _inputs.gene_names(genes))
        return _from_raw(result, was_asked=bool(use_raw)) if is_raw else result

    result = _inputs.with_the_matrix(adata, layer, use_raw, run_on)
    named = {"layer": layer, "mask_var": mask_var, "groupby": groupby, "gene_weights": gene_weights}
    params: dict[str, object] = {name: value for name, value in named.items() if isinstance(value, str)}
    for argument, value in {"batch_key": batch_key, "within": within}.items():
        if columns := _inputs.batch_columns(adata, value, argument):
            params[argument] = columns[0] if len(columns) == 1 else np.array(columns, dtype=object)
    adata = adata.copy() if copy else adata
    _store.write(adata, replace(result, params={**result.params, **params}), key_added)
    _log_outcome(result, scores_key, start)
    return adata if copy else None


def _by_gene(adata: AnnData, genes: Any, value: Any, argument: str, filler: Any) -> Any:
    """Return a value for each of the `genes`. One that was given for those of `X` alone is extended to `raw`."""
    is_column = isinstance(value, str)
    of_x = value in adata.var.columns if is_column else np.shape(value) == (adata.n_vars,)
    if genes is adata or not of_x or genes.var_names.equals(adata.var_names):
        return _inputs.column_or_values(adata if of_x else genes, "var", value, argument)
    values = np.asarray(_inputs.column_or_values(adata, "var", value, argument))
    rows = _inputs.positions(genes.var_names, adata.var_names)
    return np.where(rows >= 0, values[rows], filler)


def _from_raw(result: Decomposition, *, was_asked: bool) -> Decomposition:
    step = f"`raw` was read, with its {len(result.mean)} genes."
    if not was_asked:
        step = f"`X` is scaled or regressed, so {step}"
        step += " To regress columns of `obs` out, pass `without_obs` to `get.scores`."
        warn(step)
    preparation = replace(result.preparation, steps=f"{step} {result.preparation.steps}".strip())
    return replace(result, preparation=preparation, params={**result.params, "use_raw": True})


def _log_outcome(result: Decomposition, scores_key: str, start: datetime) -> None:
    params, n_comps = result.params, result.scores.shape[1]
    if result.preparation.steps:
        logg.info(f"    {result.preparation.steps}")
    for number, round_ in enumerate(result.rounds, 1):
        logg.info(f"    round {number}, {round_.kind}: accepted {round_.accepted} of {round_.drafted} candidates")
    if params["skipped_thresholds"]:
        skipped, cap = params["skipped_thresholds"], params["max_genes"]
        logg.info(f"    skipped up to {skipped} thresholds a signal, which keep more than max_genes={cap} genes")
    # Without this argument, scanpy would silently compute an ordinary PCA. Version 1.13 renamed it.
    if scores_key == "X_pca":
        argument = ""
    elif "use" in signature(sc.pp.neighbors).parameters:
        argument = f", use={'obsm.' + scores_key!r}"
    else:
        argument = f", use_rep={scores_key!r}"
    fitted = f"{n_comps} components in {len(result.signals)} signals"
    logg.info(f"    finished: {fitted}. Next: sc.pp.neighbors(adata{argument})", time=start)
