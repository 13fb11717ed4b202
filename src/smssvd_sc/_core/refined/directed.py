"""With `groupby` or `subspace` the user directs the choice: the paper's search, with our weights and scales."""

from dataclasses import replace

import numpy as np

from ..._matrix import thread_pool
from ..fit import Fit, depth_correlation
from ..paper import Scheme
from ..paper.search import Precision
from ..problem import Problem
from .constants import Constants
from .noise import noise_weights
from .programs import read_programs
from .sample import read_sample
from .scaling import emphasis

SCHEME = Scheme(None, Precision(first_dims=12, scan=np.inf, vectors=1e-5), always_cap_genes=True)


def fit(problem: Problem, constants: Constants) -> Fit:
    found = SCHEME.fit(problem, noise_weights(problem, constants))
    with thread_pool() as pool:
        sample = read_sample(problem, found.matrix.weight, constants, pool)
    cells = found.unit_scores[sample.cells]
    depth = depth_correlation(cells, sample.n_detected) * sample.count_like
    params = {**found.params, "noise_weights": "trend" if sample.count_like else "none"}
    scale = emphasis(cells, found.component_noise_ratio, depth, constants)
    fit = replace(found, score_scale=scale, depth_correlation=depth, params=params)
    return replace(fit, programs=read_programs(fit, sample))
