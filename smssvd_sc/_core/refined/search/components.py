"""Orthonormal cell vectors V = A W of the subsample, their images B = A'V, and the rotation that separates them."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numba
import numpy as np

from ...._matrix import in_parallel, inner_products, product, subtract_product
from ...._types import Bools, Floats, Ints
from ...evidence import Influence
from ..subsample.held import Subsample

_GENES = 2_000
_STANDARDISED_GENES = 6_000  # among these a program's rows are not much larger than the others


@dataclass(frozen=True)
class Components:
    """W, V and B, a column for each component."""

    directions: Floats
    patterns: Floats
    images: Floats

    @classmethod
    def none(cls, subsample: Subsample) -> "Components":
        heights = subsample.n_genes, len(subsample.cells), subsample.n_genes
        return cls(*(np.empty((height, 0), subsample.dtype) for height in heights))

    @classmethod
    def joined(cls, blocks: Sequence["Components"]) -> "Components":
        return cls(*in_parallel(np.hstack, zip(*(block._parts() for block in blocks), strict=True)))

    @property
    def size(self) -> int:
        return self.patterns.shape[1]

    @cached_property
    def influence(self) -> Influence:
        return Influence.of(self.directions, self.images)

    def __getitem__(self, chosen: Bools | Ints | slice) -> "Components":
        columns = np.arange(self.size)[chosen]
        if np.array_equal(columns, np.arange(self.size)):
            return self
        return Components(*(part.take(columns, axis=1) for part in self._parts()))

    def __add__(self, other: "Components") -> "Components":
        return Components.joined([self, other])

    def rotated(self, rotation: Floats) -> "Components":
        return Components(*(product(part, rotation) for part in self._parts()))

    def _parts(self) -> tuple[Floats, Floats, Floats]:
        return self.directions, self.patterns, self.images


def span(subsample: Subsample, directions: Floats, *beside: Components) -> Components:
    """Return the components that these directions add to `beside`, each as close to its own as orthogonality allows.

    The directions are overwritten.
    """
    if not directions.size:
        return Components.none(subsample)
    genes = np.flatnonzero(np.einsum("gk,gk->g", directions, directions))
    is_sparse = 2 * len(genes) < len(directions)
    patterns = subsample.matrix.times(directions[genes], genes) if is_sparse else subsample.matrix.times(directions)
    return spanned_by(subsample, directions, patterns, *beside)


def spanned_by(subsample: Subsample, directions: Floats, patterns: Floats, *beside: Components) -> Components:
    """Like `span`, given also A times the `directions`. Both arrays are overwritten."""
    length = np.sqrt(np.einsum("gk,gk->k", directions, directions))
    to_unit = 1 / np.where(length > 0, length, 1)[:, None]
    for _ in range(2):
        removed = 0.0
        for others in (others for others in beside if others.size):
            overlap = inner_products(others.patterns, patterns)
            subtract_product(patterns, others.patterns, overlap)
            subtract_product(directions, others.directions, overlap)
            removed += np.square(overlap).sum(axis=0)
        if np.all(removed <= 100 * np.einsum("ik,ik->k", patterns, patterns)):  # or else what is left is inexact
            break
    basis = to_unit * orthonormal_basis(to_unit * inner_products(patterns, patterns) * to_unit.T, subsample.rounding)
    patterns, directions = product(patterns, basis), product(directions, basis)
    images = subsample.matrix.transposed_times(patterns) if patterns.size else directions
    return Components(directions, patterns, images)


def remainder(subsample: Subsample, components: Components, accepted: Components) -> Components:
    """Return what `components` span beside those `accepted`, without the directions that lay mostly among them.

    W, V and B are all linear in the directions, so this needs no product with A.
    """
    if not components.size:
        return components
    overlap = inner_products(accepted.patterns, components.patterns)
    share_left, axes = np.linalg.eigh(np.eye(components.size) - overlap.T @ overlap)
    basis = axes[:, share_left > 0.5] / np.sqrt(share_left[share_left > 0.5])
    rest, shared = components.rotated(basis), (overlap @ basis).astype(subsample.dtype)
    for part, found_part in zip(rest._parts(), accepted._parts(), strict=True):
        subtract_product(part, found_part, shared)
    return rest


def orthonormal_basis(inner: Floats, rounding: float) -> Floats:
    """Orthonormalise vectors with these inner products: symmetrically, or into fewer if they are dependent."""
    length = np.sqrt(np.diag(inner).astype(np.float64))
    scale = np.divide(1, length, out=np.zeros_like(length), where=length**2 > rounding)
    values, vectors = np.linalg.eigh(inner * np.outer(scale, scale))
    real = values > max(1e-10, 100 * float(np.finfo(inner.dtype).eps))
    basis = scale[:, None] * vectors[:, real] / np.sqrt(values[real])
    above_rounding = rounding * np.square(basis).sum(axis=0) < 1
    return basis @ vectors.T if real.all() and above_rounding.all() else basis[:, above_rounding]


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
