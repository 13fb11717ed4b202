"""Gene weights that make the sampling noise of count-like data roughly equal."""

import numpy as np
import pandas as pd

from ...._types import Floats
from ...input.problem import Problem
from .. import constants


def noise_weights(problem: Problem) -> Floats:
    moments, weight = problem.moments, np.ones(len(problem.genes))
    if problem.baseline.count_like:
        trend = variance_trend(np.abs(moments.mean - problem.baseline.floor), moments.variance)
        weight /= np.sqrt(trend + constants.VARIANCE_FLOOR * np.median(trend))
    return weight


def variance_trend(mean_height: Floats, variance: Floats) -> Floats:
    """Return the running median of variance against the mean's height above the floor, on log scales.

    Below the lowest bin it is proportional to the mean, as for counts.
    """
    varies = (variance > 0) & (mean_height > 0)
    log_level = np.log(np.maximum(mean_height, mean_height[varies].min()))
    levels, variances = log_level[varies], np.log(variance[varies])
    n_bins = int(np.ceil(np.sqrt(len(levels)) / 2))  # a panel's bins hold tens of genes, and a genome's hundreds
    # Rounded, so that genes with equal means fall in the same bins however the cells were summed.
    order, sizes = np.lexsort((variances, levels.round(9))), list(map(len, np.array_split(levels, n_bins)))
    ranked = pd.DataFrame({"level": levels[order], "variance": variances[order]})
    medians = ranked.groupby(np.repeat(np.arange(n_bins), sizes)).median()
    knots, knot_of = np.unique(medians["level"].to_numpy().round(9), return_inverse=True)
    heights = np.bincount(knot_of, medians["variance"]) / np.bincount(knot_of)
    return np.exp(np.interp(log_level, knots, heights) + np.minimum(log_level - knots[0], 0))
