"""How likely each gene is to mark a small program."""

from functools import partial

import numpy as np

from ...._matrix import in_parallel
from ...._types import Floats, Ints
from ..subsample import constants as subsample_constants
from ..subsample.held import Subsample
from ..subsample.rare_cells import excess_over_peers
from . import constants
from .broad import best_genes
from .clipping import kth_largest_size
from .components import Components

_MOST_PRODUCTS = 7e9  # multiplications in a round: enough to score 5,000 of 10,000 genes in 140 samples
_GENES_AT_ONCE = 128


def seed_merit(subsample: Subsample, found: Components, residual: Floats) -> Floats:
    """`residual` is each gene's sum of squares, less what is `found`."""
    if subsample.count_like:
        return _excess_of_counts(subsample, residual)
    return _closeness_of_partners(subsample, found, residual)


def _excess_of_counts(subsample: Subsample, residual: Floats) -> Floats:
    """Score genes by their excess of variance and of skewness."""
    genes = subsample.genes
    excess_of = partial(excess_over_peers, level=genes.level, n_peers=subsample_constants.PEERS)
    excess = excess_of(np.log(residual)) + excess_of(np.arcsinh(genes.skewness))
    # A rarely detected gene's excess is mostly luck, and its correlations are faint.
    return excess * np.sqrt(np.minimum(genes.detected / constants.WELL_DETECTED, 1))


def _closeness_of_partners(subsample: Subsample, found: Components, residual: Floats) -> Floats:
    """Score genes by their correlation with the last partner that the smallest program needs.

    Without counts, no variance is known to be an excess. It only chooses the genes, if there are too many to score.
    """
    weights, variance = subsample.genes.weights, residual * subsample.genes.weights**2
    n_affordable = int(_MOST_PRODUCTS / (subsample.n_cells * subsample.n_genes))
    if n_affordable <= constants.SEEDS:
        return variance
    columns = subsample.matrix.columns(np.arange(subsample.n_genes)) - found.patterns @ found.images.T
    columns *= np.sqrt(weights / np.maximum(residual, subsample.rounding))
    units = np.ascontiguousarray(columns.T, np.float32)

    def closeness(genes: Ints) -> Floats:
        correlations = units @ units[genes].T
        return kth_largest_size(np.maximum(correlations, 0, out=correlations), constants.FEWEST_GENES)

    scored, merit = best_genes(variance, n_affordable, ~subsample.genes.searched), np.zeros(subsample.n_genes)
    batches = np.array_split(scored, 1 + len(scored) // _GENES_AT_ONCE)
    merit[scored] = np.concatenate(in_parallel(closeness, batches))
    return merit
