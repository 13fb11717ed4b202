"""`tl.project`."""

import numpy as np
import pandas as pd
from anndata import AnnData

from .. import _store
from .._core.diagnosis import require_finite
from .._inputs import matrix_of, require_anndata, require_writable
from .._matrix import as_source, gene_moments, project_rows
from .._memory import require_memory
from .._messages import first_few, warn
from .._types import Floats, Ints

_MOST_MISSING = 0.5


def project(
    adata: AnnData,
    reference: AnnData,
    *,
    key: str | None = None,
    layer: str | None = None,
    key_added: str | None = None,
    copy: bool = False,
) -> AnnData | None:
    """Give new cells their scores in the decomposition that `reference` holds.

    Genes are matched by name. A gene that `adata` lacks is taken to be at the reference's mean, so it moves no
    score. That gives a warning, or an error if such genes carry more than half of the projection.

    Parameters
    ----------
    adata
        The new cells, normalised as the reference was. The matrix may be dense, sparse, backed or a Dask array.
    reference
        An AnnData that went through `tl.smssvd`. It may have lost cells since, but not genes.
    key
        The `key_added` of that run.
    layer
        The layer of `adata` to use instead of `X`.
    key_added
        The key in `adata.obsm`; by default the reference's. If that replaces the scores of a different
        decomposition, the rest of that one is removed too.
    copy
        Return a copy that holds the scores, and leave `adata` as it is.

    Returns
    -------
    None, or the copy. The scores are in `obsm["X_smssvd"]`, cells x components.
    """
    require_writable(adata, copy=copy)
    require_anndata(reference, "reference")
    stored = _store.read(reference, key)
    scores_key = _store.locations(stored.key_added if key_added is None else key_added)["scores"][1]
    source, projection = as_source(matrix_of(adata, layer)), stored.projection
    if not adata.n_obs:
        raise ValueError("There are no cells to project. Loosen the filters before this step.")
    needed = np.flatnonzero(projection.any(axis=1))
    if len(needed) != stored.summary["n_projection_genes"]:
        counts = f"{len(needed)} of the {stored.summary['n_projection_genes']} genes that its projection uses"
        raise ValueError(f"The reference has {counts}. Use it as it was before subsetting, or run `tl.smssvd` again.")
    require_memory(24 * adata.n_obs * projection.shape[1], "Projecting", "Project fewer cells at a time.")

    columns = _match(reference.var_names, needed, adata.var_names)
    _report_missing(reference.var_names[needed], projection[needed] / stored.weight[needed, None], columns)
    needed, columns = needed[columns >= 0], columns[columns >= 0]
    scores = project_rows(source, columns, stored.mean[needed], projection[needed])
    if not np.isfinite(scores).all():
        require_finite(gene_moments(source), np.sort(columns), adata.var_names)
    scores = scores.astype(stored.scores.dtype)

    adata = adata.copy() if copy else adata
    with _store.editing(adata):
        if _store.holds_other_result(adata, key_added or key, stored):
            _store.remove(adata, key_added or key)
        adata.obsm[scores_key] = scores
    return adata if copy else None


def _match(reference_names: pd.Index, needed: Ints, names: pd.Index) -> Ints:
    """Return the column of each needed gene among `names`, or -1."""
    if reference_names.equals(names):
        return needed
    wanted = reference_names[needed]
    repeated = wanted[reference_names.duplicated(keep=False)[needed] | wanted.isin(names[names.duplicated()])]
    if len(repeated):
        msg = f"Genes cannot be matched, since names repeat: {first_few(repeated.unique())}."
        raise ValueError(f"{msg} Call `var_names_make_unique()` on both objects.")
    first = np.flatnonzero(~names.duplicated())
    return np.append(first, -1)[names[first].get_indexer(wanted)]


def _report_missing(names: pd.Index, directions: Floats, columns: Ints) -> None:
    missing = columns < 0
    if not missing.any():
        return
    share = np.square(directions[missing]).sum() / np.square(directions).sum()
    lack = f"{missing.sum()} genes of the reference are missing ({first_few(names[missing])})"
    lack += f", and carry {share:.1%} of the projection."
    if share > _MOST_MISSING:
        raise ValueError(f"{lack} Check that both objects name genes alike, or fit the reference on shared genes.")
    warn(f"{lack} They are taken to be at the reference's mean; fit the reference on shared genes to avoid that.")
