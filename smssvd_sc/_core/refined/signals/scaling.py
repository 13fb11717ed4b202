"""How much each component counts in the embedding."""

import numpy as np

from ...._compiled import kernel
from ...._types import Floats
from . import constants


def emphasis(patterns: Floats, noise_ratio: Floats, noise_share: Floats, depth: Floats) -> Floats:
    """Return the factor on the length of each score, given some rows of V and the share of each that is noise."""
    # A milder power than removing depth's share would take, since cell size, and with it cell type, goes with depth.
    not_depth = np.maximum((1 - depth**2) ** constants.DEPTH_POWER, constants.LEAST_FACTOR)
    # Components that are both noisy and barely significant come and go between runs, and take the neighbours along.
    doubt = np.where(
        noise_ratio <= 1, 1, np.minimum(noise_share / constants.NOISY_SHARE, 1) ** 2 / np.fmax(noise_ratio, 1)
    )
    return not_depth * _rarity(patterns, constants.STATE_CELLS) / np.sqrt(1 + constants.DOUBTFUL_RATIO * doubt)


def _rarity(patterns: Floats, state_cells: float) -> Floats:
    """Undo the dilution of a state's singular value by the many cells that lack it.

    The factor gives the component the mean absolute score of a Gaussian one, so it cannot make the typical cell
    noisier than that. A few outlying cells are not a state, and earn nothing.
    """
    sizes, squares, fourths = _power_sums(patterns)
    excess = np.maximum(np.sqrt(2 / np.pi * len(patterns) * squares) / sizes - 1, 0)
    n_carriers = squares**2 / fourths
    return 1 + excess * np.maximum(1 - state_cells / n_carriers, 0)


def kurtosis(patterns: Floats) -> Floats:
    _, squares, fourths = _power_sums(patterns)
    return len(patterns) * fourths / squares**2


@kernel
def _power_sums(patterns: Floats) -> Floats:
    """Sum the first, second and fourth powers of each column's absolute values."""
    sums = np.zeros((3, patterns.shape[1]))
    for row in patterns:
        for column in range(len(row)):
            size = np.float64(abs(row[column]))
            sums[0, column] += size
            sums[1, column] += size**2
            sums[2, column] += size**4
    return sums
