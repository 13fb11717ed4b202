"""Measuring components of A: which genes carry them, and their lengths in the embedding."""

from dataclasses import dataclass

import numpy as np
from scipy.special import fdtri

from ...._compiled import kernel
from ...._matrix import Standardized, in_parallel, kth_largest_size
from ...._result.decomposition import Surface
from ...._types import Floats, Ints
from ...evidence import noise_of_measured_values, t_statistics
from ...loop import Selection
from ...paper.null import Null
from ...paper.ranking import TIE, nested_subsets
from .. import constants
from ..search.components import Components
from ..search.support import skew_corrected
from ..subsample.held import Subsample

_SIZES_BESIDE_THE_CHOICE = np.array([0.125, 0.25, 0.5, 1, 2, 4])


@dataclass(frozen=True)
class Measures:
    """For any rotation of the components that it was made from. Per-gene arrays are sums of squares."""

    subsample: Subsample
    noise: Floats
    explained: Floats
    dof: int
    share_present: Floats

    @classmethod
    def of(cls, matrix: Standardized, subsample: Subsample, components: Components, present: Floats) -> "Measures":
        influence, dof = components.influence, max(1, matrix.n_cells - matrix.n_means - components.size)
        noise = noise_of_measured_values(influence.noise(matrix.sums_of_squares), present)
        return cls(subsample, noise, influence.explained, dof, present)

    def t(self, components: Components) -> Floats:
        return t_statistics(components.images, self.noise, self.dof)

    def z(self, components: Components) -> Floats:
        # Orthogonality leaks a trace of every signal into the others, which shows when there is little noise.
        noise = np.where(self.subsample.genes.searched, self.noise + constants.LEAK * self.explained, 0)
        t = t_statistics(components.images, noise, self.dof)
        # The skewness of a sum over all cells is smaller than that over the subsample's, by the root of their share.
        return skew_corrected(self.subsample, t, components.patterns * self.subsample.share_of_cells ** (1 / 6))

    def t_and_z(self, components: Components) -> tuple[Floats, Floats]:
        """Lay both out by column, as they are read."""
        t, z = in_parallel(lambda statistic: np.asfortranarray(statistic(components)), (self.t, self.z))
        return t, z

    def evidence_and_cutoff(self, t: Floats, z: Floats) -> tuple[Floats, float]:
        return evidence_and_cutoff(t, z, self.dof)

    def depth(self, components: Components) -> Floats:
        return self.subsample.depth_correlation(components.patterns)

    @property
    def explained_by_chance(self) -> float:
        """Any direction explains a degree of freedom of every gene, which is most of it if cells are few."""
        return float((self.subsample.genes.weights * self.share_present) ** 2 @ self.noise) / self.dof

    def lengths(self, components: Components, noise_ratio: Floats) -> Floats:
        """Return each score's length: what it explains, times the share of it that is not noise, and its weight."""
        weights = self.subsample.genes.weights**2
        explained, by_chance = weights @ np.square(components.images), self.explained_by_chance
        size = np.sqrt(np.maximum(explained - by_chance, constants.LEAST_FACTOR**2 * explained))
        noise_share = self.noise @ np.square(components.directions)
        # The noise of all the cells that lack a rare state must not count against the few that have it.
        noise_of_carriers = noise_share * np.minimum(3 / kurtosis(components.patterns), 1)
        reliability = np.maximum(1 - noise_of_carriers, constants.LEAST_FACTOR)
        return size * reliability * score_weights(components.patterns, noise_ratio, noise_share, self.depth(components))


def score_weights(patterns: Floats, noise_ratio: Floats, noise_share: Floats, depth: Floats) -> Floats:
    """Return the factor on the length of each score, given some rows of V and the share of each that is noise."""
    # A milder power than removing depth's share would take, since cell size, and with it cell type, goes with depth.
    not_depth = np.maximum((1 - depth**2) ** constants.DEPTH_POWER, constants.LEAST_FACTOR)
    # Components that are both noisy and barely significant come and go between runs, and take the neighbours along.
    instability = np.where(
        noise_ratio <= 1, 1, np.minimum(noise_share / constants.NOISY_SHARE, 1) ** 2 / np.fmax(noise_ratio, 1)
    )
    return not_depth * _rarity(patterns, constants.STATE_CELLS) / np.sqrt(1 + constants.DOUBTFUL_RATIO * instability)


def _rarity(patterns: Floats, state_cells: float) -> Floats:
    """Undo the dilution of a state's singular value by the many cells that lack it.

    The factor gives the component the mean absolute score of a Gaussian one, so it cannot make the typical cell
    noisier than that. A few outlying cells are not a state, and earn nothing.
    """
    sizes, squares, fourths = _power_sums(patterns)
    excess = np.maximum(np.sqrt(2 / np.pi * len(patterns) * squares) / sizes - 1, 0)
    n_carriers = squares**2 / fourths
    return 1 + excess * np.maximum(1 - state_cells / n_carriers, 0)


