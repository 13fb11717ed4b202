"""The default flavor, which selects genes by how they vary together. docs/method.md tells the same steps in words."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..._matrix import Standardized, thread_pool
from ..._types import Floats
from ..fit import Fit
from ..input.problem import Problem
from ..paper import Scheme
from ..paper.search import Precision
from . import sizing
from .programs.consensus import refits
from .programs.from_signals import programs_from
from .search.candidates import extra_components
from .search.rounds import SearchResult, find_components
from .signals.arranging import into_signals
from .signals.measures import score_weights
from .subsample.held import Subsample, read_subsample
from .subsample.noise import noise_weights

DIRECTED = Scheme(None, Precision(first_dims=12, scan=np.inf, vectors=1e-5), always_cap_genes=True)


class _Cells(NamedTuple):
    """A, its subsample, and the directions to score it on, in the subsample's units."""

    matrix: Standardized
    subsample: Subsample
    directions: Floats


def fit_programs(problem: Problem) -> Fit:
    with thread_pool():
        matrix, subsample = _cells_to_search(problem)
        searched = find_components(subsample, sizing.most_components(problem))
        cells = _Cells(matrix, subsample, _with_extra_components(problem, subsample, searched))
        runs = refits(subsample, problem)
        cells = _filled_in(problem, cells)
        fit = into_signals(problem, cells.matrix, cells.subsample, searched, cells.directions)
        truncated = len(fit.lengths) < searched.components.size
        return replace(fit, programs=programs_from(problem, fit, cells.subsample, runs, truncated=truncated))


def _cells_to_search(problem: Problem) -> tuple[Standardized, Subsample]:
    matrix = problem.standardized(noise_weights(problem))
    subsample = read_subsample(problem, matrix.weight)
    if problem.missing is not None:
        subsample = subsample.with_missing(problem.missing.is_missing[:, problem.genes])
    return matrix, subsample


def _with_extra_components(problem: Problem, subsample: Subsample, searched: SearchResult) -> Floats:
    """Return the directions that were found, and more if the user wants more components."""
    n_extra = sizing.n_extra_components(problem, searched.components.size)
    extra = extra_components(subsample, searched.components, n_extra)
    sizing.check_memory_for_scores(problem.source, problem.options, len(problem.genes), searched.components.size)
    return np.hstack([searched.directions, extra.directions])


def _filled_in(problem: Problem, cells: _Cells) -> _Cells:
    """Carry the directions over in the units of X, since filling changes the genes' gains."""
    if problem.missing is None:
        return cells
    weight = cells.matrix.weight
    projection = cells.directions * (cells.subsample.genes.gain * weight)[:, None]
    problem.fill_in(projection)
    subsample = read_subsample(problem, weight)
    return _Cells(problem.standardized(weight), subsample, projection / (subsample.genes.gain * weight)[:, None])


def fit_directed(problem: Problem) -> Fit:
    """With `groupby` or `subspace` the user directs the choice: the paper's search, with our weights and scales."""
    found = DIRECTED.fit(problem, noise_weights(problem))
    with thread_pool():
        subsample = read_subsample(problem, found.matrix.weight)
        patterns = found.patterns(subsample.cells)
        depth = subsample.depth_correlation(patterns)
        params = {**found.params, "noise_weights": "trend" if subsample.count_like else "none"}
        scale = score_weights(patterns, found.component_noise_ratio, np.zeros_like(depth), depth)
        scaled = replace(found, score_scale=scale, depth_correlation=depth, params=params)
        return replace(scaled, programs=programs_from(problem, scaled, subsample))
