"""`tl.project`."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from anndata import AnnData
from numpy.typing import ArrayLike

from .. import _inputs, _store
from .._arguments import Batches, as_batches, require_flag
from .._docs import with_shared_text
from .._matrix import as_source
from .._messages import warn
from .._projection import Query, projected
from .._projection.matching import names_to_match
from .._result.decomposition import Decomposition
from .._result.parts import updated


@with_shared_text
def project(
    adata: AnnData,
    reference: AnnData,
    *,
    key: str | None = None,
    layer: str | None = None,
    use_raw: bool | None = None,
    normalize: bool = True,
    batch_key: str | Sequence[str] | ArrayLike | None = None,
    allow_missing: bool = False,
    gene_symbols: str | None = None,
    orthologues: Any = None,
    key_added: str | None = None,
    copy: bool = False,
) -> AnnData | None:
    """Give new cells their scores and activities in the decomposition that `reference` holds.

    Genes are matched by name, whatever its case. A gene that `adata` lacks is taken to be at the reference's mean, so
    it moves no score. That gives a warning, or an error if such genes carry over half of the projection. Activities are
    fitted to the genes that are there, and the warning names the programs that lack over a quarter of their weight.

    Parameters
    ----------
    adata
        The new cells, as counts or log-normalised to any total. The matrix may be dense, sparse, backed or a Dask
        array.
    reference
        An AnnData that went through `tl.smssvd`. It may have lost cells since, even all of them, but not genes.
    key
        The `key_added` of that run.
    layer
        The layer of `adata` to use. By default the reference's layer if `adata` has it, and otherwise `X`, which
        "X" asks for in any case.
    use_raw
        Whether to read `adata.raw`. By default it is read if `X` is scaled or regressed.
    normalize
        Bring the new cells to the reference's total and logarithm. If the reference has no one total, new cells on
        plainly another scale are refused. False takes the matrix as it is.
    batch_key
        If the reference was run with `batch_key`, each batch of new cells is aligned to it. By default the
        reference's columns are used if `adata` has them, and otherwise the new cells are one batch.
    allow_missing
        Take NaN for a value that was not measured, and fit each sample to the values that it has.
    gene_symbols
        A column of `var` to match genes by. An object that lacks the column is matched by its `var_names`.
    orthologues
        For another species: a table with a column of gene names for each, its path, or a dict. Of several genes with
        one orthologue in the reference, the best expressed stands for it.
    key_added
        Where to store the result; by default under the reference's key. It replaces any other result there.

    Returns
    -------
    None, or the copy. The scores are in `obsm["X_smssvd"]`, cells x components. With batches, the linear scores
    are in `obsm["X_smssvd_unaligned"]`. `obs["smssvd_novelty"]` is each cell's distance to the reference, which is 1
    for the reference's own median cell. The reference's summary and genes are copied, so `get` and `pl` work.
    `get.programs` gains `share_missing`, and `replicates`: whether a program's genes vary together in the new cells.

    Examples
    --------
    {cells}
    >>> reference, new = sm.tl.smssvd(adata[:500], copy=True), adata[500:].copy()
    >>> sm.tl.project(new, reference)
    >>> replicates = sm.get.programs(new)["replicates"]
    """
    _inputs.require_writable(adata, copy=copy)
    _inputs.require_anndata(reference, "reference")
    require_flag("allow_missing", allow_missing)
    require_flag("normalize", normalize)
    stored = _store.read(
        reference, key, gene_symbols if gene_symbols in _store.read(reference, key).genes.var.columns else None
    )
    key_added = stored.key_added if key_added is None else key_added
    _store.locations(key_added)
    if not adata.n_obs:
        raise ValueError("There are no cells to project. Loosen the filters before this step.")
    layer, batches = None if use_raw else _layer(adata, stored, layer), _batches(adata, stored, batch_key)

    def project_from(matrix: Any, genes: Any) -> Decomposition:
        known, names = names_to_match(stored.genes, genes, gene_symbols)
        scaled_by = _inputs.recorded_scaling(
            genes, may_undo=genes is not adata or not _inputs.may_use_raw(adata, layer, use_raw)
        )
        cells = as_source(matrix), adata.obs_names, batches
        of_genes = known, names, orthologues, _inputs.expression_features(stored.genes)
        result = projected(stored, Query(*cells, *of_genes, scaled_by, allow_missing, normalize))
        return updated(result, params={**result.params, "use_raw": genes is not adata or None})

    result = _inputs.with_the_matrix(adata, layer, use_raw, project_from)
    if result.projection_warning:
        warn(result.projection_warning)
    adata = adata.copy() if copy else adata
    _store.write(adata, result, key_added)
    return adata if copy else None


def _layer(adata: AnnData, stored: _store.Stored, layer: str | None) -> str | None:
    if layer is None:
        fitted_on = stored.result.params.get("layer")
        return fitted_on if fitted_on in adata.layers else None
    return None if layer == "X" and layer not in adata.layers else layer


def _batches(adata: AnnData, stored: _store.Stored, batch_key: Any) -> Batches | None:
    if not stored.result.has_batches:
        if batch_key is not None:
            raise ValueError("The reference was run without `batch_key`. Run it with one, or leave it out here.")
        return None
    if batch_key is None:
        named = np.atleast_1d(stored.result.params.get("batch_key", [])).tolist()
        batch_key = [name for name in named if name in adata.obs.columns] or np.full(adata.n_obs, "the new cells")
    return as_batches(_inputs.batch_labels(adata, batch_key), adata.n_obs, may_be_single_cells=adata.n_obs < 100)
