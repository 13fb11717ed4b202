"""Each way to run the loop: a choice of matrix and of chooser."""

from dataclasses import dataclass, replace

import numpy as np

from .._types import Floats, Ints
from .candidates import Candidates
from .custom import custom_chooser
from .diagnosis import is_scaled
from .loop import Chooser, Step, peel
from .pool import Pool
from .problem import Problem
from .ranking import VarianceRanking, count_best
from .refine import vote_on_all_signals, with_votes
from .residual import Residual


@dataclass(frozen=True)
class Fit:
    """The signals of A, with U and the orthonormal V. `exhausted` says that nothing was left to search."""

    steps: list[Step]
    loadings: Floats
    unit_scores: Floats
    n_detected: Ints
    exhausted: bool


def fit(problem: Problem) -> Fit:
    options = problem.options
    if options.subspace is not None:
        return _on_whole_matrix(problem, custom_chooser(options.subspace, problem.max_signal_dim))
    if options.flavor == "paper" or options.groups is not None:
        return _on_whole_matrix(problem, problem.search(problem.matrix))
    return _through_pool(problem)


def _on_whole_matrix(problem: Problem, choose: Chooser) -> Fit:
    residual = Residual(problem.matrix)
    steps = _peel_enough(problem, residual, choose)
    sketch = problem.matrix.sketch(_directions(steps), normal=False)
    return Fit(steps, residual.loadings, sketch.scores, sketch.n_detected, _is_exhausted(problem, residual))


def _through_pool(problem: Problem) -> Fit:
    """Draft the signals among the best genes, let all genes vote, then take the SVDs on the whole matrix."""
    genes = _pool_genes(problem)
    pool = Pool(problem.matrix, genes, balance=problem.count_like)
    search, pool_residual = problem.search(pool, genes), Residual(pool)
    drafts = _peel_enough(problem, pool_residual, with_votes(search, search.gene_weights))

    directions = [scatter_rows(draft.directions, genes, len(problem.genes)) for draft in drafts]
    plan = vote_on_all_signals(problem.matrix, directions, problem.gene_weights)
    selections = [replace(draft.selection, genes=genes[draft.selection.genes]) for draft in drafts]
    residual = Residual(problem.matrix)
    steps = peel(residual, plan.chooser(selections), problem.n_comps)
    unit_scores = plan.into_scores(_directions(steps))
    return Fit(steps, residual.loadings, unit_scores, plan.sketch.n_detected, _is_exhausted(problem, pool_residual))


def scatter_rows(rows: Floats, index: Ints, n_rows: int) -> Floats:
    """Place `rows` at `index` among rows of zeros."""
    full = np.zeros((n_rows, *rows.shape[1:]))
    full[index] = rows
    return full


def _pool_genes(problem: Problem) -> Ints:
    candidates = Candidates(Residual(problem.matrix), problem.gene_weights)
    if is_scaled(problem.moments):
        # Variance says nothing any more, but a zero count became -mean/sd, which is large for well-measured genes.
        levels = (problem.moments.mean - problem.moments.minimum) * candidates.weights
    else:
        levels = VarianceRanking(problem.noise.handicap).levels(candidates)
    order = np.argsort(-levels, kind="stable")
    order = order[candidates.weights[order] > 0]
    return order[: count_best(levels[order], problem.pool_size)]


def _peel_enough(problem: Problem, residual: Residual, choose: Chooser) -> list[Step]:
    steps, options = peel(residual, choose, problem.n_comps), problem.options
    if options.n_comps is not None and residual.n_removed < options.n_comps:
        stopped = options.subspace is not None and not residual.is_exhausted()
        cause = "`subspace` gave" if stopped else "the rank of the genes searched allows"
        raise ValueError(f"`n_comps` is {options.n_comps}, but {cause} at most {residual.n_removed}. Lower it.")
    return steps


def _is_exhausted(problem: Problem, residual: Residual) -> bool:
    # A search that stopped by itself has already paid for the pass that answers this.
    stopped_early = residual.n_removed < problem.n_comps
    return residual.is_exhausted() if stopped_early else residual.n_removed == problem.max_rank


def _directions(steps: list[Step]) -> Floats:
    return np.hstack([step.directions for step in steps])
