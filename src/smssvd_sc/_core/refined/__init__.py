"""The default flavor, in which a signal is one gene program. docs/method.md tells the same steps in words."""

import numpy as np

from ..._matrix import thread_pool
from ..fit import Fit, Method
from ..problem import Problem
from . import directed, sizing
from .balanced import Balanced
from .drafts import leading_directions
from .noise import noise_weights
from .search import find_programs
from .signals import into_signals
from .votes import vote_with_all_cells

MAX_AUTO_COMPS = 200


def _fit(problem: Problem) -> Fit:
    n_comps = problem.options.n_comps
    matrix = problem.standardized(noise_weights(problem))
    with thread_pool() as pool:
        sample = Balanced(problem, matrix.weight, pool)
        programs = find_programs(sample, limit=min(max(MAX_AUTO_COMPS, n_comps or 0), problem.max_rank))
        fillers = leading_directions(sample, programs.components, sizing.shortfall(problem, programs.size))
        sizing.require_room_for_scores(problem.source, problem.options, len(problem.genes), programs.size)
        voted = vote_with_all_cells(matrix, sample, programs.components)
        directions = np.hstack([voted, sample.on_all_cells(fillers.directions)])
        return into_signals(problem, matrix, sample, programs, directions)


PROGRAMS = Method(sizing.require_room, _fit)
DIRECTED = Method(directed.SCHEME.require_room, directed.fit)
