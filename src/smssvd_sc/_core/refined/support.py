"""How strongly each gene supports each component, with the gene's own part in that component left out."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..._compiled import kernel
from ..._types import Floats
from ..evidence import Influence, t_scale
from .components import Components
from .sample import Sample


@dataclass(frozen=True)
class Support:
    """For `components`, which lie beside those `found` earlier. Without leaving out, a noisy gene votes for itself."""

    sample: Sample
    components: Components
    found: Components

    @property
    def degrees_of_freedom(self) -> int:
        return max(1, self.sample.degrees_of_freedom - self.found.size - self.components.size)

    @cached_property
    def influence(self) -> Influence:
        return self.found.influence + self.components.influence

    @cached_property
    def noise(self) -> Floats:
        """Drafts can use up all the cells in which a rare gene varies, so counts keep some sampling noise."""
        genes, share = self.sample.genes, self.sample.constants.least_noise * self.sample.count_like
        least = share * np.minimum(genes.sampling_noise, genes.sums_of_squares, dtype=self.sample.dtype)
        return np.maximum(self.influence.noise(genes.sums_of_squares), least)

    @cached_property
    def t(self) -> Floats:
        """From each gene's images on the components as they would be without it, by a rank-one downdate."""
        residual, free = self.influence.residual(self.sample.genes.sums_of_squares), self.influence.independence
        stretch = np.sqrt(free**2 + residual * np.maximum(self.influence.weight, 1e-30))
        own = residual / stretch * (1 + self.influence.leverage / (free + stretch))
        scale = t_scale(self.noise, self.degrees_of_freedom) * (self.sample.genes.weights > 0)
        return _downdate(self.components.images, self.components.directions, own, scale)

    @cached_property
    def z(self) -> Floats:
        return as_gaussian(self.sample, self.t, self.components.cells)

    @cached_property
    def strength(self) -> Floats:
        """Return t where z vouches for it: z alone would rank a rare type's own genes below common bystanders."""
        strength, bar = self.z.copy(), self.sample.constants.vouching_z
        vouched = np.flatnonzero(np.abs(strength) > bar)
        z, t = strength.flat[vouched], self.t.flat[vouched]
        strength.flat[vouched] = z + (t - z) * np.minimum(np.abs(z) - bar, 1)
        return strength


@kernel
def _downdate(images: Floats, directions: Floats, own: Floats, scale: Floats) -> Floats:
    t = np.empty_like(images)
    for gene in range(len(t)):
        for column in range(t.shape[1]):
            t[gene, column] = (images[gene, column] - own[gene] * directions[gene, column]) * scale[gene]
    return t


def as_gaussian(sample: Sample, t: Floats, cells: Floats, beyond: float = 0) -> Floats:
    """Correct t for the long tail that a rare gene has on a rare component, by the deviance of a Poisson count.

    The correction only shrinks, so a caller that ignores all values up to some size can save time with `beyond`.
    """
    skewness, bulk = np.einsum("ik,ik->k", cells * cells, cells).astype(np.float64), float(sample.constants.tail_z)
    return _shrink_tails(np.ascontiguousarray(t), sample.genes.skewness, skewness, bulk, max(bulk, float(beyond)))


@kernel
def _shrink_tails(t: Floats, gene_skewness: Floats, cell_skewness: Floats, bulk: float, beyond: float) -> Floats:
    z = t.copy()
    for gene in range(len(z)):
        for column in range(z.shape[1]):
            value = z[gene, column]
            if abs(value) > beyond:
                excess = gene_skewness[gene] * cell_skewness[column] * value  # of the count, over its mean
                if excess > 1e-4:
                    shrinkage = np.sqrt(2 * ((1 + excess) * np.log(1 + excess) - excess)) / excess
                    z[gene, column] = np.copysign(max(abs(value) * shrinkage, bulk), value)
    return z
