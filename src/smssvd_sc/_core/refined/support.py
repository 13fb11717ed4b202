"""How strongly each gene supports each component, with the gene's own part in that component left out."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..._compiled import kernel
from ..._types import Floats
from ..evidence import t_scale
from .balanced import Balanced
from .components import Components

_VOUCHING_Z = 4.0
_BULK = 2.0  # skewness matters only in the tails


@dataclass(frozen=True)
class Support:
    """For `components`, which lie beside those `found` earlier. Without leaving out, a noisy gene votes for itself."""

    sample: Balanced
    components: Components
    found: Components

    @property
    def degrees_of_freedom(self) -> int:
        return max(1, self.sample.degrees_of_freedom - self.found.size - self.components.size)

    @cached_property
    def noise(self) -> Floats:
        return (self.found.influence + self.components.influence).noise(self.sample.sums_of_squares)

    @cached_property
    def t(self) -> Floats:
        """From each gene's images on the components as they would be without it, by a rank-one downdate."""
        influence = self.found.influence + self.components.influence
        residual, free = influence.residual(self.sample.sums_of_squares), influence.independence
        weight = np.maximum(influence.weight, 1e-30)
        stretch = np.sqrt(free**2 + residual * weight)
        own = residual / stretch * (1 + influence.leverage / (free + stretch))
        scale = t_scale(self.noise, self.degrees_of_freedom)
        return _downdate(self.components.images, self.components.directions, own, scale)

    def z(self, beyond: float = _BULK) -> Floats:
        z = as_gaussian(self.t, self.sample.skewness, self.components.cells, beyond=beyond)
        z[self.sample.gene_weights == 0] = 0
        return z

    @cached_property
    def strength(self) -> Floats:
        """Return t where z vouches for it: z alone would rank a rare type's own genes below common bystanders."""
        strength = self.z()
        vouched = np.flatnonzero(np.abs(strength) > _VOUCHING_Z)
        z, t = strength.flat[vouched], self.t.flat[vouched]
        strength.flat[vouched] = z + (t - z) * np.minimum(np.abs(z) - _VOUCHING_Z, 1)
        return strength


@kernel
def _downdate(images: Floats, directions: Floats, own: Floats, scale: Floats) -> Floats:
    t = np.empty_like(images)
    for gene in range(len(t)):
        for column in range(t.shape[1]):
            t[gene, column] = (images[gene, column] - own[gene] * directions[gene, column]) * scale[gene]
    return t


def as_gaussian(
    t: Floats, gene_skewness: Floats, cells: Floats, share_of_cells: float = 1.0, beyond: float = _BULK
) -> Floats:
    """Correct t for the long tail that a rare gene has on a rare component, by the deviance of a Poisson count.

    The correction only shrinks, so a caller that ignores all values up to some size can save time with `beyond`.
    """
    tail, z = np.flatnonzero(np.abs(t) > beyond), t.copy()
    gene, component = np.divmod(tail, t.shape[1])
    values = z.ravel()[tail]
    skewness = gene_skewness[gene] * np.einsum("ik,ik->k", cells * cells, cells)[component] * np.sqrt(share_of_cells)
    excess = np.maximum(skewness * values, 1e-4)  # of the count over its mean, relative to the mean
    shrinkage = np.sqrt(2 * ((1 + excess) * np.log1p(excess) - excess)) / excess
    z.ravel()[tail] = np.copysign(np.maximum(np.abs(values) * shrinkage, _BULK), values)
    return z
