"""The matrix-level entry point."""

from dataclasses import is_dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, DTypeLike

from ._arguments import as_batches, as_gene_weights, as_groups, as_mask, as_thresholds, by_name
from ._core.input.options import NullKind, Options, Seed, SubspaceChooser, seed_from
from ._core.run import run
from ._matrix import as_source
from ._result.decomposition import Decomposition, Flavor


def decompose(
    X: Any,
    n_comps: int | None = None,
    *,
    flavor: Flavor = "refined",
    mask_var: ArrayLike | None = None,
    zero_center: bool = True,
    thresholds: ArrayLike | None = None,
    max_signal_dim: int | None = None,
    max_genes: int | None = None,
    null: NullKind = "analytic",
    n_resamples: int = 10,
    n_refits: int = 0,
    groups: ArrayLike | None = None,
    gene_weights: ArrayLike | None = None,
    subspace: SubspaceChooser | None = None,
    batch_key: ArrayLike | None = None,
    within: ArrayLike | None = None,
    allow_missing: bool = False,
    normalize: bool = True,
    random_state: Seed = 0,
    rng: Seed = None,
    dtype: DTypeLike = "float32",
) -> Decomposition:
    """Decompose a cells x genes matrix into overlaid signals.

    Parameters
    ----------
    X
        A NumPy, SciPy sparse, h5py, zarr or Dask array, or one of anndata's backed sparse datasets. If it is a
        DataFrame, arguments that carry names are matched to its own.
    mask_var, gene_weights
        A value for each gene.
    batch_key, within
        A label for each cell, or a table of them.
    groups
        A label for each cell, in place of the `groupby` of `tl.smssvd`.
    n_comps, flavor, zero_center, n_refits, allow_missing, normalize, random_state, rng, dtype
        As in `tl.smssvd`.
    thresholds, max_signal_dim, max_genes, null, n_resamples, subspace
        The options of the paper's search, as in `tl.smssvd`.

    Returns
    -------
    A frozen `Decomposition`, whose arrays are read-only.

    Examples
    --------
    >>> import smssvd_sc as sm
    >>> result = sm.decompose(sm.datasets.synthetic(n_signals=2, rank=2, noise=0.003).X)
    >>> scores = result.scores
    """
    source = as_source(X)
    n_cells, n_genes = source.shape
    cells, genes = (X.index, X.columns) if isinstance(X, pd.DataFrame) else (None, None)
    options = Options(
        n_comps=n_comps,
        flavor=flavor,
        mask=as_mask(by_name(mask_var, genes, "mask_var"), n_genes),
        allow_missing=allow_missing,
        normalize=normalize,
        zero_center=zero_center,
        thresholds=as_thresholds(thresholds),
        max_signal_dim=max_signal_dim,
        max_genes=max_genes,
        null=null,
        n_resamples=n_resamples,
        n_refits=n_refits,
        groups=as_groups(by_name(groups, cells, "groups"), n_cells),
        batches=as_batches(by_name(batch_key, cells, "batch_key"), n_cells),
        within=as_batches(by_name(within, cells, "within"), n_cells, "within"),
        gene_weights=as_gene_weights(by_name(gene_weights, genes, "gene_weights"), n_genes),
        subspace=subspace,
        random_state=seed_from(random_state, rng),
        dtype=dtype,
    )
    result = run(source, options, genes)
    _freeze(result)
    return result


def _freeze(value: Any) -> None:
    if isinstance(value, np.ndarray):
        value.flags.writeable = False
    elif is_dataclass(value) or isinstance(value, tuple):
        for item in value if isinstance(value, tuple) else vars(value).values():
            _freeze(item)
