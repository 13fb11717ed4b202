"""Steadying variances that rest on a few samples, with what a whole table says about them.

This is the empirical Bayes method of limma (Smyth 2004, Stat. Appl. Genet. Mol. Biol. 3:3). Each true variance is
drawn from a scaled inverse chi-square distribution, the prior, and is seen through its own degrees of freedom.
"""

from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.optimize import brentq
from scipy.special import digamma, polygamma
from scipy.stats import t as student

from .._types import Floats, Ints
from .regression import Contrast

_LEAST_OF_THE_MEDIAN = 1e-5  # as in limma, since a variance of 0 has no logarithm
STATISTICS = ["effect", "ci_low", "ci_high", "p_value"]
_LEAST_DOF = 0.25  # an arm with less says nothing about the prior


class Prior(NamedTuple):
    """A typical variance, and the degrees of freedom that it is worth."""

    variance: float
    dof: float

    def moderated(self, variances: Floats, dof: Floats) -> Floats:
        return (self.dof * self.variance + dof * variances) / (self.dof + dof)


def fit_prior(variances: Floats, dof: Floats) -> Prior:
    """Match the mean and the spread of the log variances, beyond the spread that sampling gives them."""
    if len(variances) < 2 or not variances.any():
        return Prior(0.0, 0.0)
    variances = np.maximum(variances, _LEAST_OF_THE_MEDIAN * np.median(variances[variances > 0]))
    unbiased_logs = np.log(variances) - digamma(dof / 2) + np.log(dof / 2)
    spread = unbiased_logs.var(ddof=1) - polygamma(1, dof / 2).mean()

    # The other rows cannot be worth more than their own degrees of freedom, however well they agree.
    most = float(dof.sum() - dof.mean())
    if spread <= polygamma(1, most / 2):
        return Prior(float(variances.mean()), most)
    worth = brentq(lambda worth: polygamma(1, worth / 2) - spread, 1e-6, most)
    return Prior(float(np.exp(unbiased_logs.mean() + digamma(worth / 2) - np.log(worth / 2))), worth)


def moderated_tests(contrasts: Contrast, comparison: Ints) -> pd.DataFrame:
    """Return the `STATISTICS`. Rows with the same `comparison` have the same two conditions as their arms."""
    table = np.empty((len(comparison), len(STATISTICS)))
    for rows in (comparison == number for number in np.unique(comparison)):
        table[rows] = _of_one_comparison(Contrast(*(field[rows] for field in contrasts)))
    return pd.DataFrame(table, columns=STATISTICS)


def _of_one_comparison(contrasts: Contrast) -> Floats:
    """Test with a prior for both arms, with a prior for each, and with one variance. The largest p-value stands.

    The first guards against an arm that happens to vary little, the second against one that varies more in every
    program, and the third against a small arm that happens to lack a program which is either on or off.
    """
    dof = contrasts.dof.sum(axis=1)
    pooled = (contrasts.variance * contrasts.dof).sum(axis=1) / dof
    prior = fit_prior(pooled, dof)
    error, satterthwaite = _error_and_dof(contrasts, [prior, prior])
    # Both arms lean on the same prior, whose degrees of freedom must count once.
    shared = _t_tests(contrasts.effect, error, np.minimum(satterthwaite, dof + prior.dof))
    priors = [_prior_of_an_arm(contrasts, arm, prior) for arm in range(2)]
    separate = _t_tests(contrasts.effect, *_error_and_dof(contrasts, priors))
    pooled_error = np.sqrt(np.maximum(prior.moderated(pooled, dof) * contrasts.multiplier.sum(axis=1), 1e-300))
    tests = np.array([shared, separate, _t_tests(contrasts.effect, pooled_error, dof + prior.dof)])
    half_width, p_value = tests.max(axis=0)
    interval = contrasts.effect, contrasts.effect - half_width, contrasts.effect + half_width
    return np.column_stack([*(contrasts.scale * value for value in interval), p_value])


def _prior_of_an_arm(contrasts: Contrast, arm: int, otherwise: Prior) -> Prior:
    informative = contrasts.dof[:, arm] >= _LEAST_DOF
    prior = fit_prior(contrasts.variance[informative, arm], contrasts.dof[informative, arm])
    return prior if prior.dof else otherwise


def _error_and_dof(contrasts: Contrast, priors: list[Prior]) -> tuple[Floats, Floats]:
    """Return the effect's standard error, and Satterthwaite's degrees of freedom."""
    arms = zip(priors, contrasts.variance.T, contrasts.dof.T, strict=True)
    parts = contrasts.multiplier * np.column_stack([prior.moderated(*arm) for prior, *arm in arms])
    dof = contrasts.dof + [prior.dof for prior in priors]
    total = np.maximum(parts.sum(axis=1), 1e-300)
    return np.sqrt(total), 1 / np.maximum((np.square(parts / total[:, None]) / dof).sum(axis=1), 1e-12)


def _t_tests(effect: Floats, error: Floats, dof: Floats) -> Floats:
    """Return two rows: half the width of the 95% interval, and the p-value."""
    return np.array([student.ppf(0.975, dof) * error, 2 * student.sf(np.abs(effect) / error, dof)])
