"""`tl.project`."""

from collections.abc import Sequence
from copy import deepcopy
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from anndata import AnnData
from numpy.typing import ArrayLike

from .. import _store
from .._checks import require_flag
from .._core.alignment import align_to, alignment_bytes
from .._core.input.arguments import as_batches
from .._core.input.baseline import common_floor
from .._core.input.diagnosis import require_finite, zeros_advice
from .._core.input.gaps import dense, has_enough, sparse_samples_advice, with_a_floor, with_gaps_filled
from .._core.input.options import Batches
from .._core.output.advice import unmoved_advice
from .._docs import with_shared_text
from .._inputs import batch_labels, gene_names, matrix_of, require_anndata, require_writable
from .._matrix import Source, as_source, n_above, project_rows, survey
from .._messages import first_few, warn
from .._naming.orthologues import pair_genes
from .._resources.memory import require_memory
from .._types import Bools, Floats, Ints
from ._projected_programs import NewCells, programs_in, unmeasured_samples_advice
from ._query_checks import missing_genes_advice, missing_programs_advice, require_the_same_genes, values_advice


@with_shared_text
def project(
    adata: AnnData,
    reference: AnnData,
    *,
    key: str | None = None,
    layer: str | None = None,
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
        The new cells, normalised as the reference was. The matrix may be dense, sparse, backed or a Dask array.
    reference
        An AnnData that went through `tl.smssvd`. It may have lost cells since, even all of them, but not genes.
    key
        The `key_added` of that run.
    layer
        The layer of `adata` to use. By default the reference's layer if `adata` has it, and otherwise `X`, which
        "X" asks for in any case. Values that are plainly on another scale than the reference's give a warning.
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
    {copy}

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
    require_writable(adata, copy=copy)
    require_anndata(reference, "reference")
    require_flag("allow_missing", allow_missing)
    stored = _store.read(reference, key)
    key_added = stored.key_added if key_added is None else key_added
    _store.locations(key_added)
    source, projection = as_source(matrix_of(adata, _layer(adata, stored, layer))), stored.projection
    if not adata.n_obs:
        raise ValueError("There are no cells to project. Loosen the filters before this step.")
    needed, batches, dtype = _needed_genes(stored), _batches(adata, stored, batch_key), stored.scores.dtype
    _require_room(stored, adata.n_obs)

    known, new = _names_to_match(reference, adata, gene_symbols)
    moments, preview = survey(source)
    new = _as_in_the_reference(known, new, orthologues, moments.mean)
    columns = _match(known, needed, new)
    if allow_missing and not np.isfinite(moments.mean[columns[columns >= 0]]).all():
        columns = np.where(np.isnan(dense(source)[:, columns]).all(axis=0), -1, columns)  # as after an outer join
    advice = [missing_genes_advice(known[needed], projection[needed] / stored.weight[needed, None], columns)]
    column_of = np.full(reference.n_vars + 1, -1)  # the last entry is for -1, a gene that the reference lacks
    column_of[needed] = columns
    needed, columns = needed[columns >= 0], columns[columns >= 0]
    gaps = None
    advice.append(zeros_advice(preview[:, columns]))
    if allow_missing and not np.isfinite(moments.mean[columns]).all():
        source, gaps, of_samples = _with_gaps_filled(source, stored, needed, columns)
        moments, preview = survey(source)
        advice.append(of_samples)
    require_finite(moments, np.sort(columns), new, gaps_are_filled=allow_missing)
    advice.append(values_advice(stored, needed, moments, preview, columns))
    sketch = project_rows(source, columns, stored.mean[needed], projection[needed], dtype)
    parts: dict[str, Any] = {"scores": sketch.scores}
    if (landmarks := stored.landmarks) is not None:
        if batches is not None:
            parts["unaligned_scores"] = parts["scores"]
            parts["scores"], unmoved = align_to(landmarks, parts["scores"], batches.codes)
            advice.append(unmoved_advice(batches, unmoved))
        parts["novelty"] = landmarks.novelty(parts["scores"]).astype(dtype)
    summary = deepcopy(dict(stored.summary))
    if "members" in summary.get("programs", {}):
        reference_symbols = gene_symbols if gene_symbols in reference.var.columns else None
        found = _store.StoredPrograms(replace(stored, gene_symbols=reference_symbols))
        parts["n_detected"] = sketch.n_detected
        if stored.is_count_like and (floor := common_floor(found.fields["genes"]["floor"])):
            parts["n_detected"] = n_above(source, np.sort(columns), np.full(len(columns), floor))
        cells = NewCells(source, moments, column_of[found.columns], parts["n_detected"], gaps)
        parts["activity"], figures = programs_in(found, cells)
        summary["programs"] |= figures
        advice.append(unmeasured_samples_advice(found, cells, adata.obs_names))
        summary["programs"]["genes"]["name"] = found.gene_names_in_the_object
        advice[0] = " ".join(filter(None, [advice[0], missing_programs_advice(found, figures["share_missing"])]))

    for of_other_cells in ("projection_warning", "markers", "tissues"):
        summary.pop(of_other_cells, None)
    for message in filter(None, advice):
        warn(message)
        summary["projection_warning"] = f"{summary.get('projection_warning', '')} {message}".strip()
    adata = adata.copy() if copy else adata
    _store.write_projected(adata, stored, key_added, _positions(new, known), parts, summary)
    return adata if copy else None


def _needed_genes(stored: _store.Stored) -> Ints:
    """Return the rows of the reference's genes that build a score or an activity."""
    needed = np.flatnonzero(stored.projection.any(axis=1))
    if len(needed) != stored.summary["n_projection_genes"]:
        counts = f"{len(needed)} of the {stored.summary['n_projection_genes']} genes that its projection uses"
        raise ValueError(f"The reference has {counts}. Use it as it was before subsetting, or run `tl.smssvd` again.")
    if stored.has("program_gene"):
        needed = np.union1d(needed, np.flatnonzero(stored.part("program_gene") >= 0))
    return needed


def _require_room(stored: _store.Stored, n_cells: int) -> None:
    n_comps, itemsize = stored.scores.shape[1], stored.scores.dtype.itemsize
    n_programs = len(stored.summary.get("programs", {}).get("off", ()))
    n_columns = (3 if stored.has_batches else 1) * n_comps + n_programs
    n_bytes = n_cells * n_columns * itemsize + alignment_bytes(n_cells, n_comps, itemsize)
    require_memory(n_bytes, "Projecting", "Project fewer cells at a time.")


def _with_gaps_filled(
    source: Source, stored: _store.Stored, genes: Ints, columns: Ints
) -> tuple[Source, Bools, str | None]:
    """Also return the gaps, and what to say of sparse samples. `genes` are the reference's rows for the `columns`."""
    if not stored.format.has_effects:
        raise ValueError(
            "The reference was stored by release 0.1, which cannot fill gaps. Run `tl.smssvd` on it again."
        )
    values, effects, noise = dense(source), stored.effects[genes], stored.noise_variance[genes]
    gaps = np.isnan(values)
    is_missing = gaps[:, columns]
    usable = has_enough(np.r_[(~is_missing).sum(axis=1), len(columns)])[:-1]
    is_missing[~usable] = True
    noise = with_a_floor(noise, noise + np.square(effects).sum(axis=1))
    with np.errstate(invalid="ignore"):  # infinity is reported by name later
        values[:, columns] = with_gaps_filled(values[:, columns], is_missing, stored.mean[genes], effects, noise)
    return as_source(values), gaps, sparse_samples_advice(usable)


def _layer(adata: AnnData, stored: _store.Stored, layer: str | None) -> str | None:
    if layer is None:
        fitted_on = stored.summary["params"].get("layer")
        return fitted_on if fitted_on in adata.layers else None
    return None if layer == "X" and layer not in adata.layers else layer


def _batches(adata: AnnData, stored: _store.Stored, batch_key: Any) -> Batches | None:
    if not stored.has_batches:
        if batch_key is not None:
            raise ValueError("The reference was run without `batch_key`. Run it with one, or leave it out here.")
        return None
    if batch_key is None:
        named = np.atleast_1d(stored.summary["params"].get("batch_key", [])).tolist()
        batch_key = [name for name in named if name in adata.obs.columns] or np.full(adata.n_obs, "the new cells")
    return as_batches(batch_labels(adata, batch_key), adata.n_obs, may_be_single_cells=adata.n_obs < 100)


def _names_to_match(reference: AnnData, adata: AnnData, gene_symbols: str | None) -> list[pd.Index]:
    has_column = [gene_symbols in data.var.columns for data in (reference, adata)]
    if gene_symbols is not None and not any(has_column):
        raise KeyError(f"`gene_symbols`: neither object has a column {gene_symbols!r} in `var`. Check the spelling.")
    if gene_symbols is None:
        require_the_same_genes(reference, adata)
    pairs = zip((reference, adata), has_column, strict=True)
    return [gene_names(data, gene_symbols) if has else data.var_names for data, has in pairs]


def _as_in_the_reference(known: pd.Index, new: pd.Index, orthologues: Any, expression: Floats) -> pd.Index:
    """Give new genes the reference's names, one to one. Without a table, an exact name is never changed."""
    if orthologues is None and known.isin(new).all():
        return new
    pairs = pair_genes(known, new, orthologues)
    is_exact = known[pairs["ours"]] == new[pairs["theirs"]]
    pairs = pairs.iloc[np.lexsort((-np.nan_to_num(expression)[pairs["theirs"]], ~is_exact))]
    if orthologues is None:
        pairs = pairs[~known[pairs["ours"]].isin(new) & ~new[pairs["theirs"]].isin(known)]
    pairs, names = pairs.drop_duplicates("ours").drop_duplicates("theirs"), new.to_numpy(object, copy=True)
    # A gene must not pass for another just because the table gave its name away.
    names[new.isin(known[pairs["ours"]])] += " (unpaired)"
    names[pairs["theirs"]] = known[pairs["ours"]]
    return pd.Index(names)


def _match(reference_names: pd.Index, needed: Ints, names: pd.Index) -> Ints:
    """Return the column of each needed gene among `names`, or -1."""
    if reference_names.equals(names):
        return needed
    wanted = reference_names[needed]
    repeated = wanted[reference_names.duplicated(keep=False)[needed] | wanted.isin(names[names.duplicated()])]
    if len(repeated):
        msg = f"Genes cannot be matched, since names repeat: {first_few(repeated.unique())}."
        raise ValueError(f"{msg} Call `var_names_make_unique()` on both objects, or make the symbols unique.")
    return _positions(wanted, names)


def _positions(wanted: pd.Index, names: pd.Index) -> Ints:
    """Return the first place of each wanted name among `names`, or -1."""
    if wanted.equals(names):
        return np.arange(len(names))
    first = np.flatnonzero(~names.duplicated())
    return np.append(first, -1)[names[first].get_indexer(wanted)]
