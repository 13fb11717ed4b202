"""Candidates from the residual's leading directions."""

import numpy as np

from ..._types import Bools, Floats, Ints
from .components import Components, span, spanned_by
from .rotation import quartimax
from .sample import Sample
from .vote import sharpen


def room(sample: Sample, found: Components) -> int:
    """Count the candidates that a round may have: most dimensions must stay with the noise that measures them."""
    return (min(sample.degrees_of_freedom, sample.n_genes) - found.size) // 4


def broad_drafts(sample: Sample, found: Components, most: int, tried: Bools) -> tuple[Components, Ints]:
    """Draft the leading directions of the residual, with its genes scaled alike. Also return the seeds used."""
    residual = found.influence.residual(sample.genes.sums_of_squares)
    seeds = best_genes(residual * sample.genes.weights**2, min(most, sample.constants.broad_drafts), tried)
    say = sample.say(residual)[:, None]
    drafts = _leading(sample, found, seeds, say)
    return drafts @ quartimax(drafts.images * np.sqrt(say), n_sweeps=6), seeds


def fillers(sample: Sample, found: Components, n_wanted: int) -> Components:
    """Return leading directions of the residual, for a user who wants more than stands out from noise."""
    extra, say, width = Components.none(sample), sample.genes.weights**2, sample.constants.broad_drafts
    while (n_left := n_wanted - extra.size) > 0:
        known = found + extra
        seeds = best_genes(known.influence.residual(sample.genes.sums_of_squares) * say, n_left + width, say == 0)
        more = _leading(sample, known, seeds, say.astype(sample.dtype)[:, None])[:n_left]
        if not more.size:
            break
        # A signal that just failed the test is still better served by its own genes.
        voted = sharpen(sample, more, known) if more.size <= min(width, room(sample, known)) else more
        extra += voted if voted.size == more.size else more
    return extra


def _leading(sample: Sample, found: Components, seeds: Ints, say: Floats) -> Components:
    """Search the block Krylov space of some genes. Unlike a random start, this ignores the order of cells and genes."""
    if not len(seeds):
        return Components.none(sample)
    directions = np.zeros((sample.n_genes, len(seeds)), sample.dtype)
    directions[seeds, np.arange(len(seeds))] = 1
    blocks = [spanned_by(sample, directions, sample.matrix.columns(seeds), found)]
    for _ in range(sample.constants.krylov_steps):
        # Principal axes first, or every column would collapse onto the strongest one.
        blocks.append(span(sample, (blocks[-1].images * say) @ _principal_axes(blocks[-1], say), found, *blocks))
    space = Components.joined(blocks)
    return space @ _principal_axes(space, say)[:, : len(seeds)]


def _principal_axes(components: Components, say: Floats) -> Floats:
    weighted = components.images * np.sqrt(say)
    return np.ascontiguousarray(np.linalg.eigh(weighted.T @ weighted)[1][:, ::-1])


def best_genes(merit: Floats, n_wanted: int, tried: Bools) -> Ints:
    genes = np.flatnonzero(~tried)
    return genes[np.argsort(-merit[genes], kind="stable")[:n_wanted]]
