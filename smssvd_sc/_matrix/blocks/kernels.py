"""Compiled loops over one tile of CSR rows.

The kernels are serial and release the GIL: callers run one block per thread, which is also safe inside Dask workers.
A *panelled* matrix has the shape (panels, rows, WIDTH), so that one vector operation serves WIDTH of its columns.
"""

from typing import Any, NamedTuple

import numba
import numpy as np

from ..._compiled import kernel, lean_kernel
from ..._types import Floats, Ints
from ..lanes import WIDTH, add_scaled, load, prefetch, store, zeros

_PREFETCH_AHEAD = 24  # entries
# The columns of a gene's row in `add_moments`, which fill one cache line. SUM and SQUARES are about the PIVOT.
PIVOT, COUNT, SUM, SQUARES, MINIMUM, MAXIMUM, N_AT_MINIMUM, _SPARE = MOMENT_COLUMNS = range(8)
_FLOOR, _FACTOR, _RARITY = range(3)  # the columns of the table in `sum_surprises`


class Tile(NamedTuple):
    """CSR rows without repeated entries: the first arguments of most kernels."""

    values: Floats
    genes: Ints
    starts: Ints


@kernel
def check_rows(indices: Ints, begins: Ints, ends: Ints, n_genes: int) -> bool:
    """Refuse an index that is out of range, and say whether every row is strictly sorted."""
    n_unordered = 0
    for row in range(len(begins)):
        begin, end, highest = np.uint64(begins[row]), np.uint64(ends[row]), np.uint64(0)
        for entry in range(begin, end):
            highest = max(highest, np.uint64(indices[entry]))  # a negative index wraps to a huge one
        if highest >= n_genes:
            raise ValueError("The sparse matrix is corrupt: a column index is out of range. Rebuild the matrix.")
        for entry in range(begin + np.uint64(1), end):
            n_unordered += indices[entry] <= indices[entry - np.uint64(1)]
    return n_unordered == 0


@lean_kernel
def select_genes(
    data: Floats, indices: Ints, begins: Ints, ends: Ints, position: Ints, values: Floats, genes: Ints, starts: Ints
) -> None:
    """Copy the non-zeros of the genes whose `position` is not -1, from rows that have been checked."""
    kept = np.uint64(0)
    for row in range(len(begins)):
        for entry in range(np.uint64(begins[row]), np.uint64(ends[row])):
            value, gene = data[entry], position[np.uint64(indices[entry])]
            # Always write, then advance or not: a branch here would be mispredicted.
            values[kept], genes[kept] = value, gene
            kept += np.uint64((gene >= 0) & (value != 0))
        starts[row + 1] = kept


@kernel
def merge_repeats(values: Floats, genes: Ints, starts: Ints, n_genes: int) -> None:
    """Add up, in place, entries that share a row and a gene, and drop those that cancel."""
    totals = np.zeros(n_genes)
    kept = begin = 0
    for row in range(len(starts) - 1):
        end = starts[row + 1]
        for entry in range(begin, end):
            totals[genes[entry]] += values[entry]
        for entry in range(begin, end):
            gene = genes[entry]
            if totals[gene] != 0:
                values[kept], genes[kept] = totals[gene], gene
                totals[gene] = 0
                kept += 1
        begin, starts[row + 1] = end, kept


@numba.njit(forceinline=True, _nrt=False)
def ahead(genes: Ints, entry: int) -> int:
    """Return a gene that comes soon after this entry's: it is time to fetch what that one will need."""
    return genes[min(np.uint64(entry) + np.uint64(_PREFETCH_AHEAD), np.uint64(len(genes) - 1))]


@lean_kernel
def add_moments(values: Floats, genes: Ints, table: Floats) -> None:
    """Update each gene's row of `MOMENT_COLUMNS` with its non-zeros. The first of them becomes its pivot."""
    for entry in range(len(values)):
        value, gene = np.float64(values[entry]), np.uint64(genes[entry])
        prefetch(table[np.uint64(ahead(genes, entry))], 0)
        if value == 0:
            continue
        if table[gene, COUNT] == 0:
            table[gene, PIVOT] = table[gene, MINIMUM] = table[gene, MAXIMUM] = value
        deviation, minimum, maximum = value - table[gene, PIVOT], table[gene, MINIMUM], table[gene, MAXIMUM]
        table[gene, COUNT] += 1
        table[gene, SUM] += deviation
        table[gene, SQUARES] += deviation * deviation
        n_still_at_minimum = table[gene, N_AT_MINIMUM] if value >= minimum else 0
        table[gene, N_AT_MINIMUM] = n_still_at_minimum + (1 if value <= minimum else 0)
        table[gene, MINIMUM] = value if value < minimum else minimum
        table[gene, MAXIMUM] = value if value > maximum else maximum


@numba.njit(forceinline=True, _nrt=False)
def _combine_rows(table: Floats, rows: Ints, factors: Floats, begin: int, end: int) -> Any:
    # Two running sums hide the latency of the multiply-add.
    even, odd = zeros(table), zeros(table)
    for entry in range(begin, end - 1, 2):
        even = add_scaled(even, factors[np.uint64(entry)], load(table, rows[np.uint64(entry)]))
        odd = add_scaled(odd, factors[np.uint64(entry + 1)], load(table, rows[np.uint64(entry + 1)]))
    if (end - begin) % 2:
        even = add_scaled(even, factors[end - 1], load(table, rows[end - 1]))
    return add_scaled(even, 1.0, odd)


