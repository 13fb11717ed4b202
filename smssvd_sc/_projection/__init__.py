"""Projecting new cells onto a stored result, in the stages of `projected`."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from .. import _store
from .._arguments import Batches
from .._core.advice import unmoved_advice
from .._core.alignment import align_to, alignment_bytes
from .._core.input.missing import dense, filled_in, has_enough, sparse_samples_advice, with_a_floor
from .._core.input.problem import common_floor, require_finite
from .._inputs import positions
from .._matrix import Source, Survey, as_source, n_above, project_rows, survey
from .._preparation import Scaling, Target, prepare
from .._resources.limits import require_memory
from .._result.decomposition import Decomposition
from .._result.parts import parts_of, updated
from .._types import Bools, Ints
from .matching import (
    as_in_the_reference,
    is_on_the_same_scale,
    matched_columns,
    missing_genes_advice,
    missing_programs_advice,
    padded_genes,
)
from .programs import NewCells, programs_in, unmeasured_samples_advice

_FOR_NEW_GENES = {"weight": 1, "gene_row": -1}


@dataclass(frozen=True)
class Query:
    """The new cells. `known` and `names` are the reference's genes and their own, by the names to match.

    `is_known_gene` is False for the reference's antibodies and other features.
    """

    source: Source
    cell_names: pd.Index
    batches: Batches | None
    known: pd.Index
    names: pd.Index
    orthologues: Any
    is_known_gene: Bools
    scaled_by: Scaling | None
    allow_missing: bool
    normalize: bool


@dataclass(frozen=True)
class _Values:
    """The new cells' matrix. Its `columns` hold the reference's `genes` that are needed.

    `shared` is the column of each of the reference's genes, or -1. `is_missing` marks filled-in values.
    """

    source: Source
    surveyed: Survey
    names: pd.Index
    shared: Ints
    genes: Ints
    columns: Ints
    is_missing: Bools | None = None
    has_values: Bools | None = None


def projected(reference: _store.Stored, query: Query) -> Decomposition:
    """Return the reference's result with the new cells and genes in place of its own."""
    _check_memory(reference.result, query.source.shape[0])
    advice: list[str | None] = []
    values = _matched(reference, query, advice)
    values = _on_the_scale_of(reference.result, values, query, advice)
    values = _checked(reference, values, query, advice)
    result = _scored(reference.result, values, query.batches, advice)
    if reference.result.programs is not None:
        result = _with_activities(result, _store.StoredPrograms(reference), values, query.cell_names, advice)
    result = updated(result, projection_warning=" ".join(filter(None, advice)))
    return _on_new_genes(result, positions(values.names, query.known))


def _check_memory(result: Decomposition, n_cells: int) -> None:
    n_comps, itemsize = result.scores.shape[1], result.scores.dtype.itemsize
    n_columns = (3 if result.has_batches else 1) * n_comps + (result.programs.size if result.programs else 0)
    n_bytes = n_cells * n_columns * itemsize + alignment_bytes(n_cells, n_comps, itemsize)
    require_memory(n_bytes, "Projecting", "Project fewer cells at a time.")


def _needed_genes(reference: _store.Stored) -> Ints:
    """Return the rows of the reference's genes that build a score or an activity."""
    result = reference.result
    needed = np.flatnonzero(result.projection.any(axis=1))
    if len(needed) != result.n_projection_genes:
        counts = f"{len(needed)} of the {result.n_projection_genes} genes that its projection uses"
        raise ValueError(f"The reference has {counts}. Use it as it was before subsetting, or run `tl.smssvd` again.")
    if result.programs is not None and reference.has("program_gene"):
        needed = np.union1d(needed, np.flatnonzero(result.programs.gene_row >= 0))
    return needed


def _matched(reference: _store.Stored, query: Query, advice: list[str | None]) -> _Values:
    """Survey the new cells, and find the genes that the reference needs among theirs."""
    needed, result = _needed_genes(reference), reference.result
    moments = (surveyed := survey(query.source)).moments
    names = as_in_the_reference(query.known, query.names, query.orthologues, moments.mean)
    columns = matched_columns(query.known, needed, names)
    if query.allow_missing and not np.isfinite(moments.mean[columns[columns >= 0]]).all():
        columns = np.where(np.isnan(dense(query.source)[:, columns]).all(axis=0), -1, columns)  # as after an outer join
    shared = positions(query.known, names)
    if query.normalize and (padded := padded_genes(result, shared, moments)).any():
        advice.append(f"{padded.sum()} genes are zero in every new cell, as after an outer join, and count as missing.")
        shared, columns = np.where(padded, -1, shared), np.where(padded[needed], -1, columns)
    directions = result.projection[needed] / result.weight[needed, None]
    advice.append(missing_genes_advice(query.known[needed], directions, columns))
    return _Values(query.source, surveyed, names, shared, needed[columns >= 0], columns[columns >= 0])


