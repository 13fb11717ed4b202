"""Taking programs and covariates out of the embedding."""

import numpy as np
import pandas as pd
from scipy.linalg import orth

from .._result.programs import JointMoments
from .._types import Floats, Ints
from .columns import is_numeric

_MOSTLY_GONE = 0.75  # of a signal's variance


def without_activity(
    scores: Floats, signal: Ints, activity: Floats, programs: list[int], moments: JointMoments
) -> tuple[Floats, list[int]]:
    """Subtract what these programs add to the scores. Also return the signals that they mostly explain.

    The scores are regressed on all programs at once, so a cell type that goes with a state keeps its own place.
    `activity` is that of the `programs`. With the run's `moments`, a cell gets the same wherever it is.
    """
    slopes = np.linalg.lstsq(moments.covariance, moments.with_scores)[0][programs]
    rest = scores - ((activity - moments.mean[programs]) @ slopes).astype(scores.dtype)
    with_the_part = moments.covariance[np.ix_(programs, programs)] @ slopes - 2 * moments.with_scores[programs]
    variance_left = moments.score_variance + (slopes * with_the_part).sum(axis=0)
    before, after = (np.bincount(signal, variance) for variance in (moments.score_variance, variance_left))
    return rest, np.flatnonzero(after < (1 - _MOSTLY_GONE) * before).tolist()


def without_covariates(scores: Floats, covariates: list[pd.Series]) -> Floats:
    """Return the residuals of the scores, which keep their means, after a regression on numbers and labels."""
    for values in covariates:
        if not is_numeric(values) and values.nunique() > len(values) / 2:
            raise ValueError(
                f"`without_obs`: {values.name!r} names single cells. If it holds numbers, make it numeric."
            )
    design = pd.concat([own if is_numeric(own) else pd.get_dummies(own) for own in covariates], axis=1).to_numpy(float)
    design = design - design.mean(axis=0)
    basis = orth(design / np.maximum(design.std(axis=0), 1e-300), 1e-8)
    return scores - (basis @ (basis.T @ scores)).astype(scores.dtype)


def share_left(scores: Floats, activity: Floats) -> Floats:
    """Return the share of each activity's variance that a linear model of these scores predicts."""
    basis, centred = orth(scores - scores.mean(axis=0), 1e-4), activity - activity.mean(axis=0)
    return np.square(basis.T @ centred).sum(axis=0) / np.maximum(np.square(centred).sum(axis=0), 1e-30)
