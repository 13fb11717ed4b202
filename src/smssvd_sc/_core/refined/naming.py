"""Which genes carry a signal, and which components are one signal."""

import numpy as np
from scipy.special import fdtri

from ..._types import Floats
from .clipping import kth_largest_size
from .constants import Constants


def gene_levels(t: Floats, z: Floats, degrees_of_freedom: int, constants: Constants) -> tuple[Floats, float]:
    """Return each gene's evidence for one signal, and the level from which a gene belongs to it.

    A gene that is not significant has its evidence held below that level. Significance alone would select
    thousands of genes in a large data set, so a gene must also be strong: beside the signal's best, or its noise.
    """
    n_genes, n_dims = t.shape
    level, gaussian = (np.sqrt(np.einsum("gk,gk->g", values, values)) for values in (t, z))
    significant = np.sqrt(n_dims * fdtri(n_dims, degrees_of_freedom, 1 - constants.false_genes / n_genes))
    level = np.where(gaussian >= significant, level, gaussian)
    beside_best = constants.share_of_top_gene * kth_largest_size(level[:, None], constants.top_gene)[0]
    return level, float(max(significant, min(beside_best, constants.ample_effect * np.sqrt(degrees_of_freedom))))


def group_components(levels: Floats, bars: Floats, max_dims: int, constants: Constants) -> list[list[int]]:
    """Join components that have the same genes, or that share many and could as well be rotated any other way.

    `levels` is genes x components, signed, and `bars` holds the levels that select a gene.
    """
    levels = levels[(np.abs(levels) >= bars).any(axis=1)]
    standing = np.abs(levels) / bars
    same, near = (_shared(standing, least) for least in (1, 0.5))
    group = np.arange(standing.shape[1])
    for pair in sorted(np.argwhere(np.triu(near >= constants.nearly_same_genes, 1)), key=lambda pair: -near[*pair]):
        joined = np.isin(group, group[pair])
        if joined.sum() <= max_dims and (
            same[*pair] >= constants.same_genes
            or _is_round(levels[np.square(standing[:, pair]).sum(axis=1) >= 1][:, pair], constants)
        ):
            group[joined] = group[pair[0]]
    return [np.flatnonzero(group == label).tolist() for label in np.unique(group)]


def _shared(standing: Floats, least: float) -> Floats:
    """For each pair, the share of one's genes that stand at least so high in the other; the lower of the two."""
    own, near = (standing >= 1).astype(np.float32), (standing >= least).astype(np.float32)
    shares = own.T @ near / np.maximum(own.sum(axis=0), 1)[:, None]
    return np.minimum(shares, shares.T)


def _is_round(pair: Floats, constants: Constants) -> bool:
    """Tell whether the genes have no preferred angles in this plane.

    The harmonics of the angles show genes that mostly rise (1), unequal axes (2) and two separate programs (4).
    """
    points = pair @ np.array([1, 1j])
    angles, energy = points / np.abs(points), np.abs(points) ** 2
    contrast = max(np.abs(energy @ angles**harmonic) for harmonic in (2, 4)) / energy.sum()
    return bool(
        np.abs(angles.sum()) < constants.most_rayleigh * np.sqrt(len(points)) and contrast < constants.most_contrast
    )
