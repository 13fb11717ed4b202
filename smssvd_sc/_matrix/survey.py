"""The first pass: each gene's statistics, also within batches, and a preview of the values themselves."""

from dataclasses import dataclass
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import scipy.sparse as sp

from .._types import Floats, Ints
from .blocks.block import GeneMoments, Genes
from .sources.source import Block, Source, Sums, block_share

PREVIEW_CELLS = 64
_SAMPLE_CELLS, _SAMPLE_ENTRIES = 1_000, 1_500_000


@dataclass(frozen=True)
class BatchMoments:
    """For each batch (rows) and gene: how far its mean lies from the overall one, and its sum of squares about it."""

    codes: Ints
    sizes: Ints
    shift: Floats
    scatter: Floats

    def __getitem__(self, genes: Ints) -> "BatchMoments":
        return BatchMoments(self.codes, self.sizes, self.shift[:, genes], self.scatter[:, genes])


class SumsByBatch(dict[int, Floats]):
    """Sums for the batches seen so far only, since a block may hold a few of several hundred."""

    @classmethod
    def of(cls, block: Block, genes: Genes, codes: Ints) -> "SumsByBatch":
        present, local = np.unique(codes[block.start : block.start + block.n_cells], return_inverse=True)
        return cls(zip(present.tolist(), block.group_sums(genes, local), strict=True))

    def __add__(self, other: "SumsByBatch") -> "SumsByBatch":
        both = {code: self[code] + other[code] for code in self.keys() & other.keys()}
        return SumsByBatch({**self, **other, **both})

    def moments(self, codes: Ints, overall_mean: Floats) -> BatchMoments:
        sizes = np.bincount(codes)
        sums, squares = (np.array([self[code][:, power] for code in range(len(sizes))]) for power in range(2))
        means = sums / sizes[:, None]
        return BatchMoments(codes, sizes, means - overall_mean, np.maximum(squares - sums * means, 0))


class Survey(NamedTuple):
    """What one pass tells. `totals` are the cells' sums, and `by_sample` the moments within any samples given.

    `sample` holds up to a thousand cells from all over the matrix, sparse, and `preview` a few dozen, dense.
    """

    moments: GeneMoments
    totals: Floats
    sample: Any
    preview: Floats
    by_sample: BatchMoments | None


def survey(source: Source, samples: Ints | None = None) -> Survey:
    n_cells, n_genes = source.shape
    per_cell = max(1, (source.n_entries or n_cells * n_genes // 10) // n_cells)
    n_sampled = int(np.clip(_SAMPLE_ENTRIES // per_cell, PREVIEW_CELLS, _SAMPLE_CELLS))
    task = partial(_task, spread_cells(n_cells, n_sampled), spread_cells(n_cells, PREVIEW_CELLS), samples)
    pieces: list[Any] = []
    moments, *sums = source.scan(task, "gene statistics", pieces.append)
    totals, sample, preview = zip(*pieces, strict=True)
    with np.errstate(invalid="ignore", over="ignore"):  # non-finite genes are reported by name later
        by_sample = None if samples is None else sums[0].moments(samples, moments.mean)
    return Survey(moments, np.concatenate(totals), sp.vstack(sample, format="csr"), np.vstack(preview), by_sample)


def spread_cells(n_cells: int, n_wanted: int) -> Ints:
    """Pick one cell from each of `n_wanted` equal stretches, at a place that follows no period in their order."""
    if n_wanted >= n_cells:
        return np.arange(n_cells)
    edges = np.linspace(0, n_cells, n_wanted + 1).astype(np.int64)
    return np.random.default_rng(0).integers(edges[:-1], edges[1:])


def _task(sampled: Ints, previewed: Ints, samples: Ints | None, block: Block) -> tuple[Sums, Any]:
    index, zeros, ones = np.arange(block.n_genes), np.zeros(block.n_genes), np.ones(block.n_genes)
    sums: Sums = (block.moments(),)
    if samples is not None:
        sums += (SumsByBatch.of(block, Genes(index, zeros, ones, zeros), samples),)
    with np.errstate(over="ignore"):
        sample = block.rows(block_share(sampled, block), index, zeros, ones, sparse=True, dtype=np.float32)
    preview = block.rows(block_share(previewed, block), index, zeros, ones, sparse=False, dtype=np.float64)
    return sums, (block.totals(), sample, preview)
