"""How much of each program a cell has.

With y = (x - floor) / noise for a cell's genes, spectra S and a background b, the amounts a and c minimise
|y - S a - b c|^2, and none is negative. docs/method.md gives the reasons.
"""

from dataclasses import dataclass, replace
from functools import partial

import numpy as np
from numpy.typing import DTypeLike

from .._compiled import kernel
from .._matrix import Source, map_products
from .._types import Bools, Floats, Ints

_MOST_SWEEPS, _SETTLED = 200, 1e-4


@dataclass(frozen=True, eq=False)
class Mixture:
    """The model of a cell, with a row for each of the `genes` (columns of X) that it is fitted on."""

    genes: Ints
    floor: Floats
    noise: Floats
    spectra: Floats
    background: Floats

    @property
    def basis(self) -> Floats:
        return np.column_stack([self.spectra, self.background])

    def on(self, columns: Ints) -> "Mixture":
        """Return the model for a matrix that has these genes in these columns, with -1 for those that it lacks."""
        rows = np.flatnonzero(columns >= 0)
        rows = rows[np.argsort(columns[rows])]
        return replace(Mixture(*(values[rows] for values in vars(self).values())), genes=columns[rows])

    def amounts(self, source: Source, dtype: DTypeLike) -> Floats:
        """Return cells x programs, in one pass."""
        basis, out = self.basis, np.zeros((source.shape[0], self.spectra.shape[1]), dtype)
        if not len(self.genes):
            return out
        solve = partial(fit_amounts, gram=basis.T @ basis)
        return map_products(source, self.genes, self.floor, basis / self.noise[:, None], solve, out)

    def amounts_and_sums(self, source: Source, weights: Floats, dtype: DTypeLike) -> tuple[Floats, Floats]:
        """Also multiply the cells by some `weights` on the same genes, in the same pass."""
        basis, n_sums = self.basis, weights.shape[1]
        solve = partial(_sums_and_amounts, n_sums=n_sums, gram=basis.T @ basis)
        out = np.zeros((source.shape[0], n_sums + self.spectra.shape[1]), dtype)
        map_products(source, self.genes, self.floor, np.hstack([weights, basis / self.noise[:, None]]), solve, out)
        return out[:, n_sums:].copy(), out[:, :n_sums]


def _sums_and_amounts(inner: Floats, n_sums: int, gram: Floats) -> Floats:
    return np.hstack([inner[:, :n_sums], fit_amounts(inner[:, n_sums:], gram)])


def unit_spectra(evidence: Floats, selected: Bools) -> Floats:
    """Return each program's squared evidence on its own genes and 0 elsewhere, scaled to unit length.

    Squaring lets the genes that name a program decide its amount, and not the many faint ones that it shares.
    """
    spectra = np.square(np.where(selected, evidence, 0), dtype=np.float64)
    return spectra / np.maximum(np.linalg.norm(spectra, axis=0), 1e-30)


def to_activity(amounts: Floats, off: Floats, on: Floats) -> Floats:
    """Rescale in place, so that `off` and anything below it is 0, and `on` is 1."""
    amounts -= off.astype(amounts.dtype)
    amounts /= (on - off).astype(amounts.dtype)
    return np.maximum(amounts, 0, out=amounts)


def fit_amounts(inner: Floats, gram: Floats) -> Floats:
    """Return the programs' amounts, from each cell's inner products with the basis, and the basis's with itself.

    The background overlaps every program, which would slow the descent, so it is projected out first. A cell that
    would then need a negative background has none at the optimum, and is fitted again without it.
    """
    among_programs, overlap, size = gram[:-1, :-1], gram[-1, :-1], max(gram[-1, -1], 1e-30)
    beside = inner[:, :-1] - np.outer(inner[:, -1], overlap / size), among_programs - np.outer(overlap, overlap / size)
    amounts = _descend(*(np.ascontiguousarray(values, np.float32) for values in beside))
    negative = inner[:, -1] < amounts @ overlap
    amounts[negative] = _descend(
        *(np.ascontiguousarray(values, np.float32) for values in (inner[negative, :-1], among_programs))
    )
    return amounts


@kernel
def _descend(inner: Floats, gram: Floats) -> Floats:
    """Solve non-negative least squares for each row, by coordinate descent."""
    amounts, size = np.zeros_like(inner), len(gram)
    inverse = np.where(np.diag(gram) > 1e-6, 1 / np.diag(gram), 0.0).astype(gram.dtype)
    for cell in range(len(inner)):
        of_cell, gradient = amounts[cell], inner[cell].copy()
        settled = _SETTLED * max(gradient.max(), 0.0)
        for _ in range(_MOST_SWEEPS):
            largest_step = 0.0
            for k in range(size):
                step = max(gradient[k] * inverse[k], -of_cell[k])
                if step != 0:
                    of_cell[k] += step
                    largest_step, row = max(largest_step, abs(step)), gram[k]
                    for other in range(size):
                        gradient[other] -= step * row[other]
            if largest_step <= settled:
                break
    return amounts
