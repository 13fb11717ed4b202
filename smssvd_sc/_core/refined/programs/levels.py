"""The amounts at which a program is off and on."""

import numpy as np
from scipy.special import entr

from ...._types import Floats
from ...splitting import split_shares
from ..signals import constants as signals_constants
from . import constants


def off_and_on(amounts: Floats) -> tuple[float, float]:
    """Split the cells in two, and return the median amount of each side.

    A state of very few cells can lose to a split of the others' noise. It then lies far above the upper side.
    """
    ranked = np.sort(amounts).astype(np.float64)
    if not (n_off := _best_cut(ranked)):
        return float(ranked[0]), float(ranked[0]) + 1
    off, on = np.median(ranked[:n_off]), np.median(ranked[n_off:])
    others, highest = np.split(ranked, [n_off + _best_cut(ranked[n_off:])])
    lies_far_above = np.median(highest) - off > constants.FAR_ABOVE * (on - off)
    if lies_far_above and len(highest) >= signals_constants.STATE_CELLS:
        off, on = np.median(others), np.median(highest)
    return float(off), float(on)


def _best_cut(ranked: Floats) -> int:
    """Count the values below the cut, or return 0 if all are equal.

    The cut leaves the least variance, as Otsu's does, but pays for its entropy: else a rare state would cut the noise
    of the other cells in half.
    """
    cuts = np.flatnonzero(np.diff(ranked) > 0)
    if not len(cuts):
        return 0
    below, between = (shares[cuts] for shares in split_shares(ranked))
    gain = -np.log(np.maximum(1 - between, 1e-12)) / 2 - constants.SPLIT_COST * (entr(below) + entr(1 - below))
    return 1 + int(cuts[gain.argmax()])
