"""With `groupby` or `subspace` the user directs the choice: the paper's search, with our weights and scales."""

from dataclasses import replace

import numpy as np

from ..._matrix import thread_pool
from ..fit import Fit
from ..input.problem import Problem
from ..paper import Scheme
from ..paper.search import Precision
from .programs.from_signals import programs_from
from .signals.measures import score_weights
from .subsample.held import read_subsample
from .subsample.noise import noise_weights

SCHEME = Scheme(None, Precision(first_dims=12, scan=np.inf, vectors=1e-5), always_cap_genes=True)


def fit(problem: Problem) -> Fit:
    found = SCHEME.fit(problem, noise_weights(problem))
    with thread_pool():
        subsample = read_subsample(problem, found.matrix.weight)
        patterns = found.patterns(subsample.cells)
        depth = subsample.depth_correlation(patterns)
        params = {**found.params, "noise_weights": "trend" if subsample.count_like else "none"}
        scale = score_weights(patterns, found.component_noise_ratio, np.zeros_like(depth), depth)
        fit = replace(found, score_scale=scale, depth_correlation=depth, params=params)
        return replace(fit, programs=programs_from(problem, fit, subsample))
