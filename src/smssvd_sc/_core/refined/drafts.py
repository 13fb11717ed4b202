"""Where candidates come from: the residual's leading directions, and genes that have partners in it."""

import numpy as np
from scipy.ndimage import median_filter, uniform_filter1d

from ..._types import Bools, Floats, Ints
from ..evidence import t_statistics
from .balanced import Balanced
from .components import WIDTH, Components, span, spanned_by
from .rotation import quartimax
from .support import as_gaussian, capped
from .votes import say, sharpen

_POWER_STEPS, _POWER_STEPS_TO_FILL = 3, 6
_VOTES_TO_FILL = 3
_SEEDS = 256
_FEWEST_CELLS_WITH_A_SEED, _WELL_DETECTED = 10, 0.1
_LITTLE_EXPLAINED = 0.02
_GENES_IN_A_TREND = 101
_PARTNER_Z, _CLEAR_PARTNER_Z, _SAME_PROGRAM_Z = 3.75, 8.0, 3.5
_LEAST_PROMISE = 2.0


def room(sample: Balanced, found: Components) -> int:
    """Count the candidates that a round may have: most dimensions must stay with the noise that measures them."""
    return min(WIDTH, (sample.degrees_of_freedom - found.size) // 4, (sample.n_genes - found.size) // 2)


def broad_drafts(sample: Balanced, found: Components, width: int, tried: Bools) -> Components:
    """Draft the leading directions of the residual, with its genes scaled alike, and rotate them."""
    residual = found.influence.residual(sample.sums_of_squares)
    gene_say = sample.say(residual)
    seeds = _take_best(residual * sample.gene_weights**2, width, tried)
    drafts = _leading(sample, found, seeds, gene_say, _POWER_STEPS)
    return drafts @ quartimax(drafts.images * np.sqrt(gene_say), n_sweeps=6)


def narrow_drafts(sample: Balanced, found: Components, width: int, tried: Bools) -> Components:
    """Draft from single genes and those that correlate with them.

    A few genes in a few cells can lie far below what any SVD sees, while each pair of them is plainly correlated.
    """
    residual = found.influence.residual(sample.sums_of_squares)
    seeds = _take_best(_likely_markers(sample, residual), _SEEDS, tried)
    if not len(seeds):
        return Components.none(sample)
    cells = sample.columns(seeds)
    cells -= found.cells @ found.images[seeds].T
    cells /= np.sqrt(np.maximum(np.einsum("ik,ik->k", cells, cells), sample.rounding))
    z = np.empty((len(seeds), sample.n_genes), sample.dtype)
    for first in range(0, len(seeds), WIDTH):
        part = np.ascontiguousarray(cells[:, first : first + WIDTH])
        t = t_statistics(sample.transposed_times(part), residual, sample.degrees_of_freedom - found.size)
        # Only rises count: the genes of a small program go up together.
        z[first : first + WIDTH] = as_gaussian(np.maximum(t, 0, out=t), sample.skewness, part).T
    z[np.arange(len(seeds)), seeds] = 0
    z[:, sample.gene_weights == 0] = 0

    excess = np.clip(z, _PARTNER_Z, _CLEAR_PARTNER_Z) - _PARTNER_Z
    promise, chosen = np.einsum("sg,sg->s", excess, excess), list[int]()
    for seed in np.argsort(-promise, kind="stable"):
        if len(chosen) < width and promise[seed] > _LEAST_PROMISE and (z[chosen, seeds[seed]] < _SAME_PROGRAM_Z).all():
            chosen.append(seed)
    if not chosen:
        return Components.none(sample)
    z[chosen, seeds[chosen]] = z[chosen].max(axis=1)
    z = np.ascontiguousarray(z[chosen].T)
    return span(sample, capped(z) * say(z) * np.sqrt(residual)[:, None] * sample.say(residual), found)


def leading_directions(sample: Balanced, found: Components, n_wanted: int) -> Components:
    """Return leading directions of the residual, for a user who wants more than stands out from noise."""
    extra, gene_say = Components.none(sample), (sample.gene_weights**2).astype(sample.dtype)[:, None]
    tried = sample.gene_weights == 0
    while extra.size < n_wanted:
        known = found + extra
        residual = known.influence.residual(sample.sums_of_squares) * sample.gene_weights**2
        seeds = _take_best(residual, n_wanted - extra.size + WIDTH // 2, tried.copy())
        more = _leading(sample, known, seeds, gene_say, _POWER_STEPS_TO_FILL)[: n_wanted - extra.size]
        if not more.size:
            break
        # A signal that just failed the test is still better served by its own genes.
        voted = sharpen(sample, more, known, _VOTES_TO_FILL) if more.size <= room(sample, known) else more
        extra += voted if voted.size == more.size else more
    return extra


def _leading(sample: Balanced, found: Components, seeds: Ints, gene_say: Floats, n_steps: int) -> Components:
    """Iterate from the columns of some genes. Unlike a random start, this ignores the order of cells and genes."""
    if not len(seeds):
        return Components.none(sample)
    directions = np.zeros((sample.n_genes, len(seeds)), sample.dtype)
    directions[seeds, np.arange(len(seeds))] = 1
    drafts = spanned_by(sample, directions, sample.columns(seeds), found)
    for _ in range(n_steps):
        if drafts.size:
            # Principal axes first, or every column would collapse onto the strongest one.
            drafts = span(sample, (drafts.images * gene_say) @ _principal_axes(drafts.images, gene_say), found)
    return drafts @ _principal_axes(drafts.images, gene_say)


def _principal_axes(images: Floats, gene_say: Floats) -> Floats:
    return np.ascontiguousarray(np.linalg.eigh(images.T @ (images * gene_say))[1][:, ::-1])


def _take_best(merit: Floats, n_wanted: int, tried: Bools) -> Ints:
    """Return the best genes that have not been tried, and mark them."""
    order = np.argsort(-merit, kind="stable")
    best = order[~tried[order] & np.isfinite(merit[order])][:n_wanted]
    tried[best] = True
    return best


def _likely_markers(sample: Balanced, residual: Floats) -> Floats:
    """Score genes by their excess of variance and, if no signal explains it yet, of skewness."""
    if not sample.count_like:
        return residual * sample.gene_weights**2
    unexplained = 1 / (1 + (1 - residual / sample.sums_of_squares) / _LITTLE_EXPLAINED)
    excess = _excess(np.log(residual), sample.level) + unexplained * _excess(np.arcsinh(sample.skewness), sample.level)
    # A rarely detected gene's excess is mostly luck, and its correlations are faint.
    excess *= np.sqrt(np.minimum(sample.n_cells_with_gene / sample.n_cells / _WELL_DETECTED, 1))
    return np.where(sample.n_cells_with_gene >= _FEWEST_CELLS_WITH_A_SEED, excess, -np.inf)


def _excess(values: Floats, level: Floats) -> Floats:
    """Standardise each gene's value among genes with a like mean."""
    order, scores = np.argsort(level, kind="stable"), np.empty(len(values))
    gaps = values[order] - median_filter(values[order], min(_GENES_IN_A_TREND, len(values)), mode="nearest")
    scores[order] = gaps / (uniform_filter1d(np.abs(gaps), _GENES_IN_A_TREND) + 1e-6)
    return scores
