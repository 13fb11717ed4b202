"""Whether a component stands out from what a search could have made of noise."""

import numpy as np

from ..._types import Floats
from .clipping import capped, kth_largest_size
from .support import Support

_FEWEST_GENES, _N_SIZES = 3, 25
_FEWEST_CELLS = 3
_FEWEST_GENES_TO_AGREE = 16  # among fewer, a near-perfect correlation comes cheaply: from shared reads, or heavy tails


def noise_ratio(support: Support, *, beyond_depth: bool = False) -> Floats:
    """Return, for each component, the log-likelihood that its genes gain over the cost of picking those genes.

    The gain is that of a correlation matrix with one eigenvalue `spike`, where independent genes have 1. Picking m of P
    genes and their weights costs m log(e P / m), about the most that a search can gain in noise.
    """
    sample, cells, z = support.sample, support.components.cells, capped(support.strength)
    freedom = support.degrees_of_freedom
    weakest_first = np.square(z.T, order="C")
    weakest_first.sort(axis=1)
    sizes = np.unique(np.geomspace(min(_FEWEST_GENES, len(z)), len(z), _N_SIZES).round().astype(int))
    costs = sizes * np.log(np.e * len(z) / sizes)
    gains = np.add.reduceat(np.log(1 + weakest_first / freedom), len(z) - sizes[::-1], axis=1)[:, ::-1].cumsum(axis=1)
    best = (gains / costs).argmax(axis=1)

    chosen = np.square(z) >= weakest_first[np.arange(len(best)), -sizes[best]]
    genes = np.flatnonzero(chosen.any(axis=1))
    spread = np.sqrt(support.noise[genes, None] * (1 + np.square(support.t[genes]) / freedom))
    weights = chosen[genes] * z[genes] / np.sqrt(freedom + np.square(z[genes]))  # correlations
    scores = sample.times(weights / spread, genes)
    overlap = cells.T @ scores
    np.fill_diagonal(overlap, 0)
    scores -= cells @ overlap + support.found.cells @ (support.found.cells.T @ scores)
    if beyond_depth and sample.count_like:
        trend = np.linalg.qr(np.vander(np.log1p(sample.n_detected), 3))[0]
        scores = scores - trend @ (trend.T @ scores)

    n_genes = np.maximum(np.count_nonzero(weights, axis=0), _FEWEST_GENES_TO_AGREE)
    spike = np.clip(_energy(scores) / np.maximum(np.square(weights).sum(axis=0), 1e-30), 1, n_genes - 1e-6)
    log_determinant = np.log(spike) + (n_genes - 1) * np.log((n_genes - spike) / (n_genes - 1))
    return -freedom / 2 * log_determinant / costs[best] + 0.0


def _energy(scores: Floats) -> Floats:
    """Sum each column's squares, so that no cell or two can carry it: they count as the next, or a Gaussian's top."""
    energy = np.square(scores)
    next_cell = kth_largest_size(energy, _FEWEST_CELLS)
    gaussian_top = 2 * np.log(len(energy)) * np.minimum(energy, next_cell).mean(axis=0)
    return np.minimum(energy, np.maximum(next_cell, gaussian_top)).sum(axis=0, dtype=np.float64)
