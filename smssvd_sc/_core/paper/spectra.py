"""The genes that compete for a signal, and the leading eigenpairs of their nested subsets.

A scan solves many nested problems, each close to the one before. ARPACK cannot start from a block of vectors, and
SciPy's LOBPCG breaks down on the rank-deficient matrices that deflation leaves, hence this block Lanczos.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np

from ..._types import Floats, Ints
from ..loop import Residual

_DENSE_ENTRIES = 4_000_000
_DEPTH = 5
_GUARD_VECTORS = 4  # the last wanted pair converges slowly without them
_MAX_RESTARTS = 25
_ALWAYS_DIRECT = 200
_DIRECT_VALUES_PER_VECTOR = 25  # up to this many rows for each vector, all values cost less than converging a few


class Candidates:
    """The residual times the user's gene weights, which are the paper's diagonal S."""

    def __init__(self, residual: Residual, gene_weights: Floats | None) -> None:
        self.residual, self._gene_weights = residual, gene_weights
        self.weights = np.ones(len(residual.loadings)) if gene_weights is None else gene_weights
        self.n_cells, self.n_means = residual.matrix.n_cells, residual.matrix.n_means
        self.sums_of_squares = residual.sums_of_squares() * self.weights**2
        # The cell side is the smaller problem once genes outnumber cells.
        self.max_gene_side = max(self.n_cells, residual.matrix.gene_side_up_to)

    def scatter(self) -> Floats:
        return self.residual.scatter() * self.weights**2

    def gram(self, order: Ints, size: int) -> Floats:
        gram = self.residual.gram(order, size)
        if self._gene_weights is not None:
            gram *= np.outer(self.weights[order[:size]], self.weights[order[:size]])
        return gram

    def columns(self, genes: Ints) -> Floats:
        return self.residual.columns(genes) * self.weights[genes]


class DenseColumns:
    """An array whose subsets can be analysed from either side, as those of `Candidates` can."""

    def __init__(self, values: Floats) -> None:
        self._values = values
        self.n_cells = self.max_gene_side = len(values)

    def gram(self, order: Ints, size: int) -> Floats:
        values = self.columns(order[:size])
        return values.T @ values

    def columns(self, genes: Ints) -> Floats:
        return self._values[:, genes]


Columns: TypeAlias = Candidates | DenseColumns


@dataclass(frozen=True)
class Spectrum:
    """The leading eigenpairs of one subset, from the Gram matrix of its genes or of the cells."""

    genes: Ints
    gram: Floats
    on_cell_side: bool
    values: Floats
    vectors: Floats | None

    def gene_vectors(self, matrix: Columns, n_dims: int, tolerance: float) -> Floats:
        """Return the first gene-side singular vectors, up to length, more precisely than the scan needed them."""
        _, vectors = leading_eigenpairs(self.gram, n_dims, start=self.vectors, tolerance=tolerance)
        if not self.on_cell_side:
            return vectors
        return np.vstack([matrix.columns(chunk).T @ vectors for chunk in in_chunks(self.genes, matrix.n_cells)])


def nested_spectra(matrix: Columns, order: Ints, sizes: Ints, k: int, tolerance: float) -> Iterator[Spectrum]:
    """Yield the top `k` eigenpairs of the first genes in `order`, for each of the ascending `sizes`."""
    for grams, on_cell_side in (
        (_gene_grams(matrix, order, sizes[sizes <= matrix.max_gene_side]), False),
        (_cell_grams(matrix, order, sizes[sizes > matrix.max_gene_side]), True),
    ):
        vectors = None
        for size, gram in grams:
            values, vectors = leading_eigenvalues(gram, k, start=vectors, tolerance=tolerance)
            yield Spectrum(order[:size], gram, on_cell_side, values, vectors)


def in_chunks(genes: Ints, n_cells: int) -> list[Ints]:
    """Split genes into groups whose dense columns take little memory."""
    width = max(1, _DENSE_ENTRIES // n_cells)
    return [genes[first : first + width] for first in range(0, len(genes), width)]


def _gene_grams(matrix: Columns, order: Ints, sizes: Ints) -> Iterator[tuple[int, Floats]]:
    if len(sizes):
        gram = matrix.gram(order, int(sizes[-1]))
        yield from ((size, gram[:size, :size]) for size in sizes)


def _cell_grams(matrix: Columns, order: Ints, sizes: Ints) -> Iterator[tuple[int, Floats]]:
    gram, n_added = np.zeros(()), 0
    for size in sizes:
        for chunk in in_chunks(order[n_added:size], matrix.n_cells):
            values = matrix.columns(chunk)
            gram = gram + values @ values.T
        n_added = size
        yield size, gram


def leading_eigenvalues(
    gram: Floats, k: int, *, start: Floats | None, tolerance: float
) -> tuple[Floats, Floats | None]:
    """Like `leading_eigenpairs`, but leave the vectors out where that is faster."""
    if np.isfinite(tolerance) and len(gram) <= _DIRECT_VALUES_PER_VECTOR * (k + _GUARD_VECTORS):
        return np.asarray(np.linalg.eigvalsh(gram)[::-1][:k], np.float64), None
    return leading_eigenpairs(gram, k, start=start, tolerance=tolerance)


def leading_eigenpairs(gram: Floats, k: int, *, start: Floats | None, tolerance: float) -> tuple[Floats, Floats]:
    """Return the `k` largest eigenvalues, descending, and their vectors.

    `start` guesses the vectors, and may lack trailing rows. `tolerance` bounds each residual relative to its value.
    """
    size, k = len(gram), min(k, len(gram))
    width = k + _GUARD_VECTORS
    if size > max(_ALWAYS_DIRECT, 2 * _DEPTH * width):
        block = np.random.default_rng(0).standard_normal((size, width))
        if start is not None:
            guess = start[:, :width]
            block *= min(tolerance, 0.1) / np.sqrt(size)  # a little of every direction, so that none is missed
            overlap = block[: len(guess), : guess.shape[1]]
            # Rounding decides an eigenvector's sign, and must not decide where the iteration starts.
            overlap += guess * np.copysign(1, np.einsum("ij,ij->j", overlap, guess))
        for _ in range(_MAX_RESTARTS):
            values, block, residuals = _lanczos_cycle(gram, block)
            if (residuals[:k] <= tolerance * np.abs(values[:k]) + 1e-14 * values[0]).all():
                return values[:k], block[:, :k]
    # NumPy's LAPACK and not SciPy's: each has its own BLAS threads, and alternating makes them fight for the cores.
    values, vectors = np.linalg.eigh(gram)
    return values[::-1][:k], vectors[:, ::-1][:, :k].copy()


def _lanczos_cycle(gram: Floats, block: Floats) -> tuple[Floats, Floats, Floats]:
    size, width = block.shape
    basis, images = (np.empty((size, _DEPTH * width), order="F") for _ in range(2))
    for first in range(0, _DEPTH * width, width):
        basis[:, first : first + width] = block = _orthonormal_beside(block, basis[:, :first])
        images[:, first : first + width] = block = gram @ block
    values, mixing = np.linalg.eigh(basis.T @ images)
    values, mixing = values[::-1][:width], mixing[:, ::-1][:, :width]
    vectors = basis @ mixing
    return values, vectors, np.linalg.norm(images @ mixing - vectors * values, axis=0)


def _orthonormal_beside(block: Floats, basis: Floats) -> Floats:
    # Twice, because a nearly dependent block is mostly rounding error after the first time.
    for _ in range(2):
        block = block - basis @ (basis.T @ block)
        values, vectors = np.linalg.eigh(block.T @ block)
        well_conditioned = values[0] > 1e-12 * values[-1]  # then the small Gram matrix does it, 6 times faster than QR
        block = block @ (vectors / np.sqrt(values)) if well_conditioned else np.linalg.qr(block)[0]
    return block
