"""Which components are one signal."""

import numpy as np

from ...._types import Floats
from . import constants


def group_components(evidence: Floats, cutoffs: Floats, max_dims: int) -> list[list[int]]:
    """Join components that have the same genes, or that share many and could as well be rotated any other way.

    `evidence` is genes x components, signed, and `cutoffs` holds the levels that select a gene.
    """
    evidence = evidence[(np.abs(evidence) >= cutoffs).any(axis=1)]
    standing = np.abs(evidence) / cutoffs
    same, near = (_shared(standing, least) for least in (1, 0.5))
    group = np.arange(standing.shape[1])
    for pair in sorted(np.argwhere(np.triu(near >= constants.NEARLY_SAME_GENES, 1)), key=lambda pair: -near[*pair]):
        joined = np.isin(group, group[pair])
        if joined.sum() <= max_dims and (
            same[*pair] >= constants.SAME_GENES
            or _is_isotropic(evidence[np.square(standing[:, pair]).sum(axis=1) >= 1][:, pair])
        ):
            group[joined] = group[pair[0]]
    return [np.flatnonzero(group == label).tolist() for label in np.unique(group)]


def _shared(standing: Floats, least: float) -> Floats:
    """For each pair, the share of one's genes that stand at least so high in the other; the lower of the two."""
    selected, near = (standing >= 1).astype(np.float32), (standing >= least).astype(np.float32)
    shares = selected.T @ near / np.maximum(selected.sum(axis=0), 1)[:, None]
    return np.minimum(shares, shares.T)


def _is_isotropic(pair: Floats) -> bool:
    """Tell whether the genes have no preferred angles in this plane.

    The harmonics of the angles show genes that mostly rise (1), unequal axes (2) and two separate programs (4).
    """
    points = pair @ np.array([1, 1j])
    angles, energy = points / np.abs(points), np.abs(points) ** 2
    contrast = max(np.abs(energy @ angles**harmonic) for harmonic in (2, 4)) / energy.sum()
    return bool(
        np.abs(angles.sum()) < constants.MOST_RAYLEIGH * np.sqrt(len(points)) and contrast < constants.MOST_CONTRAST
    )
