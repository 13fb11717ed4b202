"""The first pass: each gene's statistics, also within batches, and a preview of the values themselves."""

from dataclasses import dataclass
from functools import partial

import numpy as np

from .._types import Floats, Ints
from .blocks.block import Block, GeneMoments, Genes
from .held.rows import block_share
from .sources.source import Source, Sums

PREVIEW_CELLS = 64


@dataclass(frozen=True)
class BatchMoments:
    """For each batch (rows) and gene: how far its mean lies from the overall one, and its sum of squares about it."""

    codes: Ints
    sizes: Ints
    shift: Floats
    scatter: Floats

    def __getitem__(self, genes: Ints) -> "BatchMoments":
        return BatchMoments(self.codes, self.sizes, self.shift[:, genes], self.scatter[:, genes])


def batch_moments(source: Source, genes: Genes, codes: Ints) -> BatchMoments:
    """Make one pass. `genes.mean` must be the mean over all cells."""
    (totals,) = source.scan(partial(_batch_task, genes, codes), "batch statistics")
    return totals.moments(codes, genes.mean - genes.offset)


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


def _batch_task(genes: Genes, codes: Ints, block: Block) -> tuple[Sums, None]:
    return (SumsByBatch.of(block, genes, codes),), None


def survey(source: Source) -> tuple[GeneMoments, Floats]:
    """Return the moments, and some cells from all over the matrix, dense."""
    pieces: list[Floats] = []
    (moments,) = source.scan(
        partial(_task, spread_cells(source.shape[0], PREVIEW_CELLS), source.shape[1]), "gene statistics", pieces.append
    )
    return moments, np.vstack(pieces)


def survey_by_sample(source: Source, codes: Ints) -> tuple[GeneMoments, Floats, BatchMoments]:
    """Also return each sample's moments, from the same pass."""
    pieces: list[Floats] = []
    task = partial(_task_by_sample, spread_cells(source.shape[0], PREVIEW_CELLS), source.shape[1], codes)
    moments, sums = source.scan(task, "gene statistics", pieces.append)
    with np.errstate(invalid="ignore", over="ignore"):  # non-finite genes are reported by name later
        return moments, np.vstack(pieces), sums.moments(codes, moments.mean)


def spread_cells(n_cells: int, n_wanted: int) -> Ints:
    """Pick one cell from each of `n_wanted` equal stretches, at a place that follows no period in their order."""
    if n_wanted >= n_cells:
        return np.arange(n_cells)
    edges = np.linspace(0, n_cells, n_wanted + 1).astype(np.int64)
    return np.random.default_rng(0).integers(edges[:-1], edges[1:])


def _task(cells: Ints, n_genes: int, block: Block) -> tuple[Sums, Floats]:
    every_gene = np.arange(n_genes), np.zeros(n_genes), np.ones(n_genes)
    return (block.moments(),), block.rows(block_share(cells, block), *every_gene, sparse=False, dtype=np.float64)


def _task_by_sample(cells: Ints, n_genes: int, codes: Ints, block: Block) -> tuple[Sums, Floats]:
    (moments,), preview = _task(cells, n_genes, block)
    every_gene = Genes(np.arange(n_genes), np.zeros(n_genes), np.ones(n_genes), np.zeros(n_genes))
    return (moments, SumsByBatch.of(block, every_gene, codes)), preview
