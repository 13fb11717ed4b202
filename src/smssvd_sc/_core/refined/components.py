"""Orthonormal cell vectors V = A W of the sample, with their images B = A'V."""

from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from ..._types import Bools, Floats, Ints
from ..evidence import Influence

if TYPE_CHECKING:
    from .balanced import Balanced

WIDTH = 32  # candidates in a round: one vector of the single-precision kernels


@dataclass(frozen=True)
class Components:
    """W, V and B, a column for each component."""

    directions: Floats
    cells: Floats
    images: Floats

    @classmethod
    def none(cls, sample: "Balanced") -> "Components":
        return cls(*(np.empty((n, 0), sample.dtype) for n in (sample.n_genes, sample.n_cells, sample.n_genes)))

    @property
    def size(self) -> int:
        return self.cells.shape[1]

    @cached_property
    def influence(self) -> Influence:
        return Influence.of(self.directions, self.images)

    def __getitem__(self, chosen: Bools | Ints | slice) -> "Components":
        columns = np.arange(self.size)[chosen]
        return Components(*(part.take(columns, axis=1) for part in self._parts()))

    def __add__(self, other: "Components") -> "Components":
        return Components(*map(np.hstack, zip(self._parts(), other._parts(), strict=True)))

    def __matmul__(self, rotation: Floats) -> "Components":
        return Components(*(part @ rotation.astype(part.dtype) for part in self._parts()))

    def _parts(self) -> tuple[Floats, Floats, Floats]:
        return self.directions, self.cells, self.images


def span(sample: "Balanced", directions: Floats, beside: Components) -> Components:
    """Return the components that these directions add to `beside`, each as close to its own as orthogonality allows."""
    length = np.sqrt(np.einsum("gk,gk->k", directions, directions))
    directions = directions / np.where(length > 0, length, 1)
    return spanned_by(sample, directions, sample.times(directions), beside)


def spanned_by(sample: "Balanced", directions: Floats, cells: Floats, beside: Components) -> Components:
    """Like `span`, given also A times the unit `directions`. Both arrays are overwritten."""
    if beside.size:
        overlap = beside.cells.T @ cells
        cells -= beside.cells @ overlap
        if (np.square(overlap).sum(axis=0) > 100 * np.square(cells).sum(axis=0)).any():  # what is left is inexact
            overlap += (again := beside.cells.T @ cells)
            cells -= beside.cells @ again
        directions -= beside.directions @ overlap
    basis = orthonormal_basis(cells.T @ cells, sample.rounding).astype(sample.dtype)
    cells = cells @ basis
    return Components(directions @ basis, cells, sample.transposed_times(cells) if cells.size else directions @ basis)


def orthonormal_basis(inner: Floats, rounding: float) -> Floats:
    """Orthonormalise vectors with these inner products: symmetrically, or into fewer if they are dependent."""
    length = np.sqrt(np.diag(inner).astype(np.float64))
    scale = np.divide(1, length, out=np.zeros_like(length), where=length**2 > rounding)
    values, vectors = np.linalg.eigh(inner * np.outer(scale, scale))
    real = values > max(1e-10, 100 * float(np.finfo(inner.dtype).eps))
    basis = scale[:, None] * vectors[:, real] / np.sqrt(values[real])
    above_rounding = rounding * np.square(basis).sum(axis=0) < 1
    return basis @ vectors.T if real.all() and above_rounding.all() else basis[:, above_rounding]
