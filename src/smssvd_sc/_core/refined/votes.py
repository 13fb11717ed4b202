"""Genes vote on each component, with a say that grows with the evidence that they belong to it."""

import numpy as np

from ..._compiled import kernel
from ..._matrix import Standardized
from ..._types import Floats
from ..evidence import Influence, t_statistics
from .balanced import Balanced
from .clipping import cap, capped
from .components import Components, orthonormal_basis, span
from .rotation import quartimax
from .support import Support, as_gaussian

_Z_TO_VOTE_ON_A_DRAFT, _Z_TO_VOTE = 3.25, 3.0
_AMPLE_SHARE_OF_CELLS = 0.15
_NOISIEST = 3.0  # times the median gene's standard deviation
_LEAST_SAY = 0.003  # keeps a component's direction when few genes have a real say


def cast_votes(evidence: Floats, z: Floats, gene_say: Floats, bar: float = _Z_TO_VOTE_ON_A_DRAFT) -> Floats:
    """Weigh the evidence by `gene_say`, a column, and by 1 - (bar / z)^2."""
    real = evidence.dtype.type
    return _weigh(evidence, z, cap(z), gene_say.ravel().astype(real), real(bar**2), real(bar**2 / (1 - _LEAST_SAY)))


@kernel
def _weigh(evidence: Floats, z: Floats, top: Floats, gene_say: Floats, bar_squared: float, least: float) -> Floats:
    votes = np.empty_like(evidence)
    for gene in range(len(votes)):
        for column in range(len(top)):
            size = min(abs(z[gene, column]), top[column])
            squared = max(size * size, least)
            votes[gene, column] = evidence[gene, column] * gene_say[gene] * (squared - bar_squared) / squared
    return votes


def sharpen(sample: Balanced, drafts: Components, found: Components, n_votes: int) -> Components:
    """Pull drafts towards submatrices. Votes on noise cannot reinforce themselves, as nobody votes for itself."""
    gene_say = sample.say(found.influence.residual(sample.sums_of_squares))
    for _ in range(n_votes):
        if not drafts.size:
            break
        support = Support(sample, drafts, found)
        spread = np.sqrt(support.noise)[:, None]
        z = support.z(beyond=_Z_TO_VOTE_ON_A_DRAFT)
        drafts = span(sample, cast_votes(capped(support.t), z, spread * gene_say), found)
        drafts @= quartimax(drafts.images * np.sqrt(gene_say), n_sweeps=2)
    return drafts


def separate(sample: Balanced, components: Components) -> Components:
    noise = components.influence.noise(sample.sums_of_squares) / (sample.degrees_of_freedom - components.size)
    return components @ separating_rotation(components.images, noise, sample.gene_weights, n_sweeps=5)


def separating_rotation(images: Floats, variance: Floats, gene_weights: Floats, n_sweeps: int) -> Floats:
    """Rotate, holding back very noisy genes that follow no component: their images are large by chance."""
    spread = np.sqrt(np.maximum(variance, 1e-30))
    follows = np.abs(images).max(axis=1, initial=0) / spread - _Z_TO_VOTE
    share = np.minimum(np.maximum(follows, _NOISIEST * np.median(spread) / spread), 1)
    return quartimax(images * (share * gene_weights).astype(images.dtype)[:, None], n_sweeps)


def polish(sample: Balanced, components: Components) -> Components:
    """Vote once on accepted components, all together."""
    return span(sample, _vote_in_sample(sample, components), Components.none(sample))


def vote_with_all_cells(matrix: Standardized, sample: Balanced, components: Components) -> Floats:
    """Return the final directions in A. This takes a pass, unless the sample holds enough of the cells."""
    if not components.size:
        return components.directions
    if sample.share_of_cells >= _AMPLE_SHARE_OF_CELLS:
        return sample.on_all_cells(_vote_in_sample(sample, components))
    directions = sample.on_all_cells(components.directions)
    images = matrix.normal(directions)
    basis = orthonormal_basis(directions.T @ images, 0)
    directions, images = directions @ basis, images @ basis
    noise = Influence.of(directions, images).noise(matrix.sums_of_squares)
    t = t_statistics(images, noise, matrix.n_cells - matrix.n_means - components.size)
    z = as_gaussian(t, sample.skewness, components.cells, sample.share_of_cells, beyond=_Z_TO_VOTE)
    in_sample_units = sample.sums_of_squares.sum() / matrix.sums_of_squares.sum()
    return _vote(directions, images, z, sample.say(noise * in_sample_units))


def _vote_in_sample(sample: Balanced, components: Components) -> Floats:
    support = Support(sample, components, Components.none(sample))
    t = t_statistics(components.images, support.noise, support.degrees_of_freedom)
    z = as_gaussian(t, sample.skewness, components.cells, beyond=_Z_TO_VOTE)
    return _vote(components.directions, components.images, z, sample.say(support.noise))


def _vote(directions: Floats, images: Floats, z: Floats, gene_say: Floats) -> Floats:
    votes = cast_votes(images, z, gene_say, _Z_TO_VOTE)
    overlap = (images.T @ votes).astype(np.float64)
    size = np.sqrt(np.abs(np.diag(overlap)))
    if not size.all() or np.linalg.cond(overlap := overlap / np.outer(size, size)) > 1e-3 / np.finfo(votes.dtype).eps:
        return directions  # nearly noise-free data: a vote only lets the strongest signal swamp the weakest
    # The same span, with each column on its own component and on no other.
    return votes @ (np.linalg.inv(overlap) / np.outer(size, size)).astype(votes.dtype)
