"""How much each component counts in the embedding."""

import numpy as np

from ..._types import Floats

_FADE = 0.25
_LEAST_DEPTH_FACTOR = 0.1
_FEWEST_CELLS_IN_A_STATE = 5


def emphasis(cells: Floats, noise_ratio: Floats, depth: Floats) -> Floats:
    """Return the factor on the length of each score, given some rows of V."""
    # A milder power than removing depth's share would take, since cell size, and with it cell type, goes with depth.
    not_depth = np.maximum((1 - depth**2) ** 0.25, _LEAST_DEPTH_FACTOR)
    fade = np.where(noise_ratio <= 1, _FADE, 1.0)
    return not_depth * fade * np.array([_rarity(column) for column in cells.T])


def _rarity(scores: Floats) -> float:
    """Undo the dilution of a state's singular value by the many cells that lack it.

    The factor gives the component the mean absolute score of a Gaussian one, so it cannot make the typical cell
    noisier than that. A few outlying cells are not a state, and earn nothing.
    """
    size = np.abs(scores, dtype=np.float64)
    size /= np.linalg.norm(size)
    excess = max(0.0, np.sqrt(2 / np.pi * len(size)) / size.sum() - 1)
    n_carriers = 1 / np.square(np.square(size)).sum()
    return float(1 + excess * max(0.0, 1 - _FEWEST_CELLS_IN_A_STATE / n_carriers))
