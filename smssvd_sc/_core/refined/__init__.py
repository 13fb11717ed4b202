"""The default flavor, which selects genes by how they vary together. docs/method.md tells the same steps in words."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..._matrix import Standardized, thread_pool
from ..._types import Floats
from ..fit import Fit, Method
from ..input.problem import Problem
from . import directed, sizing
from .programs.consensus import refits
from .programs.reading import read_programs
from .search.broad import fillers
from .search.rounds import SearchResult, find_components
from .signals.arranging import into_signals
from .subsample.held import Subsample, read_subsample
from .subsample.noise import noise_weights


class _Cells(NamedTuple):
    """A, its subsample, and the directions to score it on, in the subsample's units."""

    matrix: Standardized
    subsample: Subsample
    directions: Floats


def _fit(problem: Problem) -> Fit:
    with thread_pool():
        matrix, subsample = _cells_to_search(problem)
        searched = find_components(subsample, sizing.most_components(problem))
        cells = _Cells(matrix, subsample, _with_fillers(problem, subsample, searched))
        runs = refits(subsample, problem)
        cells = _with_gaps_filled(problem, cells)
        fit = into_signals(problem, cells.matrix, cells.subsample, searched, cells.directions)
        truncated = len(fit.lengths) < searched.components.size
        return replace(fit, programs=read_programs(problem, fit, cells.subsample, runs, truncated=truncated))


def _cells_to_search(problem: Problem) -> tuple[Standardized, Subsample]:
    matrix = problem.standardized(noise_weights(problem))
    subsample = read_subsample(problem, matrix.weight)
    return matrix, subsample if problem.gaps is None else subsample.with_gaps(problem.gaps.is_missing[:, problem.genes])


def _with_fillers(problem: Problem, subsample: Subsample, searched: SearchResult) -> Floats:
    """Return the directions that were found, and more if the user wants more components."""
    extra = fillers(subsample, searched.components, sizing.shortfall(problem, searched.components.size))
    sizing.require_room_for_scores(problem.source, problem.options, len(problem.genes), searched.components.size)
    return np.hstack([searched.directions, extra.directions])


def _with_gaps_filled(problem: Problem, cells: _Cells) -> _Cells:
    """Carry the directions over in the units of X, since filling changes the genes' gains."""
    if problem.gaps is None:
        return cells
    weight = cells.matrix.weight
    projection = cells.directions * (cells.subsample.genes.gain * weight)[:, None]
    problem.fill_gaps(projection)
    subsample = read_subsample(problem, weight)
    return _Cells(problem.standardized(weight), subsample, projection / (subsample.genes.gain * weight)[:, None])


PROGRAMS = Method(sizing.require_room, _fit)
DIRECTED = Method(directed.SCHEME.require_room, directed.fit)
