"""From lists of genes to programs: their activity in all cells, and their order."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from ...._matrix import in_parallel, inner_products
from ...._result.programs import ACTIVE, FittedGenes, Members, Programs
from ...._types import Bools, Floats, Ints
from ...activity import Mixture, to_activity
from ...fit import Fit, joint_moments, transform_scores
from ...input.problem import Problem
from .. import constants, sizing
from ..subsample.held import Subsample
from .amounts import amounts_of, off_and_on
from .consensus import consensus
from .gene_lists import GeneLists, gene_lists
from .mapping import map_programs
from .sharing import sharing


def programs_from(
    problem: Problem, fit: Fit, subsample: Subsample, refits: Sequence[GeneLists] = (), *, truncated: bool = False
) -> Programs:
    """Return the programs of the components that stand out from noise. This takes up to two passes.

    `truncated` says that `n_comps` left out some components that the search, and therefore the refits, found.
    """
    nothing = Programs.none(problem.n_cells, subsample.n_genes, len(fit.lengths))
    is_real = ~(fit.component_noise_ratio <= 1)  # a user's subspace has no ratio, and counts
    if not is_real.any():
        return nothing
    candidates = _gene_lists(problem, fit, subsample, is_real)
    if refits:
        candidates = _agreed_with(refits, candidates, fit, truncated=truncated)
    if (measured := _measured(problem, fit, subsample, candidates)) is None:
        return nothing
    candidates, mixture, activity, off, on, by_sample = measured

    variance_ratio = _variance_ratio(problem, fit, activity)
    order = np.argsort(-variance_ratio, kind="stable")
    activity, lists = transform_scores(activity, np.eye(len(order))[:, order]), candidates.lists[order]
    scores = fit.unit_scores[subsample.cells] * fit.lengths
    weights, baseline = _linear_approximation(scores, activity[subsample.cells])
    programs = Programs(
        rays=candidates.rays[:, order],
        weights=weights,
        baseline=baseline,
        evidence=lists.evidence,
        selected=lists.selected,
        activity=activity,
        **_by_fitted_gene(problem, mixture, lists),
        off=off[order],
        on=on[order],
        strength=lists.strength(constants.TOP_GENE),
        variance_ratio=variance_ratio[order],
        **map_programs(problem, subsample, fit.matrix.weight, lists, activity[subsample.cells]),
        recurrence=None if candidates.recurrence is None else candidates.recurrence[order],
    )
    if by_sample is None or problem.batches is None or problem.options.within is None:
        return programs
    shared = sharing(by_sample[:, order], activity, problem.batches, problem.options.within.names)
    return replace(programs, sharing=shared, shared_by=shared.shows.sum(axis=0))


def _by_fitted_gene(problem: Problem, mixture: Mixture, lists: GeneLists) -> dict[str, Any]:
    """Return the fields of `Programs` that describe the genes on which the activities are fitted."""
    rows = np.searchsorted(problem.genes, mixture.genes)
    program, gene = np.nonzero(lists.selected[rows].T)
    gene_row = np.full(len(problem.gene_names), -1, np.int32)
    gene_row[mixture.genes] = np.arange(len(rows))
    return {
        "genes": FittedGenes(problem.gene_names[mixture.genes], mixture.floor, mixture.noise, mixture.background),
        "members": Members(program, gene, lists.evidence[rows[gene], program].astype(np.float32)),
        "gene_row": gene_row,
    }


class _Candidates(NamedTuple):
    """Programs that have genes, but no activities yet. `rays` are components x programs."""

    lists: GeneLists
    rays: Floats
    recurrence: Floats | None = None

    def of(self, programs: Ints) -> "_Candidates":
        recurrence = None if self.recurrence is None else self.recurrence[programs]
        return _Candidates(self.lists[programs], self.rays[:, programs], recurrence)


class _Measured(NamedTuple):
    """The programs that enough cells have, with their activities. `by_sample` is each sample's evidence."""

    candidates: _Candidates
    mixture: Mixture
    activity: Floats
    off: Floats
    on: Floats
    by_sample: Floats | None


