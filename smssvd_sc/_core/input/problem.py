"""The user's matrix, checked and surveyed."""

from collections.abc import Sequence

import numpy as np

from ..._matrix import (
    PREVIEW_CELLS,
    BatchMoments,
    GeneMoments,
    Genes,
    Source,
    Standardized,
    batch_moments,
    survey,
    survey_by_sample,
    working_bytes,
)
from ..._resources.memory import require_memory
from ..._types import Floats
from .baseline import find_baseline
from .diagnosis import cell_total, preprocessing_advice, usable_genes
from .gaps import Gaps, completed
from .options import Options


class Problem:
    """Building one makes the first pass, and to centre by batch a second. Per-gene arrays cover the usable `genes`.

    With `gaps`, the `source` has the genes' means in them, until `fill_gaps`.
    """

    def __init__(
        self, source: Source, options: Options, gene_names: Sequence[str] | None, gaps: Gaps | None = None
    ) -> None:
        self.source, self.options, self.n_cells, self.gaps = source, options, source.shape[0], gaps
        preview, by_sample = self._survey()
        self.genes = usable_genes(self.all_moments, options, gene_names, gaps_are_filled=gaps is not None)
        self._take_genes(by_sample)
        self.max_rank = options.max_rank(self.n_cells, len(self.genes))
        preview = preview.take(self.genes, axis=1)
        self.baseline, self.cell_total = find_baseline(self.moments, preview), cell_total(preview)
        self.cell_total_log2 = cell_total(preview, base=2)
        self.advice = preprocessing_advice(self.moments, self.baseline, preview, has_gaps=gaps is not None)
        self.gene_weights = None if options.gene_weights is None else options.gene_weights[self.genes]

    @property
    def share_present(self) -> Floats:
        return np.ones(len(self.genes)) if self.gaps is None else self.gaps.share_present[self.genes]

    def fill_gaps(self, projection: Floats) -> None:
        """Replace the means in the gaps with what the scores `X @ projection` predict."""
        if self.gaps is not None:
            values = self.source.load()
            values[:, self.genes] = completed(values[:, self.genes], self.gaps.is_missing[:, self.genes], projection)
            self._take_genes(self._survey()[1])

    def _survey(self) -> tuple[Floats, BatchMoments | None]:
        if self.options.within is None:
            self.all_moments, preview = survey(self.source)
            return preview, None
        self.all_moments, preview, by_sample = survey_by_sample(self.source, self.options.within.codes)
        return preview, by_sample

    def _take_genes(self, by_sample: BatchMoments | None) -> None:
        self.moments: GeneMoments = self.all_moments[self.genes]
        self.batches = self._batch_moments() if by_sample is None else by_sample[self.genes]
        if self.batches is not None and (self.batches.scatter.sum(axis=0) <= 1e-10 * self.moments.scatter).all():
            kind, argument = ("batch", "batch_key") if by_sample is None else ("sample", "within")
            raise ValueError(f"No gene varies within a {kind}, so nothing is left to analyse. Check `{argument}`.")

    def standardized(self, weight: Floats) -> Standardized:
        centred = self.options.zero_center
        return Standardized(
            self.source,
            self.genes,
            self.moments,
            weight,
            centred=centred,
            batches=self.batches,
            floor=self.baseline.shifted_floor,
        )

    def _batch_moments(self) -> BatchMoments | None:
        if self.options.batches is None or self.options.n_means == 1:
            return None
        genes = Genes.of(self.genes, self.moments, np.ones(len(self.genes)), centred=True)
        return batch_moments(self.source, genes, self.options.batches.codes)


def require_room_to_survey(source: Source, options: Options) -> None:
    n_genes = source.shape[1]
    n_bytes = 4 * 8 * min(PREVIEW_CELLS, source.shape[0]) * n_genes + working_bytes(source, 160 * n_genes)
    if options.n_means > 1:
        tables = 16 * options.n_means * n_genes
        n_bytes = max(n_bytes, 3 * tables + working_bytes(source, tables))
    require_memory(n_bytes, "Surveying the matrix", "Use fewer genes or batches.")
