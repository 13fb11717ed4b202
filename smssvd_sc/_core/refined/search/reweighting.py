"""Rebuilding each component from its genes, with weights that grow with the evidence that they belong to it.

Gene j gets the coefficient t_j / sigma_j * (1 - (member_z / z_j)^2), where sigma_j is its noise. The first factor is
the least-squares weight of a one-factor model, and the second shrinks it to about 0 for a gene that chance explains.
"""

from functools import partial

import numpy as np

from ...._compiled import kernel
from ...._matrix import fill_rows, inner_products, kth_largest_size, product
from ...._types import Floats
from ...evidence import t_statistics
from ..subsample.held import Subsample
from . import constants
from .components import Components, span
from .rotation import quartimax
from .support import Support, skew_corrected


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


def final_directions(subsample: Subsample, components: Components) -> Floats:
    """Reweight components that have passed the test, whose strongest genes may therefore count in full."""
    support = Support(subsample, components, Components.none(subsample))
    t = t_statistics(components.images, support.noise, support.dof)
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
