"""How noisy each gene is, once the components are accounted for."""

from dataclasses import dataclass

import numpy as np

from .._matrix import by_rows
from .._types import Floats


@dataclass(frozen=True)
class Influence:
    """Per gene, summed over components V = A W with images B = A'V: B^2, B W and W^2."""

    explained: Floats
    leverage: Floats
    weight: Floats

    @classmethod
    def of(cls, directions: Floats, images: Floats) -> "Influence":
        def of_genes(genes: slice) -> list[Floats]:
            b, w = images[genes], directions[genes]
            return [np.einsum("gk,gk->g", *pair) for pair in ((b, b), (b, w), (w, w))]

        return cls(*np.hstack(by_rows(len(images), of_genes)))

    def __add__(self, other: "Influence") -> "Influence":
        return Influence(self.explained + other.explained, self.leverage + other.leverage, self.weight + other.weight)

    def residual(self, sums_of_squares: Floats) -> Floats:
        rounding = max(1e-12, 10 * float(np.finfo(self.explained.dtype).eps))
        return np.maximum(sums_of_squares - self.explained, rounding * sums_of_squares)

    @property
    def independence(self) -> Floats:
        return np.maximum(1 - self.leverage, 1e-4)

    def noise(self, sums_of_squares: Floats) -> Floats:
        """Return the sum of squares that each gene would keep if the components were rebuilt without it.

        A gene that helps to define a component is fitted by its own noise, so its plain residual is too small.
        """
        residual = self.residual(sums_of_squares)
        return np.minimum(residual / (self.independence**2 + residual * self.weight), sums_of_squares)


def noise_of_measured_values(noise: Floats, share_present: Floats) -> Floats:
    """Return the sum of squares that gives a gene with filled-in values the t of the values that it has.

    The filled values add no noise, and they lengthen its image. Each of those errs by the share that is present.
    """
    return noise / share_present**2


def t_statistics(images: Floats, noise: Floats, dof: int) -> Floats:
    return images * t_scale(noise, dof)[:, None]


def t_scale(noise: Floats, dof: int) -> Floats:
    return np.sqrt(np.divide(max(1, dof), noise, out=np.zeros_like(noise), where=noise > 0))


def rising_signs(t: Floats) -> Floats:
    """Return the sign for each column that makes its strongest genes rise, so that cells with a program score high."""
    return np.where(np.einsum("gk,gk,gk->k", t, t, t) < 0, -1, 1).astype(t.dtype)
