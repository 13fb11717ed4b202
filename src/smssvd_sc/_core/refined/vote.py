"""Genes vote on each component, with a say that grows with the evidence that they belong to it."""

import numpy as np

from ..._compiled import kernel
from ..._types import Floats
from ..evidence import t_statistics
from .clipping import kth_largest_size
from .components import Components, span
from .constants import Constants
from .rotation import quartimax
from .sample import Sample
from .support import Support, as_gaussian


def vote(t: Floats, z: Floats, unit: Floats, constants: Constants, *, cap: bool = True) -> Floats:
    """Return directions with each gene's t, times its `unit`, times 1 - (voting_z / z)^2."""
    real, bar = t.dtype.type, constants.voting_z**2
    top_t, top_z = (
        kth_largest_size(t, constants.fewest_genes if cap else 1),
        kth_largest_size(z, constants.fewest_genes),
    )
    return _weigh(t, z, top_t, top_z, unit.astype(real), real(bar), real(bar / (1 - constants.least_say)))


@kernel
def _weigh(t: Floats, z: Floats, top_t: Floats, top_z: Floats, unit: Floats, bar: float, least: float) -> Floats:
    votes = np.empty_like(t)
    for gene in range(len(votes)):
        for column in range(len(top_t)):
            size = min(abs(z[gene, column]), top_z[column])
            squared, effect = max(size * size, least), min(max(t[gene, column], -top_t[column]), top_t[column])
            votes[gene, column] = effect * unit[gene] * (squared - bar) / squared
    return votes


def sharpen(sample: Sample, drafts: Components, found: Components) -> Components:
    """Pull drafts towards submatrices. Votes on noise cannot reinforce themselves, as nobody votes for itself."""
    constants, say = sample.constants, sample.say(found.influence.residual(sample.genes.sums_of_squares))
    for _ in range(constants.draft_votes):
        if drafts.size:
            support = Support(sample, drafts, found)
            z = as_gaussian(sample, support.t, drafts.cells, beyond=constants.voting_z)
            drafts = span(sample, vote(support.t, z, np.sqrt(support.noise) * say, constants), found)
            drafts @= quartimax(drafts.images * np.sqrt(say)[:, None], n_sweeps=2)
    return drafts


def polished_directions(sample: Sample, accepted: Components) -> Floats:
    """Vote on components that have passed the test, so that their strongest genes may count in full."""
    support, constants = Support(sample, accepted, Components.none(sample)), sample.constants
    t = t_statistics(accepted.images, support.noise, support.degrees_of_freedom)
    z = as_gaussian(sample, t, accepted.cells, beyond=constants.voting_z)
    votes = vote(t, z, np.sqrt(support.noise) * sample.say(support.noise), constants, cap=False)
    overlap = (accepted.images.T @ votes).astype(np.float64)
    size = np.sqrt(np.abs(np.diag(overlap)))
    if not size.all() or np.linalg.cond(overlap := overlap / np.outer(size, size)) > 1e-3 / np.finfo(votes.dtype).eps:
        return accepted.directions  # nearly noise-free data: a vote only lets the strongest signal swamp the weakest
    # The same span, with each column on its own component and on no other.
    return votes @ (np.linalg.inv(overlap) / np.outer(size, size)).astype(votes.dtype)
