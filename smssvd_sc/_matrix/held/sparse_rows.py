"""A subsample whose stripes are sparse, in single precision, which is twice as fast."""

from functools import cached_property
from itertools import pairwise

import numpy as np

from ..._resources.threads import in_parallel, thread_count
from ..._types import Floats, Ints
from ..lanes import as_lanes
from ..panels import to_panels, totals_for
from . import bands
from .stripes import HeldRows, Piece

_GENE_RANGES_IN_A_THREAD, _MOST_GENE_RANGES = 3, 24


class SparseRows(HeldRows):
    """Each task of a product writes rows of its own, so there can be many, and no thread waits long for another."""

    sparse, cells_in_a_pair_of_stripes = True, 4_500

    def times(self, directions: Floats, genes: Ints | None = None) -> Floats:
        chosen, panels = np.arange(self._shape[1]) if genes is None else genes, to_panels(directions)
        out = np.empty((self._shape[0], directions.shape[1]), directions.dtype)

        def of_stripe(stripe: bands.Stripe, rows: slice) -> None:
            for panel, total in zip(panels, totals_for(out[rows]), strict=True):
                bands.add_product(*stripe.bands, chosen, as_lanes(panel), as_lanes(total))

        self._map(of_stripe)
        return out

    def transposed_times(self, patterns: Floats) -> Floats:
        panels, out = to_panels(patterns), np.empty((self._shape[1], patterns.shape[1]), patterns.dtype)

        def of_genes(genes: slice) -> None:
            for panel, total in zip(panels, totals_for(out[genes]), strict=True):
                for stripe, rows in zip(self._stripes, self._ranges, strict=True):
                    bands.add_transposed(*stripe.bands, genes.start, as_lanes(panel)[rows], as_lanes(total))

        in_parallel(of_genes, self._gene_ranges)
        return out

    def columns(self, genes: Ints) -> Floats:
        out = np.zeros((self._shape[0], len(genes)), self._stripes[0].bands.values.dtype)
        self._map(lambda stripe, rows: bands.write_columns(*stripe.bands, genes, out[rows]))
        return out

    def n_nonzero(self) -> Ints:
        return np.concatenate([stripe.n_entries for stripe in self._stripes])

    def row_sums(self, linear: Floats, quadratic: Floats) -> Floats:
        sums = np.zeros(self._shape[0])
        self._map(lambda stripe, rows: bands.add_row_sums(*stripe.bands, linear, quadratic, sums[rows]))
        return sums

    def power_sums(self, row_weight: Floats) -> Floats:
        return np.sum(self._map(lambda stripe, rows: bands.power_sums(*stripe.bands, row_weight[rows])), axis=0)

    def _join(self, pieces: list[Piece]) -> bands.Stripe:
        return bands.from_csr(
            [(csr.data, csr.indices, csr.indptr[rows.start : rows.stop + 1]) for csr, rows in pieces], self._shape[1]
        )

    @cached_property
    def _gene_ranges(self) -> list[slice]:
        """Cut the genes into ranges with about equally many entries."""
        before = sum(stripe.bands.starts.sum(axis=0) for stripe in self._stripes) + np.arange(self._shape[1] + 1)
        n_ranges = min(_GENE_RANGES_IN_A_THREAD * thread_count(), _MOST_GENE_RANGES)
        edges = np.searchsorted(before, np.linspace(before[0], before[-1], n_ranges + 1))
        return [slice(*ends) for ends in pairwise(np.unique(edges).tolist())]
