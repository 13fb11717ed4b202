"""How strongly each gene supports each component, without its own part in it, and rebuilding components from that.

For gene j, with the rows b and w of B and W, the leverage h = b w', q = w w' and the residual sum of squares r:

    s = sqrt((1 - h)^2 + r q),    image without itself = b - r / s * (1 + h / (1 - h + s)) * w,

and t is that image over the gene's noise, sqrt(r / s^2 / freedom). docs/method.md derives it.

Gene j gets the coefficient t_j / sigma_j * (1 - (member_z / z_j)^2), where sigma_j is its noise. The first factor is
the least-squares weight of a one-factor model, and the second shrinks it to about 0 for a gene that chance explains.
"""

from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np

from ...._compiled import kernel
from ...._matrix import fill_rows, inner_products, kth_largest_size, product
from ...._types import Bools, Floats, Ints
from ...evidence import Influence, t_scale, t_statistics
from .. import constants
from ..subsample.held import Subsample
from .components import Components, quartimax, span


@dataclass(frozen=True)
class Support:
    """For `components`, which lie beside the `accepted` ones. If it were left in, a noisy gene would support itself."""

    subsample: Subsample
    components: Components
    accepted: Components

    @property
    def dof(self) -> int:
        return max(1, self.subsample.dof - self.accepted.size - self.components.size)

    @cached_property
    def influence(self) -> Influence:
        return self.accepted.influence + self.components.influence

    @cached_property
    def noise(self) -> Floats:
        """Candidates can use up all the cells in which a rare gene varies, so counts keep some sampling noise."""
        genes = self.subsample.genes
        share = constants.LEAST_NOISE if self.subsample.count_like else 0
        least = share * np.minimum(genes.sampling_noise, genes.sums_of_squares, dtype=self.subsample.dtype)
        return np.maximum(self.influence.noise(genes.sums_of_squares), least)

    @cached_property
    def t(self) -> Floats:
        """From each gene's images on the components as they would be without it, by a rank-one downdate."""
        r, h = self.influence.residual(self.subsample.genes.sums_of_squares), self.influence.leverage
        s = np.sqrt(self.influence.independence**2 + r * np.maximum(self.influence.weight, 1e-30))
        self_support = r / s * (1 + h / (self.influence.independence + s))
        scale = np.where(self.subsample.genes.searched, t_scale(self.noise, self.dof), 0)
        images, directions = self.components.images, self.components.directions
        return fill_rows(np.empty_like(images), _downdate, images, directions, self_support, scale)

    @cached_property
    def z(self) -> Floats:
        return skew_corrected(self.subsample, self.t, self.components.patterns)

    @cached_property
    def agreement(self) -> Floats:
        """Return the inner products of the components' z, in which only the genes beyond `member_z` count."""
        members = self.z * (np.abs(self.z) > constants.MEMBER_Z)
        return inner_products(members, members)

    @property
    def cosines(self) -> Floats:
        """Return `agreement` as absolute cosines, from 0 to 1."""
        length = np.sqrt(np.diag(self.agreement)) + 1e-15
        return np.abs(self.agreement) / np.outer(length, length)

    @cached_property
    def strength(self) -> Floats:
        """Return z, or t where z is certain. By z alone, a rare type's markers would rank below common genes."""
        return fill_rows(np.empty_like(self.z), partial(_blend, bar=float(constants.CERTAIN_Z)), self.z, self.t)


@kernel
def _blend(strength: Floats, z: Floats, t: Floats, bar: float) -> None:
    for gene in range(len(z)):
        for column in range(z.shape[1]):
            certainty = min(max(abs(z[gene, column]) - bar, 0), 1)
            strength[gene, column] = z[gene, column] + (t[gene, column] - z[gene, column]) * certainty


@kernel
def _downdate(t: Floats, images: Floats, directions: Floats, self_support: Floats, scale: Floats) -> None:
    for gene in range(len(t)):
        for column in range(t.shape[1]):
            t[gene, column] = (images[gene, column] - self_support[gene] * directions[gene, column]) * scale[gene]


def skew_corrected(
    subsample: Subsample, t: Floats, patterns: Floats, beyond: float = 0, genes: Ints | slice = slice(None)
) -> Floats:
    """Correct t for the long tail that a rare gene has on a rare component, by the deviance of a Poisson count.

    With the product e of t and the skewnesses of gene and component, z = t sqrt(2 ((1 + e) log(1 + e) - e)) / e.
    The correction only shrinks, so a caller that ignores all values up to some size can save time with `beyond`.
    """
    skewness, bulk = _sums_of_cubes(np.ascontiguousarray(patterns)), float(constants.TAIL_Z)
    shrink = partial(_shrink_tails, cell_skewness=skewness, bulk=bulk, beyond=max(bulk, float(beyond)))
    return fill_rows(np.empty(t.shape, t.dtype), shrink, np.ascontiguousarray(t), subsample.genes.skewness[genes])