def _measured(problem: Problem, fit: Fit, subsample: Subsample, candidates: _Candidates) -> _Measured | None:
    """Drop the programs of a cell or two, and fit the others again. Among a few bulk samples, two are a group."""
    fewest = np.clip(problem.n_cells // 4, 1, constants.FEWEST_CELLS)
    while candidates.lists.size:
        sizing.check_memory_for_activity(problem, candidates.lists.size)
        mixture, amounts, by_sample = amounts_of(problem, fit, subsample, candidates.lists)
        off, on = np.transpose(in_parallel(off_and_on, amounts[subsample.cells].T))
        activity = to_activity(amounts, off, on)
        if (kept := np.array([np.count_nonzero(column > ACTIVE) for column in activity.T]) >= fewest).all():
            return _Measured(candidates, mixture, activity, off, on, by_sample)
        candidates = candidates.of(np.flatnonzero(kept))
    return None


def _gene_lists(problem: Problem, fit: Fit, subsample: Subsample, is_real: Bools) -> _Candidates:
    dof = max(1, problem.n_cells - fit.matrix.n_means - len(is_real))
    patterns = fit.patterns(subsample.cells)[:, is_real]
    lists, rays = gene_lists(subsample, fit.evidence[:, is_real], patterns, dof, fit.params["max_genes"])
    return _Candidates(lists, np.eye(len(is_real))[:, is_real] @ rays.T)


def _agreed_with(refits: Sequence[GeneLists], first: _Candidates, fit: Fit, *, truncated: bool) -> _Candidates:
    """Take the consensus, with its evidence on the scale of all cells, since the refits saw fewer."""
    agreed = consensus([first.lists, *refits], fit.params["max_genes"])
    if truncated:
        agreed = agreed.of(np.flatnonzero(agreed.in_first_run >= 0))
    lists, is_old = agreed.lists, agreed.in_first_run >= 0
    evidence = np.where(fit.component_noise_ratio > 1, fit.evidence, 0)
    rays = evidence.T @ (lists.evidence * lists.selected)
    rays /= np.linalg.norm(rays, axis=0)

    strength = GeneLists(evidence @ rays, lists.selected).strength(constants.TOP_GENE)
    strength[is_old] = first.lists.strength(constants.TOP_GENE)[agreed.in_first_run[is_old]]
    rescaled = lists.evidence * (strength / lists.strength(constants.TOP_GENE)).astype(lists.evidence.dtype)
    return _Candidates(GeneLists(rescaled, lists.selected), rays, agreed.recurrence)


def _variance_ratio(problem: Problem, fit: Fit, activity: Floats) -> Floats:
    """Return the share of the variance of X, in all genes, that a regression on each activity explains.

    For a centred activity a, that is |X'a|^2 / a'a. The components stand in for X, as V B', which saves a pass.
    """
    moments = joint_moments(activity, fit.unit_scores)
    images = fit.images / fit.matrix.weight[:, None]
    explained = np.einsum("mk,mk->m", moments.with_scores @ (images.T @ images), moments.with_scores)
    return explained / np.maximum(np.diag(moments.covariance), 1e-300) / problem.moments.variance.sum()


def _linear_approximation(scores: Floats, activity: Floats) -> tuple[Floats, Floats]:
    """Return the weights and the baseline for which scores times weights, less the baseline, come closest."""
    centre = scores.mean(axis=0)
    centred = scores - centre
    gram, inner = (inner_products(centred, other) for other in (centred, activity))
    length = np.sqrt(np.diag(gram))[:, None] + 1e-150
    weights = np.linalg.lstsq(gram / length / length.T, inner / length)[0] / length
    return weights, centre @ weights - activity.mean(axis=0, dtype=np.float64)