def kurtosis(patterns: Floats) -> Floats:
    _, squares, fourths = _power_sums(patterns)
    return len(patterns) * fourths / squares**2


@kernel
def _power_sums(patterns: Floats) -> Floats:
    """Sum the first, second and fourth powers of each column's absolute values."""
    sums = np.zeros((3, patterns.shape[1]))
    for row in patterns:
        for column in range(len(row)):
            size = np.float64(abs(row[column]))
            sums[0, column] += size
            sums[1, column] += size**2
            sums[2, column] += size**4
    return sums


def evidence_and_cutoff(t: Floats, z: Floats, dof: int) -> tuple[Floats, float]:
    """Return each gene's evidence for one signal, and the level from which a gene belongs to it.

    A gene that is not significant has its evidence held below that level. Significance alone would select
    thousands of genes in a large data set, so a gene must also be strong: beside the signal's best, or its noise.
    """
    n_genes, n_dims = t.shape
    evidence, gaussian = (np.sqrt(np.einsum("gk,gk->g", values, values)) for values in (t, z))
    significant = np.sqrt(n_dims * fdtri(n_dims, dof, 1 - constants.FALSE_GENES / n_genes))
    evidence = np.where(gaussian >= significant, evidence, gaussian)
    beside_best = constants.SHARE_OF_TOP_GENE * kth_largest_size(evidence[:, None], constants.TOP_GENE)[0]
    return evidence, float(max(significant, min(beside_best, constants.AMPLE_EFFECT * np.sqrt(dof))))


@dataclass
class _Genes:
    """The subsample's genes, with the sums of squares that they have once the other signals are taken out."""

    subsample: Subsample
    sums_of_squares: Floats

    def __post_init__(self) -> None:
        self.n_cells, self.n_means = self.subsample.n_cells, self.subsample.n_means
        self.weights = self.subsample.genes.weights

    def columns(self, genes: Ints) -> Floats:
        share_left = self.sums_of_squares[genes] / self.subsample.genes.sums_of_squares[genes]
        return self.subsample.matrix.columns(genes) * np.sqrt(share_left)


@dataclass(frozen=True)
class Scorer:
    """`residual` holds the genes' sums of squares after all signals."""

    subsample: Subsample
    residual: Floats
    null: Null
    thresholds: Floats | None
    max_genes: int

    def select(self, images: Floats, evidence: Floats, cutoff: float, noise_ratio: float) -> Selection:
        """Select the genes at or above `cutoff`, or at the user's threshold with the best score if there are any."""
        weights, top = self.subsample.genes.weights, evidence.max() or 1.0
        evidence = evidence / top
        # Ranking all genes for every signal would take longer than the rest.
        ranked = _largest(evidence[weights > 0], self.max_genes + 1)
        n_genes, thresholds = int(np.clip((ranked >= cutoff / top).sum(), 1, self.max_genes)), self.thresholds
        if thresholds is None:
            sizes = np.clip(n_genes * _SIZES_BESIDE_THE_CHOICE, 1, min(self.max_genes, len(ranked))).astype(int)
            thresholds = np.unique(ranked[sizes - 1])[::-1]
        shortlist = np.flatnonzero(evidence >= (1 - TIE) * min(thresholds.min(), ranked[-1]))
        subsets = nested_subsets(evidence[shortlist], weights[shortlist], thresholds, self.max_genes)
        sizes, row_of = np.unique(subsets.sizes, return_inverse=True)

        genes = _Genes(self.subsample, self.residual + np.einsum("gk,gk->g", images, images))
        order = shortlist[subsets.order[: sizes[-1]]]
        explained = np.square(images[order]).cumsum(axis=0)[sizes - 1].cumsum(axis=1)
        alphas = np.sqrt(explained / genes.sums_of_squares[order].cumsum()[sizes - 1, None])
        scores = (alphas - self.null.alphas(genes, order, sizes, images.shape[1]))[row_of]
        best = np.abs(subsets.sizes - n_genes).argmin() if self.thresholds is None else scores[:, -1].argmax()
        return Selection(
            genes=order[: subsets.sizes[best]],
            threshold=float(subsets.thresholds[best]),
            projection_score=float(scores[best, -1]),
            noise_ratio=noise_ratio,
            surface=Surface(subsets.thresholds, subsets.sizes, scores),
            skipped_thresholds=0 if self.thresholds is None else subsets.n_skipped,
        )


def _largest(values: Floats, n_wanted: int) -> Floats:
    n_left_out = max(0, len(values) - n_wanted)
    return np.sort(np.partition(values, n_left_out)[n_left_out:])[::-1]
