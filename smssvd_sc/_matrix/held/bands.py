"""A sparse matrix stored gene by gene within short bands of cells, and compiled loops over it.

A product then jumps about among the rows of one band, which stay in the cache, and walks through the genes in order.
In CSR it would jump among the genes, whose rows do not fit.
"""

from typing import NamedTuple

import numpy as np

from ..._compiled import kernel, lean_kernel
from ..._types import Floats, Ints
from ..blocks.kernels import ahead
from ..lanes import add_scaled, after, load, prefetch, store, zeros

_FEWEST_CELLS, _MOST_CELLS = 400, 2**16  # in a band
_ENTRIES_IN_A_RUN = 8  # on average, at least: else a product's time goes into stepping from gene to gene
_ONE = np.uint64(1)  # unsigned indices spare numba's test for negative ones


class Bands(NamedTuple):
    """The first arguments of most kernels. `cells` count from the band's first; `starts` has a row for each band."""

    values: Floats
    cells: Ints
    starts: Ints
    height: int


class Stripe(NamedTuple):
    """Consecutive bands, and each cell's number of entries."""

    bands: Bands
    n_entries: Ints


def from_csr(parts: list[tuple[Floats, Ints, Ints]], n_genes: int) -> Stripe:
    """Stack CSR rows, given as their values, genes and index pointers."""
    lengths = [np.diff(indptr) for *_, indptr in parts]
    *first_cells, n_cells = np.cumsum([0, *map(len, lengths)])
    density = max(1, sum(map(np.sum, lengths))) / (n_cells * n_genes)
    # Equal bands, since a short last one would take as many steps from gene to gene as the others.
    n_bands = max(1, int(n_cells / max(_ENTRIES_IN_A_RUN / density, _FEWEST_CELLS)))
    height = min(int(-(-n_cells // n_bands)), _MOST_CELLS)
    starts = np.zeros((-(-n_cells // height), n_genes + 1), np.int64)
    for (_, genes, indptr), first in zip(parts, first_cells, strict=True):
        _count_entries(genes, indptr, first, height, starts)
    starts = np.cumsum(starts).reshape(starts.shape)
    values, cells = (np.empty(starts[-1, -1], dtype) for dtype in (np.float32, np.uint16))
    cursors = starts.copy()
    for part, first in zip(parts, first_cells, strict=True):
        _place_entries(*part, first, height, values, cells, cursors)
    return Stripe(Bands(values, cells, starts, height), np.concatenate(lengths, dtype=np.int64))


@lean_kernel
def _count_entries(genes: Ints, indptr: Ints, first_cell: int, height: int, counts: Ints) -> None:
    """Count the entries of CSR rows by band and gene, leaving the first column free."""
    for row in range(len(indptr) - 1):
        band_counts = counts[(first_cell + row) // height]
        for entry in range(np.uint64(indptr[row]), np.uint64(indptr[row + 1])):
            band_counts[np.uint64(genes[entry]) + _ONE] += 1


@lean_kernel
def _place_entries(
    data: Floats, genes: Ints, indptr: Ints, first_cell: int, height: int, values: Floats, cells: Ints, cursors: Ints
) -> None:
    for row in range(len(indptr) - 1):
        band, cell = divmod(first_cell + row, height)
        cursor = cursors[band]
        for entry in range(np.uint64(indptr[row]), np.uint64(indptr[row + 1])):
            later = cursor[np.uint64(ahead(genes, entry))]
            prefetch(values, later)
            prefetch(cells, later)
            gene = np.uint64(genes[entry])
            place = np.uint64(cursor[gene])
            values[place], cells[place], cursor[gene] = data[entry], cell, place + _ONE


@lean_kernel
def add_product(
    values: Floats, cells: Ints, starts: Ints, height: int, genes: Ints, directions: Floats, scores: Floats
) -> None:
    """Add the columns of these genes times one panel of `directions` to `scores`."""
    for band in range(len(starts)):
        band_scores, start = scores[band * height :], starts[band]
        for row in range(len(genes)):
            direction, gene = load(directions, row), np.uint64(genes[row])
            entry, end = np.uint64(start[gene]), np.uint64(start[gene + _ONE])
            while entry < end:
                store(band_scores, cells[entry], add_scaled(load(band_scores, cells[entry]), values[entry], direction))
                entry = after(entry)


@lean_kernel
def add_transposed(
    values: Floats, cells: Ints, starts: Ints, height: int, genes: Ints, scores: Floats, total: Floats
) -> None:
    """Add the transposed columns of these genes times one panel of `scores` to `total`."""
    for band in range(len(starts)):
        band_scores, start = scores[band * height :], starts[band]
        for row in range(len(genes)):
            sums, gene = zeros(total), np.uint64(genes[row])
            entry, end = np.uint64(start[gene]), np.uint64(start[gene + _ONE])
            while entry < end:
                sums = add_scaled(sums, values[entry], load(band_scores, cells[entry]))
                entry = after(entry)
            store(total, row, add_scaled(load(total, row), 1.0, sums))


@lean_kernel
def write_columns(values: Floats, cells: Ints, starts: Ints, height: int, genes: Ints, out: Floats) -> None:
    for band in range(len(starts)):
        for column, gene in enumerate(genes):
            for entry in range(starts[band, gene], starts[band, gene + 1]):
                out[band * height + cells[entry], column] = values[entry]


@lean_kernel
def add_row_sums(
    values: Floats, cells: Ints, starts: Ints, height: int, linear: Floats, quadratic: Floats, sums: Floats
) -> None:
    for band in range(len(starts)):
        band_sums, start = sums[band * height :], starts[band]
        for gene in range(len(linear)):
            slope, curvature = linear[gene], quadratic[gene]
            for entry in range(np.uint64(start[gene]), np.uint64(start[gene + 1])):
                band_sums[cells[entry]] += values[entry] * (slope + values[entry] * curvature)


@kernel
def power_sums(values: Floats, cells: Ints, starts: Ints, height: int, row_weight: Floats) -> Floats:
    table = np.zeros((4, starts.shape[1] - 1))
    for band in range(len(starts)):
        weight, start = row_weight[band * height :], starts[band]
        for gene in range(table.shape[1]):
            first = second = third = 0.0
            for entry in range(np.uint64(start[gene]), np.uint64(start[gene + 1])):
                value = np.float64(values[entry])
                weighted = weight[cells[entry]] * value
                first, second, third = first + weighted, second + weighted * value, third + weighted * value * value
            for power, total in enumerate((float(start[gene + 1] - start[gene]), first, second, third)):
                table[power, gene] += total
    return table
