"""The Projection Score of a program, over subsets of its strongest genes."""

from dataclasses import dataclass

import numpy as np

from ...._types import Floats, Ints
from ...loop import Selection
from ...output.result import Surface
from ...paper.null import Null
from ...paper.ranking import TIE, nested_subsets
from ..subsample.held import Subsample

_SIZES_BESIDE_THE_CHOICE = np.array([0.125, 0.25, 0.5, 1, 2, 4])


@dataclass
class _Genes:
    """The subsample's genes, with the sums of squares that they have once the other signals are taken out."""

    subsample: Subsample
    sums_of_squares: Floats

    def __post_init__(self) -> None:
        self.n_cells, self.n_means, self.weights = (
            self.subsample.n_cells,
            self.subsample.n_means,
            self.subsample.genes.weights,
        )

    def columns(self, genes: Ints) -> Floats:
        return self.subsample.matrix.columns(genes) * np.sqrt(
            self.sums_of_squares[genes] / self.subsample.genes.sums_of_squares[genes]
        )


@dataclass(frozen=True)
class Scorer:
    """`residual` holds the genes' sums of squares after all signals."""

    subsample: Subsample
    residual: Floats
    null: Null
    thresholds: Floats | None
    max_genes: int

    def select(self, images: Floats, level: Floats, bar: float, noise_ratio: float) -> Selection:
        """Select the genes at or above `bar`, or at the user's threshold with the best score if there are any."""
        weights, top = self.subsample.genes.weights, level.max() or 1.0
        level = level / top
        # Ranking all genes for every signal would take longer than the rest.
        ranked = _largest(level[weights > 0], self.max_genes + 1)
        n_genes, thresholds = int(np.clip((ranked >= bar / top).sum(), 1, self.max_genes)), self.thresholds
        if thresholds is None:
            sizes = np.clip(n_genes * _SIZES_BESIDE_THE_CHOICE, 1, min(self.max_genes, len(ranked))).astype(int)
            thresholds = np.unique(ranked[sizes - 1])[::-1]
        shortlist = np.flatnonzero(level >= (1 - TIE) * min(thresholds.min(), ranked[-1]))
        subsets = nested_subsets(level[shortlist], weights[shortlist], thresholds, self.max_genes)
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
