"""`tl.projection_score`."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from anndata import AnnData
from numpy.typing import ArrayLike
from scanpy import logging as logg

from .._arguments import as_groups, as_mask, as_thresholds, require_count
from .._core.input.options import NullKind, Options, Seed, seed_from
from .._core.paper import score_surface
from .._core.run import pose
from .._docs import with_shared_text
from .._inputs import column_or_values, gene_positions, matrix_of, require_anndata
from .._matrix import as_source


@with_shared_text
def projection_score(
    adata: AnnData,
    genes: str | Sequence[str] | None = None,
    *,
    max_dim: int = 10,
    layer: str | None = None,
    zero_center: bool = True,
    thresholds: ArrayLike | None = None,
    max_genes: int | None = None,
    null: NullKind = "analytic",
    n_resamples: int = 10,
    groupby: str | None = None,
    random_state: Seed = 0,
    rng: Seed = None,
) -> pd.DataFrame:
    """Measure how much more low-dimensional structure genes have than independent genes would.

    This is the score that `flavor="paper"` maximises for its first signal. `adata` is not changed.

    Parameters
    ----------
    adata
        Cells x genes.
    genes
        Names of genes, scored as one subset, or filtered further if `thresholds` is given. None filters all genes.
    max_dim
        Score the dimensions from 1 to this.
    groupby
        A column of `obs`. Genes are then ranked by how they differ between its groups, and not by their variance.

    Returns
    -------
    One row for each subset and dimension: `threshold`, `n_genes`, `n_dims` and `projection_score`.

    Examples
    --------
    {cells}
    >>> table = sm.tl.projection_score(adata, ["CST3", "LYZ", "NKG7", "GNLY"], max_dim=3)
    """
    require_anndata(adata)
    require_count("max_dim", max_dim)
    mask = None if genes is None else np.isin(np.arange(adata.n_vars), gene_positions(adata, genes))
    if mask is not None and thresholds is None:
        thresholds, max_genes = 0, adata.n_vars
    options = Options(
        flavor="paper",
        mask=as_mask(mask, adata.n_vars),
        zero_center=zero_center,
        thresholds=as_thresholds(thresholds),
        max_genes=max_genes,
        null=null,
        n_resamples=n_resamples,
        groups=as_groups(column_or_values(adata, "obs", groupby, "groupby"), adata.n_obs),
        random_state=seed_from(random_state, rng),
    )
    surface, n_skipped = score_surface(pose(as_source(matrix_of(adata, layer)), options, adata.var_names)[0], max_dim)
    if n_skipped:
        logg.info(f"skipped {n_skipped} thresholds, which keep more genes than `max_genes` allows")
    subset, dim = np.nonzero(~np.isnan(surface.scores))
    subsets = pd.DataFrame({"threshold": surface.thresholds[subset], "n_genes": surface.n_genes[subset]})
    return subsets.assign(n_dims=dim + 1, projection_score=surface.scores[subset, dim])
