"""Measuring components of A: their genes' evidence, and their lengths in the embedding."""

from dataclasses import dataclass

import numpy as np

from ...._matrix import Standardized, in_parallel
from ...._types import Floats
from ...evidence import t_statistics, with_gaps_counted
from ..search.components import Components
from ..search.support import as_gaussian
from ..subsample.held import Subsample
from . import constants
from .gene_selection import gene_levels
from .scaling import emphasis, kurtosis


@dataclass(frozen=True)
class Measures:
    """For any rotation of the components that it was made from. Per-gene arrays are sums of squares."""

    subsample: Subsample
    noise: Floats
    explained: Floats
    degrees_of_freedom: int
    share_present: Floats

    @classmethod
    def of(cls, matrix: Standardized, subsample: Subsample, components: Components, present: Floats) -> "Measures":
        influence, freedom = components.influence, max(1, matrix.n_cells - matrix.n_means - components.size)
        noise = with_gaps_counted(influence.noise(matrix.sums_of_squares), present)
        return cls(subsample, noise, influence.explained, freedom, present)

    def t(self, components: Components) -> Floats:
        return t_statistics(components.images, self.noise, self.degrees_of_freedom)

    def z(self, components: Components) -> Floats:
        # Orthogonality leaks a trace of every signal into the others, which shows when there is little noise.
        noise = np.where(self.subsample.genes.searched, self.noise + constants.LEAK * self.explained, 0)
        t = t_statistics(components.images, noise, self.degrees_of_freedom)
        # The skewness of a sum over all cells is smaller than that over the subsample's, by the root of their share.
        return as_gaussian(self.subsample, t, components.patterns * self.subsample.share_of_cells ** (1 / 6))

    def t_and_z(self, components: Components) -> tuple[Floats, Floats]:
        """Lay both out by column, as they are read."""
        t, z = in_parallel(lambda statistic: np.asfortranarray(statistic(components)), (self.t, self.z))
        return t, z

    def gene_levels(self, t: Floats, z: Floats) -> tuple[Floats, float]:
        return gene_levels(t, z, self.degrees_of_freedom)

    def depth(self, components: Components) -> Floats:
        return self.subsample.depth_correlation(components.patterns)

    @property
    def explained_by_chance(self) -> float:
        """Any direction explains a degree of freedom of every gene, which is most of it if cells are few."""
        return float((self.subsample.genes.weights * self.share_present) ** 2 @ self.noise) / self.degrees_of_freedom

    def lengths(self, components: Components, noise_ratio: Floats) -> Floats:
        """Return each score's length: what it explains, times the share of it that is not noise, and its emphasis."""
        weights = self.subsample.genes.weights**2
        explained, by_chance = weights @ np.square(components.images), self.explained_by_chance
        size = np.sqrt(np.maximum(explained - by_chance, constants.LEAST_FACTOR**2 * explained))
        noise_share = self.noise @ np.square(components.directions)
        # The noise of all the cells that lack a rare state must not count against the few that have it.
        noise_of_carriers = noise_share * np.minimum(3 / kurtosis(components.patterns), 1)
        reliability = np.maximum(1 - noise_of_carriers, constants.LEAST_FACTOR)
        return size * reliability * emphasis(components.patterns, noise_ratio, noise_share, self.depth(components))