@lean_kernel
def multiply(values: Floats, genes: Ints, starts: Ints, directions: Floats, scores: Floats) -> None:
    """Set `scores` to the tile times one panel of `directions`."""
    for row in range(len(starts) - 1):
        store(scores, row, _combine_rows(directions, genes, values, starts[row], starts[row + 1]))


@lean_kernel
def add_transposed(values: Floats, genes: Ints, starts: Ints, scores: Floats, total: Floats) -> None:
    """Add the transposed tile times one panel of `scores` to `total`."""
    for row in range(len(starts) - 1):
        score = load(scores, row)
        for entry in range(np.uint64(starts[row]), np.uint64(starts[row + 1])):
            gene = genes[entry]
            prefetch(total, ahead(genes, entry))
            store(total, gene, add_scaled(load(total, gene), values[entry], score))


@lean_kernel
def sum_surprises(values: Floats, genes: Ints, starts: Ints, table: Floats, least: float, out: Floats) -> None:
    """Fill `out` as `by_cell.surprises` describes. This overwrites `values`."""
    for row in range(len(starts) - 1):
        entries, total, rarity, count = range(np.uint64(starts[row]), np.uint64(starts[row + 1])), 0.0, 0.0, 0
        for entry in entries:
            gene = genes[entry]
            values[entry] = term = max(values[entry] - table[gene, _FLOOR], 0.0) * table[gene, _FACTOR]
            if term > 0:
                total, rarity, count = total + term, rarity + table[gene, _RARITY], count + 1
        scale, excess = rarity / max(total, 1e-300), 0.0
        for entry in entries:
            excess += max(values[entry] * scale - least, 0.0)
        out[row, 0], out[row, 1] = excess, count


@lean_kernel
def append_rows(
    values: Floats, genes: Ints, starts: Ints, origin: Floats, unit: Floats, data: Floats, indices: Ints, indptr: Ints
) -> int:
    """Write the non-zeros of (value - origin) * unit as CSR, from `indptr[0]` on. Count the values that were moved."""
    kept, n_moved = np.uint64(indptr[0]), 0
    for row in range(len(starts) - 1):
        for entry in range(np.uint64(starts[row]), np.uint64(starts[row + 1])):
            gene = genes[entry]
            value = np.float32((values[entry] - origin[gene]) * unit[gene])
            n_moved += origin[gene] != 0
            if value != 0:
                data[kept], indices[kept] = value, gene
                kept += np.uint64(1)
        indptr[row + 1] = kept
    return n_moved


@lean_kernel
def add_group_sums(values: Floats, genes: Ints, starts: Ints, groups: Ints, table: Floats) -> None:
    for row in range(len(starts) - 1):
        sums, squares = table[groups[row], :, 0], table[groups[row], :, 1]
        for entry in range(np.uint64(starts[row]), np.uint64(starts[row + 1])):
            sums[genes[entry]] += values[entry]
            squares[genes[entry]] += values[entry] * values[entry]


@kernel
def add_gram(values: Floats, genes: Ints, starts: Ints, panel: Floats, gram: Floats, sums: Floats) -> None:
    """Add X'X to the lower triangle of the panelled `gram` and X'1 to `sums`; `panel` is zeroed scratch space.

    Each gene's non-zeros combine rows of a dense panel of earlier genes, so the work is least when the
    sparsest genes come last.
    """
    n_genes = len(sums)
    gene_starts = np.zeros(n_genes + 1, np.int64)
    for gene in genes:
        gene_starts[gene + 1] += 1
    gene_starts = np.cumsum(gene_starts)
    cursor = gene_starts.copy()
    rows, by_gene = np.empty(len(values), np.uint32), np.empty(len(values))
    for row in range(len(starts) - 1):
        for entry in range(starts[row], starts[row + 1]):
            gene = genes[entry]
            rows[cursor[gene]], by_gene[cursor[gene]] = row, values[entry]
            cursor[gene] += 1
            sums[gene] += values[entry]

    for first in range(0, n_genes, WIDTH):
        for gene in range(first, min(first + WIDTH, n_genes)):
            for entry in range(gene_starts[gene], gene_starts[gene + 1]):
                panel[rows[entry], gene - first] = by_gene[entry]
        out = gram[first // WIDTH]
        for gene in range(first, n_genes):
            products = _combine_rows(panel, rows, by_gene, gene_starts[gene], gene_starts[gene + 1])
            store(out, gene, add_scaled(load(out, gene), 1.0, products))
        for row in range(len(panel)):
            store(panel, row, zeros(panel))


@kernel
def centre_gram(panelled: Floats, sums: Floats, n_cells: int, centre: Floats, gram: Floats) -> None:
    """Turn the sums of `add_gram` into the full symmetric Gram matrix about `centre`."""
    for first in range(0, len(sums), WIDTH):
        for i in range(first, len(sums)):
            for j in range(first, min(first + WIDTH, i + 1)):
                shift = n_cells * centre[i] * centre[j] - sums[i] * centre[j] - centre[i] * sums[j]
                gram[i, j] = gram[j, i] = panelled[first // WIDTH, i, j - first] + shift
