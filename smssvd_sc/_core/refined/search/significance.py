"""Whether a component stands out from noise, and is more than some genes that count the same reads."""

from typing import Any, NamedTuple

import numpy as np

from ...._matrix import in_parallel, inner_products, kth_largest_size, subtract_product
from ...._types import Bools, Floats, Ints
from .. import constants
from .support import Support

_SIZES_TRIED, _COMPONENTS_IN_A_TASK = 25, 8


def noise_ratio(support: Support, *, beyond_depth: bool = False) -> Floats:
    """Return, for each component, the log-likelihood that its genes gain over the cost of picking those genes.

    For m of P genes, whose correlation matrix has one eigenvalue `spike` where independent genes have 1:

        gain = -freedom / 2 * (log(spike) + (m - 1) log((m - spike) / (m - 1))),    cost = m log(e P / m).

    The cost is about the most that a search can gain in noise. docs/method.md derives both.
    """
    subsample = support.subsample
    genes, weights, cost = _best_subsets(support)
    scores, by_chance = _subset_scores(support, genes, weights)
    if beyond_depth and subsample.count_like:
        trend = np.linalg.qr(np.vander(np.log1p(subsample.n_detected), 3))[0]
        scores = scores - trend @ (trend.T @ scores)

    n_genes = np.maximum(np.count_nonzero(weights, axis=0), constants.FEWEST_GENES_TO_AGREE)
    importance = np.square(weights) / np.maximum(np.square(weights).sum(axis=0), 1e-30)
    spike = np.clip(_energy(scores, constants.FEWEST_CELLS) / np.maximum(by_chance, 1e-30), 1, n_genes - 1e-6)
    ratio = gain(spike, n_genes, support.dof) / cost
    informative = _informative_share(support, genes, importance, ratio)
    return ratio * np.minimum(informative / constants.LEAST_INFORMATIVE_SHARE, 1)


def gain(spike: Floats, n_picked: Any, dof: Any) -> Floats:
    log_determinant = np.log(spike) + (n_picked - 1) * np.log((n_picked - spike) / (n_picked - 1))
    return -dof / 2 * log_determinant + 0.0  # the sum turns -0 into 0


def cost_of_picking(n_picked: Ints, n_genes: int) -> Floats:
    return np.log(np.e * n_genes / n_picked, dtype=np.float64) * n_picked


def _best_subsets(support: Support) -> tuple[Ints, Floats, Floats]:
    """Give each component its m strongest genes, for the m at which their gain over their cost is highest.

    Return the genes that any component picks, their correlations with those that do, and the cost of each pick.
    """
    strength, dof = support.strength, support.dof
    (n_genes, n_components), top = strength.shape, kth_largest_size(strength, constants.FEWEST_GENES)
    sizes = np.unique(np.geomspace(min(3, n_genes), n_genes, _SIZES_TRIED).round().astype(int))
    costs = cost_of_picking(sizes, n_genes)

    def best_of(first: int) -> tuple[Ints, Bools]:
        columns = slice(first, first + _COMPONENTS_IN_A_TASK)
        squares = np.minimum(np.square(strength[:, columns].T, order="C"), np.square(top[columns, None]))
        ranked = np.sort(squares, axis=1)[:, ::-1]
        # A gene with the correlation r gains in proportion to -log(1 - r^2), which is log(1 + z^2 / freedom).
        gains_between_sizes = np.add.reduceat(np.log(1 + ranked / dof), np.r_[0, sizes[:-1]], axis=1)
        best = (gains_between_sizes.cumsum(axis=1) / costs).argmax(axis=1)
        return best, squares >= ranked[np.arange(len(best)), sizes[best] - 1, None]

    parts = in_parallel(best_of, range(0, n_components, _COMPONENTS_IN_A_TASK))
    best, is_picked = map(np.concatenate, zip(*parts, strict=True))
    genes = np.flatnonzero(is_picked.any(axis=0))
    z = np.clip(strength[genes], -top, top)
    return genes, np.where(is_picked[:, genes].T, z / np.sqrt(dof + np.square(z)), 0), costs[best]


def _subset_scores(support: Support, genes: Ints, weights: Floats) -> tuple[Floats, Floats]:
    """Sum each component's standardised genes, less all other components. Also return the energy of that by chance.

    Taking out a component that some of these genes helped to build takes some of their noise with it.
    """
    tested, accepted = support.components, support.accepted
    explained = np.square(support.t[genes]) / support.dof  # over the gene's noise
    directions = np.zeros_like(tested.directions)
    directions[genes] = weights / np.sqrt(support.noise[genes, None] * (1 + explained))
    plain = support.subsample.matrix.times(directions[genes], genes)
    scores = plain.copy()
    for others in (tested, accepted):
        overlap = inner_products(others.patterns, plain)
        if others is tested:
            np.fill_diagonal(overlap, 0)
        subtract_product(directions, others.directions, overlap)
        subtract_product(scores, others.patterns, overlap)
    shared_by_chance = (np.square(weights) * explained / (1 + explained)).sum(axis=0)
    return scores, support.noise @ np.square(directions) + shared_by_chance


