"""Candidates from the residual's leading directions."""

import numpy as np

from ..._types import Bools, Floats, Ints
from .balanced import Balanced
from .components import WIDTH, Components, span, spanned_by
from .rotation import quartimax
from .votes import sharpen

_POWER_STEPS, _POWER_STEPS_TO_FILL = 3, 6
_VOTES_TO_FILL = 3
TOP_UP_WIDTH = WIDTH // 2


def room(sample: Balanced, found: Components) -> int:
    """Count the candidates that a round may have: most dimensions must stay with the noise that measures them."""
    return min(WIDTH, (sample.degrees_of_freedom - found.size) // 4, (sample.n_genes - found.size) // 2)


def broad_drafts(sample: Balanced, found: Components, width: int, tried: Bools, *, shifted: bool = False) -> Components:
    """Draft the leading directions of the residual, with its genes scaled alike, and rotate them."""
    residual = found.influence.residual(sample.sums_of_squares)
    gene_say = sample.say(residual)
    seeds = take_best(residual * sample.gene_weights**2, width, tried)
    drafts = _leading(sample, found, seeds, gene_say, _POWER_STEPS, shifted=shifted)
    return drafts @ quartimax(drafts.images * np.sqrt(gene_say), n_sweeps=6)


def top_up_drafts(sample: Balanced, found: Components, width: int, tried: Bools) -> Components:
    """Draft the few broad programs that earlier rounds left, which lie just above the noise."""
    return broad_drafts(sample, found, min(width, TOP_UP_WIDTH), tried, shifted=True)


def leading_directions(sample: Balanced, found: Components, n_wanted: int) -> Components:
    """Return leading directions of the residual, for a user who wants more than stands out from noise."""
    extra, gene_say = Components.none(sample), (sample.gene_weights**2).astype(sample.dtype)[:, None]
    tried = sample.gene_weights == 0
    while extra.size < n_wanted:
        known = found + extra
        residual = known.influence.residual(sample.sums_of_squares) * sample.gene_weights**2
        seeds = take_best(residual, n_wanted - extra.size + WIDTH // 2, tried.copy())
        more = _leading(sample, known, seeds, gene_say, _POWER_STEPS_TO_FILL)[: n_wanted - extra.size]
        if not more.size:
            break
        # A signal that just failed the test is still better served by its own genes.
        voted = sharpen(sample, more, known, _VOTES_TO_FILL) if more.size <= room(sample, known) else more
        extra += voted if voted.size == more.size else more
    return extra


def _leading(
    sample: Balanced, found: Components, seeds: Ints, gene_say: Floats, n_steps: int, *, shifted: bool = False
) -> Components:
    """Iterate from the columns of some genes. Unlike a random start, this ignores the order of cells and genes."""
    if not len(seeds):
        return Components.none(sample)
    directions = np.zeros((sample.n_genes, len(seeds)), sample.dtype)
    directions[seeds, np.arange(len(seeds))] = 1
    drafts = spanned_by(sample, directions, sample.columns(seeds), found)
    for _ in range(n_steps):
        if drafts.size:
            directions = drafts.images * gene_say
            values, axes = _principal_axes(drafts.images.T @ directions)
            if shifted:  # centring the unwanted eigenvalues on zero widens the lead of those just above them
                directions -= drafts.directions * (values[-1] / 2)
            # Principal axes first, or every column would collapse onto the strongest one.
            drafts = span(sample, directions @ axes, found)
    return drafts @ _principal_axes(drafts.images.T @ (drafts.images * gene_say))[1]


def _principal_axes(inner: Floats) -> tuple[Floats, Floats]:
    values, axes = np.linalg.eigh(inner)
    return values[::-1], np.ascontiguousarray(axes[:, ::-1])


def take_best(merit: Floats, n_wanted: int, tried: Bools) -> Ints:
    """Return the best genes that have not been tried, and mark them."""
    genes = np.flatnonzero(~tried & np.isfinite(merit))
    if len(genes) > n_wanted:
        genes = genes[merit[genes] >= np.partition(merit[genes], -n_wanted)[-n_wanted]]
    best = genes[np.argsort(-merit[genes], kind="stable")[:n_wanted]]
    tried[best] = True
    return best
