"""Rotating components so that each has genes of its own."""

import numba
import numpy as np

from ...._types import Floats
from ..subsample.held import Subsample

_GENES = 2_000
_STANDARDISED_GENES = 6_000  # among these a program's rows are not much larger than the others


def separating_rotation(subsample: Subsample, images: Floats, n_sweeps: int) -> Floats:
    """Standardise the genes, or the most variable would decide alone. Counts have equal noise already."""
    if subsample.count_like:
        return quartimax(images * subsample.genes.weights.astype(images.dtype)[:, None], n_sweeps)
    standardised = images * np.sqrt(subsample.precision(subsample.genes.sums_of_squares))[:, None]
    return quartimax(standardised, n_sweeps, _STANDARDISED_GENES)


def quartimax(loadings: Floats, n_sweeps: int, n_genes: int = _GENES) -> Floats:
    """Return the rotation that maximises the sum of the fourth powers of `loadings`, judged by its largest rows."""
    if loadings.shape[1] < 2:
        return np.eye(loadings.shape[1])
    if len(loadings) > n_genes:
        size = np.einsum("gk,gk->g", loadings, loadings)
        edge = np.partition(size, -n_genes)[-n_genes]
        # Rows fade in, so that rounding cannot matter by deciding which of two genes makes the cut.
        kept = size > edge
        loadings = loadings[kept] * np.sqrt(1 - edge / size[kept])[:, None]
    return _sweep_pairs(np.ascontiguousarray(loadings.T / (np.abs(loadings).max(initial=0) or 1)), n_sweeps).T


@numba.njit(cache=True, nogil=True, fastmath=True)
def _sweep_pairs(components: Floats, n_sweeps: int) -> Floats:
    """Turn each pair by its best angle. Unlike gradient steps, this settles weak pairs as fast as strong ones."""
    rotation, real = np.eye(len(components)), components.dtype.type
    for _ in range(n_sweeps):
        for first in range(len(components)):
            for second in range(first + 1, len(components)):
                x, y = components[first], components[second]
                sine = cosine = real(0)
                for gene in range(len(x)):
                    u, v = x[gene] * x[gene] - y[gene] * y[gene], real(2) * x[gene] * y[gene]
                    sine += u * v
                    cosine += u * u - v * v
                angle = np.arctan2(2.0 * sine, 1.0 * cosine) / 4
                _turn(x, y, real(np.cos(angle)), real(np.sin(angle)))
                _turn(rotation[first], rotation[second], np.cos(angle), np.sin(angle))
    return rotation


@numba.njit(cache=True, nogil=True, fastmath=True)
def _turn(x: Floats, y: Floats, cosine: float, sine: float) -> None:
    for i in range(len(x)):
        x[i], y[i] = cosine * x[i] + sine * y[i], cosine * y[i] - sine * x[i]
