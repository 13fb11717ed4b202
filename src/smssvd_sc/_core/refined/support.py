"""How strongly each gene supports each component, with the gene's own part in that component left out."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..._types import Floats
from ..evidence import t_statistics
from .balanced import Balanced
from .components import Components

_FEWEST_GENES = 4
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
    def images(self) -> Floats:
        """Each gene's images on the components as they would be without it, by a rank-one downdate."""
        influence = self.found.influence + self.components.influence
        residual, free = influence.residual(self.sample.sums_of_squares), influence.independence
        weight = np.maximum(influence.weight, 1e-30)
        stretch = np.sqrt(free**2 + residual * weight)
        own = residual / stretch * (1 + influence.leverage / (free + stretch))
        return self.components.images - own[:, None] * self.components.directions

    @cached_property
    def t(self) -> Floats:
        return t_statistics(self.images, self.noise, self.degrees_of_freedom)

    @cached_property
    def z(self) -> Floats:
        z = as_gaussian(self.t, self.sample.skewness, self.components.cells)
        z[self.sample.gene_weights == 0] = 0
        return z

    @cached_property
    def strength(self) -> Floats:
        """Return t where z vouches for it: z alone would rank a rare type's own genes below common bystanders."""
        return self.z + (self.t - self.z) * np.clip(np.abs(self.z) - _VOUCHING_Z, 0, 1)


def as_gaussian(t: Floats, gene_skewness: Floats, cells: Floats, share_of_cells: float = 1.0) -> Floats:
    """Correct t for the long tail that a rare gene has on a rare component, by the deviance of a Poisson count."""
    tail = np.flatnonzero(np.abs(t) > _BULK)
    gene, component = np.divmod(tail, t.shape[1])
    z = t.copy()
    values = z.ravel()[tail]
    skewness = gene_skewness[gene] * np.einsum("ik,ik->k", cells * cells, cells)[component] * np.sqrt(share_of_cells)
    excess = np.maximum(skewness * values, 1e-4)  # of the count over its mean, relative to the mean
    shrinkage = np.sqrt(2 * ((1 + excess) * np.log1p(excess) - excess)) / excess
    z.ravel()[tail] = np.copysign(np.maximum(np.abs(values) * shrinkage, _BULK), values)
    return z


def capped(evidence: Floats) -> Floats:
    """Clip each column at its fourth largest size, so that no gene or two can carry a component."""
    top = kth_largest(np.abs(evidence), _FEWEST_GENES)
    return np.clip(evidence, -top, top)


def kth_largest(values: Floats, k: int) -> Floats:
    k, columns = min(k, len(values)), values.T.copy()
    columns.partition(-k, axis=1)
    return columns[:, -k]