@kernel
def _sums_of_cubes(patterns: Floats) -> Floats:
    sums = np.zeros(patterns.shape[1])
    for row in patterns:
        for column in range(len(sums)):
            sums[column] += row[column] * row[column] * row[column]
    return sums


@kernel
def _shrink_tails(
    z: Floats, t: Floats, gene_skewness: Floats, cell_skewness: Floats, bulk: float, beyond: float
) -> None:
    for gene in range(len(z)):
        for column in range(z.shape[1]):
            z[gene, column] = value = t[gene, column]
            if abs(value) > beyond:
                excess = gene_skewness[gene] * cell_skewness[column] * value  # of the count, over its mean
                if excess > 1e-4:
                    shrinkage = np.sqrt(2 * ((1 + excess) * np.log(1 + excess) - excess)) / excess
                    z[gene, column] = np.copysign(max(abs(value) * shrinkage, bulk), value)


def shrunken_directions(
    t: Floats, z: Floats, inverse_sigma: Floats, *, cap: bool = True, sparse: bool = False
) -> Floats:
    """Return the coefficients. With `cap` no few genes can dominate, and with `sparse` the weak ones get exactly 0."""
    real, bar = t.dtype.type, constants.MEMBER_Z**2
    top_t = kth_largest_size(t, constants.FEWEST_GENES if cap else 1)
    top_z = kth_largest_size(z, constants.FEWEST_GENES)
    least = bar if sparse else bar / (1 - constants.LEAST_WEIGHT)
    weigh = partial(_weigh, top_t=top_t, top_z=top_z, bar=real(bar), least=real(least))
    return fill_rows(np.empty_like(t), weigh, t, z, inverse_sigma.astype(real))


@kernel
def _weigh(
    directions: Floats, t: Floats, z: Floats, unit: Floats, top_t: Floats, top_z: Floats, bar: float, least: float
) -> None:
    for gene in range(len(directions)):
        for column in range(len(top_t)):
            size = min(abs(z[gene, column]), top_z[column])
            squared, effect = max(size * size, least), min(max(t[gene, column], -top_t[column]), top_t[column])
            directions[gene, column] = effect * unit[gene] * (squared - bar) / squared


def reweighted(
    subsample: Subsample, candidates: Components, accepted: Components, *, sparse: bool = False
) -> Components:
    """Pull candidates towards submatrices. Noise cannot reinforce itself, since each gene's t leaves that gene out."""
    precision = subsample.precision(accepted.influence.residual(subsample.genes.sums_of_squares))
    # The leading directions of counts are nearly sparse already, and a second time makes their neighbours less steady.
    for _ in range(1 if subsample.count_like and not sparse else constants.REWEIGHTINGS):
        if not candidates.size:
            break
        support = Support(subsample, candidates, accepted)
        z = skew_corrected(subsample, support.t, candidates.patterns, beyond=constants.MEMBER_Z)
        directions = shrunken_directions(support.t, z, np.sqrt(support.noise) * precision, sparse=sparse)
        if sparse:
            directions = directions.compress(kth_largest_size(z, constants.FEWEST_GENES) > constants.CERTAIN_Z, axis=1)
        candidates = span(subsample, directions, accepted)
        rotation = quartimax(candidates.images * np.sqrt(precision)[:, None], n_sweeps=2)
        candidates = candidates.rotated(rotation)
    return candidates


def final_directions(subsample: Subsample, components: Components, is_doubtful: Bools | None = None) -> Floats:
    """Reweight components that have passed the test, whose strongest genes may therefore count in full.

    A doubtful one may still be mostly the noise of a few of its genes, so there no gene may support itself.
    """
    support = Support(subsample, components, Components.none(subsample))
    t = t_statistics(components.images, support.noise, support.dof)
    if is_doubtful is not None:
        np.copyto(t, support.t, where=is_doubtful)
    z = skew_corrected(subsample, t, components.patterns, beyond=constants.MEMBER_Z)
    inverse_sigma = np.sqrt(support.noise) * subsample.precision(support.noise)
    directions = shrunken_directions(t, z, inverse_sigma, cap=False)
    overlap = inner_products(components.images, directions).astype(np.float64)
    size = np.sqrt(np.abs(np.diag(overlap)))
    # In nearly noise-free data, reweighting only lets the strongest signal swamp the weakest.
    if not size.all():
        return components.directions
    overlap /= np.outer(size, size)
    if np.linalg.cond(overlap) > 1e-3 / np.finfo(directions.dtype).eps:
        return components.directions
    # The same span, with each column on its own component and on no other.
    return product(directions, np.linalg.inv(overlap) / np.outer(size, size))
