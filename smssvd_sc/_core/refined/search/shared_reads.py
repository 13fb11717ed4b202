"""Genes that count the same reads, such as a gene and its pseudogene, correlate without being a program."""

from typing import NamedTuple

import numpy as np

from ...._matrix import in_parallel
from ...._types import Bools, Floats, Ints
from . import constants
from .support import Support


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

    def of_component(z: Floats) -> Ints:
        squares = np.square(z)
        unordered = np.argpartition(-squares, n_wanted)[:n_wanted]
        return unordered[np.argsort(-squares[unordered])]

    genes = np.array(in_parallel(of_component, support.z.T))
    by_chance = 2 * np.log(support.subsample.n_genes / constants.FOLLOWERS)
    return genes, np.maximum(np.square(np.take_along_axis(support.z.T, genes, axis=1)) - by_chance, 0)


def _shared_variance(support: Support, genes: Ints) -> Floats:
    """Sum what each component explains of its row of `genes`."""
    component = np.arange(len(genes))[:, None]
    # A gene's image holds some of its own noise, and its image without itself misses some of the signal.
    image = support.components.images[genes, component]
    image_without_itself = support.t[genes, component] * np.sqrt(support.noise[genes] / support.dof)
    return np.abs(image * image_without_itself).sum(axis=1)
