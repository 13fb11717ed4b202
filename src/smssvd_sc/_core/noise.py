"""Gene weights that make the sampling noise of count-like data roughly equal."""

from dataclasses import dataclass

import numpy as np

from .._matrix import GeneMoments
from .._types import Floats

_GENES_PER_BIN, _FEWEST_GENES_PER_BIN, _MIN_BINS = 200, 25, 10
_FLOOR = 0.1  # of the median trend: genes seen in a handful of cells must not be blown up to unit variance


@dataclass(frozen=True)
class NoiseModel:
    """`handicap` gives back, for ranking, the sum of squares that the floor took from a gene's noise."""

    weight: Floats
    handicap: Floats


def equal_noise(n_genes: int) -> NoiseModel:
    return NoiseModel(np.ones(n_genes), np.zeros(n_genes))


def fit_noise(moments: GeneMoments) -> NoiseModel:
    trend = _variance_trend(moments)
    weight = 1 / np.sqrt(trend + _FLOOR * np.median(trend))
    return NoiseModel(weight, moments.n_cells * (1 - trend * weight**2))


def _variance_trend(moments: GeneMoments) -> Floats:
    """Return the running median of variance against mean, on log scales."""
    varies = moments.scatter > 0
    log_mean, log_variance = np.log(moments.mean[varies]), np.log(moments.variance[varies])
    n_genes = len(log_mean)
    n_bins = max(1, n_genes // _GENES_PER_BIN, min(_MIN_BINS, n_genes // _FEWEST_GENES_PER_BIN))
    # Rounded, so that genes with equal means fall in the same bins however the cells were summed.
    bins = np.array_split(np.lexsort((log_variance, log_mean.round(9))), n_bins)
    knots, knot_of = np.unique([np.median(log_mean[genes]).round(9) for genes in bins], return_inverse=True)
    heights = np.bincount(knot_of, [np.median(log_variance[genes]) for genes in bins]) / np.bincount(knot_of)
    return np.exp(np.interp(np.log(moments.mean), knots, heights))
