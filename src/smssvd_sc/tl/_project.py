"""`tl.project`."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from anndata import AnnData
from numpy.typing import ArrayLike

from .. import _store
from .._core.alignment import align
from .._core.arguments import as_batches
from .._core.diagnosis import cell_total, looks_like_counts, require_finite
from .._inputs import batch_labels, matrix_of, require_anndata, require_writable
from .._matrix import GeneMoments, as_source, project_rows, survey
from .._memory import require_memory
from .._messages import first_few, warn
from .._types import Floats, Ints

_LARGEST_USUAL_RATIO, _USUAL_SPREADS = 1.7, 5.0
_MOST_MISSING = 0.5


def project(
    adata: AnnData,
    reference: AnnData,
    *,
    key: str | None = None,
    layer: str | None = None,
    batch_key: str | Sequence[str] | ArrayLike | None = None,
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
        The layer of `adata` to use. By default the reference's layer if `adata` has it, and otherwise `X`, which
        "X" asks for in any case. Values that are plainly on another scale than the reference's give a warning.
    batch_key
        If the reference was run with `batch_key`, each batch of new cells is aligned to it. By default the
        reference's columns are used if `adata` has them, and otherwise the new cells are one batch.
    key_added
        The key in `adata.obsm`; by default the reference's. If that replaces the scores of a different
        decomposition, the rest of that one is removed too.
    copy
        Return a copy that holds the scores, and leave `adata` as it is.

    Returns
    -------
    None, or the copy. The scores are in `obsm["X_smssvd"]`, cells x components. With batches, the linear scores
    are in `obsm["X_smssvd_unaligned"]`.
    """
    require_writable(adata, copy=copy)
    require_anndata(reference, "reference")
    stored = _store.read(reference, key)
    key_added = stored.key_added if key_added is None else key_added
    _store.locations(key_added)
    source, projection = as_source(matrix_of(adata, _layer(adata, stored, layer))), stored.projection
    if not adata.n_obs:
        raise ValueError("There are no cells to project. Loosen the filters before this step.")
    needed = np.flatnonzero(projection.any(axis=1))
    if len(needed) != stored.summary["n_projection_genes"]:
        counts = f"{len(needed)} of the {stored.summary['n_projection_genes']} genes that its projection uses"
        raise ValueError(f"The reference has {counts}. Use it as it was before subsetting, or run `tl.smssvd` again.")
    batches = _batches(adata, stored, batch_key)
    dtype = stored.scores.dtype
    require_memory(
        (1 + stored.has_batches) * dtype.itemsize * adata.n_obs * projection.shape[1],
        "Projecting",
        "Project fewer cells at a time.",
    )

    columns = _match(reference.var_names, needed, adata.var_names)
    _report_missing(reference.var_names[needed], projection[needed] / stored.weight[needed, None], columns)
    needed, columns = needed[columns >= 0], columns[columns >= 0]
    moments, glimpse = survey(source)
    require_finite(moments, np.sort(columns), adata.var_names)
    if _on_another_scale(stored, needed, moments[columns], glimpse[:, columns]):
        fitted_on = stored.summary["params"].get("layer")
        warn(
            "The new values are on another scale than those of the reference"
            f"{'' if fitted_on is None else f' (its layer {fitted_on!r})'}, so their scores are not comparable. "
            "Normalise them as it was, with the same `target_sum` and logarithm, or pass `layer=`."
        )
    linear = project_rows(source, columns, stored.mean[needed], projection[needed], dtype)
    scores = linear if batches is None else align(linear, batches, stored.summary["landmarks"])[0]

    adata = adata.copy() if copy else adata
    _store.write_projected(adata, stored, key_added, scores, None if batches is None else linear)
    return adata if copy else None


def _layer(adata: AnnData, stored: _store.Stored, layer: str | None) -> str | None:
    if layer is None:
        fitted_on = stored.summary["params"].get("layer")
        return fitted_on if fitted_on in adata.layers else None
    return None if layer == "X" and layer not in adata.layers else layer


def _batches(adata: AnnData, stored: _store.Stored, batch_key: Any) -> Ints | None:
    if not stored.has_batches:
        if batch_key is not None:
            raise ValueError("The reference was run without `batch_key`. Run it with one, or leave it out here.")
        return None
    if batch_key is None:
        named = np.atleast_1d(stored.summary["params"].get("batch_key", [])).tolist()
        batch_key = [name for name in named if name in adata.obs.columns] or np.zeros(adata.n_obs)
    return as_batches(batch_labels(adata, batch_key), adata.n_obs, may_be_single_cells=adata.n_obs < 100)


def _on_another_scale(stored: _store.Stored, needed: Ints, moments: GeneMoments, glimpse: Floats) -> bool:
    if "cell_total" not in stored.summary:  # version 1 kept the means alone
        return looks_like_counts(moments) and moments.mean.max() > _LARGEST_USUAL_RATIO * stored.mean[needed].max()
    usual, spread = stored.summary["cell_total"]
    allowed = max(np.log(_LARGEST_USUAL_RATIO), _USUAL_SPREADS * spread)
    # Missing genes lower the totals, and have had their own warning.
    kept = np.abs(stored.mean[needed]).sum() / (np.abs(stored.mean[stored.projection.any(axis=1)]).sum() or 1)
    return not usual - allowed + 2 * np.log(kept or 1) <= cell_total(glimpse)[0] <= usual + allowed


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
