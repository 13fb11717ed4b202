"""How much each component counts in the embedding, beyond its singular value."""

import numpy as np

from .._types import Floats, Ints

_FADE = 0.25
_LEAST_DEPTH_FACTOR = 0.1
_FEWEST_CELLS_IN_A_STATE = 5


def depth_correlation(unit_scores: Floats, n_detected: Ints) -> Floats:
    """Correlate each component with the logarithm of the number of genes that a cell detects."""
    if n_detected.min() == n_detected.max():
        return np.zeros(unit_scores.shape[1])
    depth = np.log1p(n_detected)
    depth -= depth.mean()
    spread = np.sqrt(np.maximum(1 - len(depth) * unit_scores.mean(axis=0) ** 2, 1e-12))
    return np.clip(depth @ unit_scores / np.linalg.norm(depth) / spread, -1, 1)


def score_scale(unit_scores: Floats, noise_ratio: Floats, depth: Floats) -> Floats:
    """Return the factor on each column of V Sigma in the refined flavor."""
    not_depth = np.maximum(np.sqrt(1 - depth**2), _LEAST_DEPTH_FACTOR)
    fade = np.where(noise_ratio <= 1, _FADE, 1.0)
    return not_depth * fade * np.array([_rarity(column) for column in unit_scores.T])


def _rarity(unit_scores: Floats) -> float:
    """Undo the dilution of a state's singular value by the many cells that lack it.

    The factor gives the component the mean absolute score of a Gaussian one, so it cannot make the typical cell
    noisier than that. A few outlying cells are not a state, and earn nothing.
    """
    size = np.abs(unit_scores)
    excess = max(0.0, np.sqrt(2 / np.pi * len(size)) / size.sum() - 1)
    n_carriers = 1 / np.square(np.square(size)).sum()
    return float(1 + excess * max(0.0, 1 - _FEWEST_CELLS_IN_A_STATE / n_carriers))