def _on_the_scale_of(result: Decomposition, values: _Values, query: Query, advice: list[str | None]) -> _Values:
    """Prepare the new cells, unless the reference's values were taken as they were, on a scale that is not known."""
    scale, is_shared = result.preparation, (values.shared >= 0) & query.is_known_gene
    if not query.normalize or (np.isnan(scale.total) and not scale.was_checked):
        return values
    has_only_a_median = np.isnan(scale.total) and result.is_count_like
    if has_only_a_median and result.cell_total is not None and not _is_alike(result, values):
        scale = replace(scale, total=np.expm1(result.cell_total[0]), spread=0.0)
        advice.append("The reference's cells have no common total, so the new ones were brought to their median total.")
    genes, means = np.zeros(len(values.names), bool), np.full(len(values.names), np.nan)
    genes[values.shared[is_shared]], means[values.shared[is_shared]] = True, result.mean[is_shared]
    # A gene's unlogged mean log value is close enough to its mean count, for the share of the genes that are missing.
    counts = np.expm1(np.log(scale.base) * np.clip(result.mean, 0, 50)) * query.is_known_gene
    target = Target(scale, counts[is_shared].sum() / counts.sum() if counts.any() else 1.0, means)
    options: dict[str, Any] = {"scaled_by": query.scaled_by, "allow_missing": query.allow_missing}
    source = prepare(values.source, values.surveyed, genes, target=target, **options).source
    return values if source is values.source else replace(values, source=source, surveyed=survey(source))


def _checked(reference: _store.Stored, values: _Values, query: Query, advice: list[str | None]) -> _Values:
    """Fill in the missing values, and refuse others that are not on the reference's scale."""
    if query.allow_missing and not np.isfinite(values.surveyed.moments.mean[values.columns]).all():
        values = _filled(reference.result, values, advice)
    require_finite(values.surveyed.moments, np.sort(values.columns), values.names, are_filled=query.allow_missing)
    may_differ = np.isnan(reference.result.preparation.total) or values.surveyed.preview[:, values.columns].min() < 0
    if query.normalize and may_differ and not _is_alike(reference.result, values):
        raise ValueError(
            "The new values are on another scale than those of the reference, and cannot be brought to it. Normalise "
            "them as it was, or name such values with `layer`. To project them all the same, pass `normalize=False`."
        )
    return values


def _is_alike(result: Decomposition, values: _Values) -> bool:
    return is_on_the_same_scale(result, values.shared, values.surveyed.preview)


def _filled(result: Decomposition, values: _Values, advice: list[str | None]) -> _Values:
    genes, columns, matrix = values.genes, values.columns, dense(values.source)
    effects, noise = result.effects[genes], result.noise_variance[genes]
    is_missing = np.isnan(matrix)
    to_fill = is_missing[:, columns]
    usable = has_enough(np.r_[(~to_fill).sum(axis=1), len(columns)])[:-1]
    to_fill[~usable] = True
    advice.append(sparse_samples_advice(usable))
    noise = with_a_floor(noise, noise + np.square(effects).sum(axis=1))
    with np.errstate(invalid="ignore"):  # infinity is reported by name later
        matrix[:, columns] = filled_in(matrix[:, columns], to_fill, result.mean[genes], effects, noise)
    source, has_values = as_source(matrix), None if usable.all() else usable
    return replace(values, source=source, surveyed=survey(source), is_missing=is_missing, has_values=has_values)


def _scored(result: Decomposition, values: _Values, batches: Batches | None, advice: list[str | None]) -> Decomposition:
    """Put the new cells' scores and novelty in place of all that describes the reference's cells."""
    genes, dtype, clusters = values.genes, result.scores.dtype, result.clusters
    sketch = project_rows(values.source, values.columns, result.mean[genes], result.projection[genes], dtype)
    scores, unaligned = sketch.scores, None
    if clusters is not None and batches is not None:
        unaligned = scores
        scores, unmoved = align_to(clusters, unaligned, batches.codes)
        advice.append(unmoved_advice(batches, unmoved))
    return updated(
        result,
        scores=scores,
        unaligned_scores=unaligned,
        novelty=clusters and clusters.novelty(scores).astype(dtype),
        n_detected=sketch.n_detected,
        has_values=values.has_values,
        **dict.fromkeys(("cell_type", "cell_type_confidence", "markers", "tissues")),
    )


def _with_activities(
    result: Decomposition, fitted: _store.StoredPrograms, values: _Values, cells: pd.Index, advice: list[str | None]
) -> Decomposition:
    if not fitted.has_amounts:
        return updated(result, programs=updated(fitted.programs, activity=None))
    genes, n_detected = fitted.needed("genes"), result.n_detected
    if n_detected is None or (result.is_count_like and common_floor(genes.floor)):
        floor = np.full(len(values.columns), common_floor(genes.floor))
        n_detected = n_above(values.source, np.sort(values.columns), floor)
    column_of = np.full(len(fitted.stored.names) + 1, -1)  # the last entry is for -1, a gene that the reference lacks
    column_of[values.genes] = values.columns
    new = NewCells(values.source, values.surveyed.moments, column_of[fitted.columns], n_detected, values.is_missing)
    activity, statistics = programs_in(fitted, new)
    advice.append(unmeasured_samples_advice(fitted, new, cells))
    advice.append(missing_programs_advice(fitted, statistics["share_missing"]))
    genes = replace(genes, name=fitted.fitted_gene_names)
    programs = updated(fitted.programs, activity=activity, genes=genes, **statistics)
    return updated(result, programs=programs, n_detected=n_detected)


def _on_new_genes(result: Decomposition, rows: Ints) -> Decomposition:
    """`rows` are those of the new genes in the reference, or -1."""

    def reordered(holder: Any) -> Any:
        changes = {}
        for name, part in parts_of(type(holder)).items():
            if part.attribute in {"var", "varm"} and (values := part.get(holder)) is not None:
                changes[name] = values[rows]
                changes[name][rows < 0] = _FOR_NEW_GENES.get(name, 0)
        return updated(holder, **changes)

    return updated(reordered(result), programs=result.programs and reordered(result.programs))