def _informative_share(support: Support, genes: Ints, importance: Floats, ratio: Floats) -> Floats:
    """Return the share of the cells in which a component's genes can vary, given the stronger components.

    The markers of a type of 20 cells vary in those alone, and among 20 cells some genes agree by chance. A count's
    variance goes with its mean, so the share is a gene's overall mean over its fitted mean in the component's cells.
    """
    subsample, accepted, tested = support.subsample, support.accepted, support.components
    if not (subsample.count_like and subsample.n_means):
        return np.ones(tested.size)
    presence = np.square(tested.patterns)
    rise = accepted.images[genes] @ inner_products(accepted.patterns, presence)
    rise += tested.images[genes] @ np.where(ratio[:, None] > ratio, inner_products(tested.patterns, presence), 0)
    mean_height = np.maximum(subsample.genes.mean_height[genes, None], 1e-30)
    return np.maximum((importance * mean_height / (mean_height + np.maximum(rise, 0))).sum(axis=0), 1e-30)


def _energy(scores: Floats, fewest_cells: int) -> Floats:
    """Return each column's sum of squares, with outliers capped at the third-largest cell or a Gaussian's maximum."""
    energy = np.square(scores)
    next_cell = kth_largest_size(energy, fewest_cells)
    gaussian_top = 2 * np.log(len(energy)) * np.minimum(energy, next_cell).mean(axis=0)
    return np.minimum(energy, np.maximum(next_cell, gaussian_top)).sum(axis=0, dtype=np.float64)


class Families(NamedTuple):
    """For each component, whether it is a gene family, and whether it may be. `copies` are the lesser genes."""

    is_family: Bools
    is_suspect: Bools
    copies: Ints


def shared_reads(support: Support, noise_ratio: Floats) -> Families:
    """Find the components that are a family of such genes.

    A few genes hold most of its evidence, and they vary no more than other genes: what they share is sampling noise.
    A suspect meets the first condition alone.
    """
    subsample = support.subsample
    if not subsample.count_like or subsample.n_genes < constants.PANEL_GENES:
        none = np.zeros(support.components.size, bool)
        return Families(none, none, np.empty(0, int))
    n_leaders = constants.FAMILY_GENES
    genes, evidence = _strongest_genes(support, 2 * n_leaders + constants.FOLLOWERS)

    def stand_alone(n_genes: int) -> Bools:
        followers = evidence[:, n_genes : n_genes + constants.FOLLOWERS].sum(axis=1)
        return followers < constants.FOLLOWER_EVIDENCE * evidence[:, :n_genes].sum(axis=1)

    leaders = genes[:, :n_leaders]
    excess_of_gene = subsample.genes.sums_of_squares - subsample.genes.sampling_noise
    excess = excess_of_gene[leaders].sum(axis=1)
    excess_of_a_program = constants.LEAST_EXCESS * _shared_variance(support, leaders)
    is_small_family = stand_alone(n_leaders) & (excess < excess_of_a_program)
    # Twice as many genes could well be a small program, above all if it is so faint that only its best genes show.
    is_suspect = stand_alone(2 * n_leaders) & (noise_ratio > constants.STRONG_RATIO)
    is_large_family = is_suspect & (excess < excess_of_a_program / 2)

    is_family = is_small_family | is_large_family
    # What an accepted program left of its own genes can mix with a family, and must not cost them their weight.
    of_programs = np.minimum(support.accepted.influence.explained, excess_of_gene)
    may_be_a_copy = of_programs < constants.LEAST_EXCESS * subsample.genes.sampling_noise
    is_copy = is_family[:, None] & (evidence[:, 1:] > evidence[:, :1] / 4) & may_be_a_copy[genes[:, 1:]]
    return Families(is_family, is_suspect, genes[:, 1:][is_copy])


def _strongest_genes(support: Support, n_wanted: int) -> tuple[Ints, Floats]:
    """Return a row for each component: its genes, best first, and their squared z beyond what chance gives them."""
    sizes = np.abs(support.z)
    # Few genes are among any component's best, and only those need sorting.
    shortlist = np.unique(np.flatnonzero(sizes >= kth_largest_size(sizes, n_wanted)) // sizes.shape[1])
    genes = shortlist[np.argsort(-sizes[shortlist].T)[:, :n_wanted]]
    by_chance = 2 * np.log(support.subsample.n_genes / constants.FOLLOWERS)
    return genes, np.maximum(np.square(np.take_along_axis(support.z.T, genes, axis=1)) - by_chance, 0)


def _shared_variance(support: Support, genes: Ints) -> Floats:
    """Sum what each component explains of its row of `genes`."""
    component = np.arange(len(genes))[:, None]
    # A gene's image holds some of its own noise, and its image without itself misses some of the signal.
    image = support.components.images[genes, component]
    image_without_itself = support.t[genes, component] * np.sqrt(support.noise[genes] / support.dof)
    return np.abs(image * image_without_itself).sum(axis=1)
