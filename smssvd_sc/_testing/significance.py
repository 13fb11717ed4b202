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
    """Moderate the arms towards one prior, and towards a prior each. The larger p-value stands.

    The first guards against an arm that happens to vary little, and the second against one that varies more in every
    program.
    """
    freedom = contrasts.freedom.sum(axis=1)
    pooled = (contrasts.variance * contrasts.freedom).sum(axis=1) / freedom
    prior = fit_prior(pooled, freedom)
    error, satterthwaite = _error_and_freedom(contrasts, [prior, prior])
    # Both arms lean on the same prior, whose degrees of freedom must count once.
    shared = _t_tests(contrasts.effect, error, np.minimum(satterthwaite, freedom + prior.freedom))
    priors = [_prior_of_an_arm(contrasts, arm, prior) for arm in range(2)]
    separate = _t_tests(contrasts.effect, *_error_and_freedom(contrasts, priors))
    return np.where(shared[:, -1:] >= separate[:, -1:], shared, separate)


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
    half_width, p_value = student.ppf(0.975, freedom) * error, 2 * student.sf(np.abs(effect) / error, freedom)
    return np.column_stack([effect, effect - half_width, effect + half_width, p_value])
