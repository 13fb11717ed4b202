"""Genes that count the same reads, such as a gene and its pseudogene, correlate without being a program."""

import numpy as np

from ..._types import Bools, Ints
from .support import Support


def shared_reads(support: Support) -> tuple[Bools, Ints]:
    """Mark the components that are such a family, and return each family's genes but the strongest.

    A few genes hold most of its evidence, and they vary no more than other genes: what they share is sampling noise.
    """
    sample, constants = support.sample, support.sample.constants
    if not sample.count_like or sample.n_genes < constants.panel_genes:
        return np.zeros(support.components.size, bool), np.empty(0, int)
    squares, n_leaders = np.square(support.z.T, order="C"), constants.family_genes
    n_top = n_leaders + constants.followers
    top = np.argpartition(-squares, n_top, axis=1)[:, :n_top]
    top = np.take_along_axis(top, np.argsort(-np.take_along_axis(squares, top, 1), axis=1), 1)
    by_chance = 2 * np.log(sample.n_genes / constants.followers)
    evidence = np.maximum(np.take_along_axis(squares, top, 1) - by_chance, 0)
    alone = evidence[:, n_leaders:].sum(axis=1) < constants.follower_evidence * evidence[:, :n_leaders].sum(axis=1)

    leaders = top[:, :n_leaders]
    # A gene's image holds some of its own noise, and its image without itself misses some of the signal.
    images, t = (np.take_along_axis(values.T, leaders, 1) for values in (support.components.images, support.t))
    shared = np.abs(images * t * np.sqrt(support.noise[leaders] / support.degrees_of_freedom)).sum(axis=1)
    excess = (sample.genes.sums_of_squares - sample.genes.sampling_noise)[leaders].sum(axis=1)
    is_family = alone & (excess < constants.least_excess * shared)
    return is_family, top[:, 1:][is_family[:, None] & (evidence[:, 1:] > evidence[:, :1] / 4)]
