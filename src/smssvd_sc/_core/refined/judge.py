"""Measuring components of A: their genes' evidence, and their lengths in the embedding."""

from dataclasses import dataclass

import numpy as np

from ..._matrix import Standardized
from ..._types import Floats
from ..evidence import t_statistics
from ..fit import depth_correlation
from .components import Components
from .naming import gene_levels
from .sample import Sample
from .scaling import emphasis
from .support import as_gaussian


@dataclass(frozen=True)
class Judge:
    """For any rotation of the components that it was made from. Per-gene arrays are sums of squares."""

    sample: Sample
    noise: Floats
    explained: Floats
    degrees_of_freedom: int

    @classmethod
    def of(cls, matrix: Standardized, sample: Sample, components: Components) -> "Judge":
        influence, freedom = components.influence, max(1, matrix.n_cells - matrix.n_means - components.size)
        return cls(sample, influence.noise(matrix.sums_of_squares), influence.explained, freedom)

    def t(self, components: Components) -> Floats:
        return t_statistics(components.images, self.noise, self.degrees_of_freedom)

    def z(self, components: Components) -> Floats:
        # Orthogonality leaks a trace of every signal into the others, which shows when there is little noise.
        noise = (self.noise + self.sample.constants.leak * self.explained) * (self.sample.genes.weights > 0)
        t = t_statistics(components.images, noise, self.degrees_of_freedom)
        # The skewness of a sum over all cells is smaller than that over the sample's, by the root of their share.
        return as_gaussian(self.sample, t, components.cells * self.sample.share_of_cells ** (1 / 6))

    def gene_levels(self, t: Floats, z: Floats) -> tuple[Floats, float]:
        return gene_levels(t, z, self.degrees_of_freedom, self.sample.constants)

    def depth(self, components: Components) -> Floats:
        return depth_correlation(components.cells, self.sample.n_detected) * self.sample.count_like

    def lengths(self, components: Components, noise_ratio: Floats) -> Floats:
        """Return each score's length: what it explains, times the share of it that is not noise, and its emphasis."""
        constants, say = self.sample.constants, self.sample.genes.weights**2
        explained = say @ np.square(components.images)
        # Any direction explains a degree of freedom of every gene, which is most of it if cells are few.
        by_chance = constants.discount_chance * (say @ self.noise) / self.degrees_of_freedom
        size = np.sqrt(np.maximum(explained - by_chance, constants.least_factor**2 * explained))
        reliability = np.maximum(1 - self.noise @ np.square(components.directions), constants.least_factor)
        return size * reliability * emphasis(components.cells, noise_ratio, self.depth(components), constants)
