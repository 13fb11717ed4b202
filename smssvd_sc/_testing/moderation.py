"""Steadying variances that rest on a few samples, with what a whole table says about them.

This is the empirical Bayes method of limma (Smyth 2004, Stat. Appl. Genet. Mol. Biol. 3:3). Each true variance is
drawn from a scaled inverse chi-square distribution, the prior, and is seen through its own degrees of freedom.
"""

from typing import NamedTuple

import numpy as np
from scipy.optimize import brentq
from scipy.special import digamma, polygamma

from .._types import Floats

_LEAST_OF_THE_MEDIAN = 1e-5  # as in limma, since a variance of 0 has no logarithm


class Prior(NamedTuple):
    """A typical variance, and the degrees of freedom that it is worth."""

    variance: float
    freedom: float

    def moderated(self, variances: Floats, freedom: Floats) -> Floats:
        return (self.freedom * self.variance + freedom * variances) / (self.freedom + freedom)


def fit_prior(variances: Floats, freedom: Floats) -> Prior:
    """Match the mean and the spread of the log variances, beyond the spread that sampling gives them."""
    if len(variances) < 2 or not variances.any():
        return Prior(0.0, 0.0)
    variances = np.maximum(variances, _LEAST_OF_THE_MEDIAN * np.median(variances[variances > 0]))
    unbiased_logs = np.log(variances) - digamma(freedom / 2) + np.log(freedom / 2)
    spread = unbiased_logs.var(ddof=1) - polygamma(1, freedom / 2).mean()

    # The other rows cannot be worth more than their own degrees of freedom, however well they agree.
    most = float(freedom.sum() - freedom.mean())
    if spread <= polygamma(1, most / 2):
        return Prior(float(variances.mean()), most)
    worth = brentq(lambda worth: polygamma(1, worth / 2) - spread, 1e-6, most)
    return Prior(float(np.exp(unbiased_logs.mean() + digamma(worth / 2) - np.log(worth / 2))), worth)
