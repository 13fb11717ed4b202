"""The default flavor, which selects genes by how they vary together. docs/method.md tells the same steps in words."""

from dataclasses import replace

import numpy as np

from ..._matrix import thread_pool
from ..fit import Fit, Method
from ..problem import Problem
from . import directed, sizing
from .broad import fillers
from .constants import CONSTANTS
from .noise import noise_weights
from .programs import read_programs
from .sample import read_sample
from .search import find_components
from .signals import into_signals


def _fit(problem: Problem) -> Fit:
    constants, options = CONSTANTS, problem.options
    limit = min(max(constants.max_components, options.n_comps or 0), problem.max_rank)
    matrix = problem.standardized(noise_weights(problem, constants))
    with thread_pool() as pool:
        sample = read_sample(problem, matrix.weight, constants, pool)
        findings = find_components(sample, limit)
        extra = fillers(sample, findings.components, sizing.shortfall(problem, findings.components.size))
        sizing.require_room_for_scores(problem.source, options, len(problem.genes), findings.components.size)
        fit = into_signals(problem, matrix, sample, findings, np.hstack([findings.directions, extra.directions]))
        return replace(fit, programs=read_programs(fit, sample))


PROGRAMS = Method(sizing.require_room, _fit)
DIRECTED = Method(directed.SCHEME.require_room, lambda problem: directed.fit(problem, CONSTANTS))
