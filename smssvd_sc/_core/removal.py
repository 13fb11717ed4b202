"""Taking programs out of the embedding."""

import numpy as np
from scipy.linalg import orth

from .._types import Floats, Ints
from .joint_moments import JointMoments

_MOSTLY_GONE = 0.75  # of a signal's variance


def without_activity(
    scores: Floats, signal: Ints, activity: Floats, programs: list[int], moments: JointMoments
) -> tuple[Floats, list[int]]:
    """Subtract what these programs add to the scores. Also return the signals that were mostly theirs.

    The scores are regressed on all programs at once, so a cell type that goes with a state keeps its own place.
    `activity` is that of the `programs`. With the run's `moments`, a cell gets the same wherever it is.
    """
    slopes = np.linalg.lstsq(moments.covariance, moments.with_scores)[0][programs]
    rest = scores - ((activity - moments.mean[programs]) @ slopes).astype(scores.dtype)
    with_the_part = moments.covariance[np.ix_(programs, programs)] @ slopes - 2 * moments.with_scores[programs]
    variance_left = moments.score_variance + (slopes * with_the_part).sum(axis=0)
    before, after = (np.bincount(signal, variance) for variance in (moments.score_variance, variance_left))
    return rest, np.flatnonzero(after < (1 - _MOSTLY_GONE) * before).tolist()


def without_rays(
    scores: Floats, signal: Ints, rays: Floats, programs: list[int], deviations: Floats
) -> tuple[Floats, list[int]]:
    """Take each program's ray out of the signal that is most its own, as release 0.3 did for its results."""
    shares = closeness(rays, signal)
    nearest = (shares[:, programs] ** 2 / (shares.sum(axis=1, keepdims=True) + 1e-30)).argmax(axis=0)
    rest, used_up = scores.copy(), []
    for number in np.unique(nearest).tolist():
        components = np.flatnonzero(signal == number)
        gone = orth(rays[components][:, programs][:, nearest == number])
        rest[:, components] -= rest[:, components] / deviations[components] @ gone @ gone.T * deviations[components]
        if gone.shape[1] == len(components):
            used_up.append(number)
    return rest, used_up


def closeness(rays: Floats, signal: Ints) -> Floats:
    """Return signals x programs: the share of each ray that lies in each signal."""
    return (signal == np.unique(signal)[:, None]) @ np.square(rays)


def share_left(scores: Floats, activity: Floats) -> Floats:
    """Return the share of each activity's variance that a linear model of these scores predicts."""
    basis, centred = orth(scores - scores.mean(axis=0), 1e-4), activity - activity.mean(axis=0)
    return np.square(basis.T @ centred).sum(axis=0) / np.maximum(np.square(centred).sum(axis=0), 1e-30)
