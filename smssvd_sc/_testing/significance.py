"""From the arms' variances to p-values and intervals, for a whole table at once."""

import numpy as np
import pandas as pd
from scipy.stats import t as student

from .._types import Floats, Ints
from .moderation import Prior, fit_prior
from .regression import Contrast

STATISTICS = ["effect", "ci_low", "ci_high", "p_value"]
_LEAST_FREEDOM = 0.25  # an arm with less says nothing about the prior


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
    freedom = contrasts.freedom.sum(axis=1)
    pooled = (contrasts.variance * contrasts.freedom).sum(axis=1) / freedom
    prior = fit_prior(pooled, freedom)
    error, satterthwaite = _error_and_freedom(contrasts, [prior, prior])
    # Both arms lean on the same prior, whose degrees of freedom must count once.
    shared = _t_tests(contrasts.effect, error, np.minimum(satterthwaite, freedom + prior.freedom))
    priors = [_prior_of_an_arm(contrasts, arm, prior) for arm in range(2)]
    separate = _t_tests(contrasts.effect, *_error_and_freedom(contrasts, priors))
    pooled_error = np.sqrt(np.maximum(prior.moderated(pooled, freedom) * contrasts.multiplier.sum(axis=1), 1e-300))
    tests = np.array([shared, separate, _t_tests(contrasts.effect, pooled_error, freedom + prior.freedom)])
    half_width, p_value = tests.max(axis=0)
    interval = contrasts.effect, contrasts.effect - half_width, contrasts.effect + half_width
    return np.column_stack([*(contrasts.scale * value for value in interval), p_value])


def _prior_of_an_arm(contrasts: Contrast, arm: int, otherwise: Prior) -> Prior:
    informative = contrasts.freedom[:, arm] >= _LEAST_FREEDOM
    prior = fit_prior(contrasts.variance[informative, arm], contrasts.freedom[informative, arm])
    return prior if prior.freedom else otherwise


def _error_and_freedom(contrasts: Contrast, priors: list[Prior]) -> tuple[Floats, Floats]:
    """Return the effect's standard error, and Satterthwaite's degrees of freedom."""
    arms = zip(priors, contrasts.variance.T, contrasts.freedom.T, strict=True)
    parts = contrasts.multiplier * np.column_stack([prior.moderated(*arm) for prior, *arm in arms])
    freedom = contrasts.freedom + [prior.freedom for prior in priors]
    total = np.maximum(parts.sum(axis=1), 1e-300)
    return np.sqrt(total), 1 / np.maximum((np.square(parts / total[:, None]) / freedom).sum(axis=1), 1e-12)


def _t_tests(effect: Floats, error: Floats, freedom: Floats) -> Floats:
    """Return two rows: half the width of the 95% interval, and the p-value."""
    return np.array([student.ppf(0.975, freedom) * error, 2 * student.sf(np.abs(effect) / error, freedom)])
