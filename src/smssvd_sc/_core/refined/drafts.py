"""Where candidates come from: the residual's leading directions, and genes that have partners in it."""

import numpy as np
import scipy.sparse as sp
from scipy.ndimage import median_filter, uniform_filter1d

from ..._types import Bools, Floats, Ints
from ..evidence import t_scale
from .balanced import Balanced
from .clipping import capped
from .components import WIDTH, Components, span, spanned_by
from .rotation import quartimax
from .support import as_gaussian, component_skewness, poisson_z
from .votes import cast_votes, sharpen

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
    panels = [np.ascontiguousarray(cells[:, first : first + WIDTH]) for first in range(0, len(seeds), WIDTH)]
    scale = t_scale(residual, sample.degrees_of_freedom - found.size) * (sample.gene_weights > 0)
    images = [sample.transposed_times(panel) for panel in panels]
    partners = sp.vstack([_partners(sample, *pair, scale) for pair in zip(panels, images, strict=True)], format="coo")
    chosen = _promising(partners, seeds, width)
    if not chosen:
        return Components.none(sample)
    t = np.column_stack([images[seed // WIDTH][:, seed % WIDTH] for seed in chosen]) * scale[:, None]
    z = as_gaussian(np.maximum(t, 0), sample.skewness, cells[:, chosen])
    own = seeds[chosen], np.arange(len(chosen))
    z[own] = 0
    z[own] = z.max(axis=0)
    return span(sample, cast_votes(capped(z), z, np.sqrt(residual)[:, None] * sample.say(residual)), found)


def _partners(sample: Balanced, cells: Floats, images: Floats, scale: Floats) -> sp.coo_array:
    """Return seeds x genes, with z wherever it may matter. Only rises count: a small program's genes go up together."""
    gene, seed = np.divmod(np.flatnonzero(images * scale[:, None] >= _SAME_PROGRAM_Z), images.shape[1])
    z = poisson_z(images[gene, seed] * scale[gene], sample.skewness[gene] * component_skewness(cells)[seed])
    return sp.coo_array((z, (seed, gene)), images.shape[::-1])


def _promising(partners: sp.coo_array, seeds: Ints, n_wanted: int) -> list[int]:
    """Pick the seeds with the best partners, one for each program."""
    excess = (np.clip(partners.data, _PARTNER_Z, _CLEAR_PARTNER_Z) - _PARTNER_Z) * (partners.col != seeds[partners.row])
    promise, among_seeds = np.bincount(partners.row, excess**2, len(seeds)), partners.tocsr()[:, seeds].toarray()
    chosen: list[int] = []
    for seed in np.argsort(-promise, kind="stable"):
        if promise[seed] > _LEAST_PROMISE and (among_seeds[chosen, seed] < _SAME_PROGRAM_Z).all():
            chosen.append(seed)
    return chosen[:n_wanted]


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
            weighted = drafts.images * gene_say
            drafts = span(sample, weighted @ _principal_axes(drafts.images.T @ weighted), found)
    return drafts @ _principal_axes(drafts.images.T @ (drafts.images * gene_say))


def _principal_axes(inner: Floats) -> Floats:
    return np.ascontiguousarray(np.linalg.eigh(inner)[1][:, ::-1])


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
