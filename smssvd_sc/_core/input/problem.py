"""The user's matrix, checked and surveyed."""

from typing import Any

import numpy as np

from ..._matrix import (
    PREVIEW_CELLS,
    BatchMoments,
    GeneMoments,
    Genes,
    Source,
    Standardized,
    Survey,
    batch_moments,
    survey,
    working_bytes,
)
from ..._preparation import Prepared
from ..._resources.memory import require_memory
from ..._types import Floats
from .baseline import find_baseline
from .diagnosis import cell_total, usable_genes
from .missing import MissingValues, completed
from .options import Options


class Problem:
    """The prepared values, with their statistics. Per-gene arrays cover the usable `genes`.

    With `missing` values, the `source` has the genes' means in their place, until `fill_in`.
    """

    def __init__(
        self,
        prepared: Prepared,
        surveyed: Survey,
        options: Options,
        gene_names: Any,
        missing: MissingValues | None = None,
    ) -> None:
        self.source, self.preparation, self.n_cells = prepared.source, prepared.record, prepared.source.shape[0]
        self.options, self.gene_names, self.missing = options, gene_names, missing
        self.all_moments = surveyed.moments
        self.genes = usable_genes(self.all_moments, options, gene_names, are_filled=missing is not None)
        self._take_genes(surveyed.by_sample)
        self.max_rank = options.max_rank(self.n_cells, len(self.genes))
        preview = surveyed.preview.take(self.genes, axis=1)
        self.baseline, self.cell_total = find_baseline(self.moments, preview), cell_total(preview)
        self.gene_weights = None if options.gene_weights is None else options.gene_weights[self.genes]

    @property
    def share_present(self) -> Floats:
        return np.ones(len(self.genes)) if self.missing is None else self.missing.share_present[self.genes]

    def fill_in(self, projection: Floats) -> None:
        """Replace the means in the missing values with what the scores `X @ projection` predict."""
        if self.missing is not None:
            values = self.source.load()
            values[:, self.genes] = completed(values[:, self.genes], self.missing.is_missing[:, self.genes], projection)
            surveyed = survey(self.source, self.options.within and self.options.within.codes)
            self.all_moments = surveyed.moments
            self._take_genes(surveyed.by_sample)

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


def check_memory_for_survey(source: Source, options: Options) -> None:
    n_genes = source.shape[1]
    n_bytes = 4 * 8 * min(PREVIEW_CELLS, source.shape[0]) * n_genes + working_bytes(source, 160 * n_genes)
    if options.n_means > 1:
        tables = 16 * options.n_means * n_genes
        n_bytes = max(n_bytes, 3 * tables + working_bytes(source, tables))
    require_memory(n_bytes, "Surveying the matrix", "Use fewer genes or batches.")
