"""Which genes carry a signal or a program."""

from dataclasses import dataclass

import numpy as np
from scipy.special import fdtri

from ...._matrix import kth_largest_size
from ...._result.decomposition import Surface
from ...._types import Floats, Ints
from ...loop import Selection
from ...paper.null import Null
from ...paper.ranking import TIE, nested_subsets
from ..subsample.held import Subsample
from . import constants

_SIZES_BESIDE_THE_CHOICE = np.array([0.125, 0.25, 0.5, 1, 2, 4])


def evidence_and_cutoff(t: Floats, z: Floats, dof: int) -> tuple[Floats, float]:
    """Return each gene's evidence for one signal, and the level from which a gene belongs to it.

    A gene that is not significant has its evidence held below that level. Significance alone would select
    thousands of genes in a large data set, so a gene must also be strong: beside the signal's best, or its noise.
    """
    n_genes, n_dims = t.shape
    evidence, gaussian = (np.sqrt(np.einsum("gk,gk->g", values, values)) for values in (t, z))
    significant = np.sqrt(n_dims * fdtri(n_dims, dof, 1 - constants.FALSE_GENES / n_genes))
    evidence = np.where(gaussian >= significant, evidence, gaussian)
    beside_best = constants.SHARE_OF_TOP_GENE * kth_largest_size(evidence[:, None], constants.TOP_GENE)[0]
    return evidence, float(max(significant, min(beside_best, constants.AMPLE_EFFECT * np.sqrt(dof))))


@dataclass
class _Genes:
    """The subsample's genes, with the sums of squares that they have once the other signals are taken out."""

    subsample: Subsample
    sums_of_squares: Floats

    def __post_init__(self) -> None:
        self.n_cells, self.n_means = self.subsample.n_cells, self.subsample.n_means
        self.weights = self.subsample.genes.weights

    def columns(self, genes: Ints) -> Floats:
        share_left = self.sums_of_squares[genes] / self.subsample.genes.sums_of_squares[genes]
        return self.subsample.matrix.columns(genes) * np.sqrt(share_left)


@dataclass(frozen=True)
class Scorer:
    """`residual` holds the genes' sums of squares after all signals."""

    subsample: Subsample
    residual: Floats
    null: Null
    thresholds: Floats | None
    max_genes: int

    def select(self, images: Floats, evidence: Floats, cutoff: float, noise_ratio: float) -> Selection:
        """Select the genes at or above `cutoff`, or at the user's threshold with the best score if there are any."""
        weights, top = self.subsample.genes.weights, evidence.max() or 1.0
        evidence = evidence / top
        # Ranking all genes for every signal would take longer than the rest.
        ranked = _largest(evidence[weights > 0], self.max_genes + 1)
        n_genes, thresholds = int(np.clip((ranked >= cutoff / top).sum(), 1, self.max_genes)), self.thresholds
        if thresholds is None:
            sizes = np.clip(n_genes * _SIZES_BESIDE_THE_CHOICE, 1, min(self.max_genes, len(ranked))).astype(int)
            thresholds = np.unique(ranked[sizes - 1])[::-1]
        shortlist = np.flatnonzero(evidence >= (1 - TIE) * min(thresholds.min(), ranked[-1]))
        subsets = nested_subsets(evidence[shortlist], weights[shortlist], thresholds, self.max_genes)
        sizes, row_of = np.unique(subsets.sizes, return_inverse=True)

        genes = _Genes(self.subsample, self.residual + np.einsum("gk,gk->g", images, images))
        order = shortlist[subsets.order[: sizes[-1]]]
        explained = np.square(images[order]).cumsum(axis=0)[sizes - 1].cumsum(axis=1)
        alphas = np.sqrt(explained / genes.sums_of_squares[order].cumsum()[sizes - 1, None])
        scores = (alphas - self.null.alphas(genes, order, sizes, images.shape[1]))[row_of]
        best = np.abs(subsets.sizes - n_genes).argmin() if self.thresholds is None else scores[:, -1].argmax()
        return Selection(
            genes=order[: subsets.sizes[best]],
            threshold=float(subsets.thresholds[best]),
            projection_score=float(scores[best, -1]),
            noise_ratio=noise_ratio,
            surface=Surface(subsets.thresholds, subsets.sizes, scores),
            skipped_thresholds=0 if self.thresholds is None else subsets.n_skipped,
        )


def _largest(values: Floats, n_wanted: int) -> Floats:
    n_left_out = max(0, len(values) - n_wanted)
    return np.sort(np.partition(values, n_left_out)[n_left_out:])[::-1]
