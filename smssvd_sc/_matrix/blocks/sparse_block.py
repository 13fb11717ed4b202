"""Products of a CSR block, which is never densified or centred."""

from collections.abc import Iterator
from types import SimpleNamespace
from typing import Any

import numpy as np
import scipy.sparse as sp

from ..._types import Floats, Ints
from ..lanes import WIDTH, aligned_array, as_lanes, from_panels, new_panels, to_panels
from . import kernels
from .block import GeneMoments, Genes, Products
from .logarithms import log_normalize

_TILE_ROWS = 2_048  # each tile pulls the gene-sized tables through the cache again, so fewer rows are slower
_COPIED_ROWS = 128  # a copy has no such tables, and gains from a tile that stays in the cache


class SparseBlock:
    """Rows `first` to `stop` of a CSR matrix, read in place. It has the methods of `DenseBlock`."""

    def __init__(self, csr: Any, first: int, stop: int, start: int) -> None:
        self._csr = csr
        self._indptr = csr.indptr[first : stop + 1].astype(np.int64)
        self.start, self.n_cells, self.n_genes = start, stop - first, csr.shape[1]
        require_valid_pointers(csr, self._indptr)

    def moments(self) -> GeneMoments:
        n_genes = self._csr.shape[1]
        table = aligned_array(n_genes, len(kernels.MOMENT_COLUMNS))
        data, indices, begins, ends = self._stored(np.arange(self.n_cells))
        if kernels.check_rows(indices, begins, ends, n_genes):
            kernels.add_moments(data, indices, table)
        else:  # an entry may be repeated
            for _, tile in self._tiles(np.arange(n_genes), np.zeros(n_genes)):
                kernels.add_moments(tile.values, tile.genes, table)
        pivot, count, sums, squares, minimum, maximum, n_lowest, _ = table.T
        n_zeros = self.n_cells - count
        with np.errstate(invalid="ignore", over="ignore"):  # non-finite genes are reported by name later
            excess = (sums - n_zeros * pivot) / self.n_cells
            scatter = np.maximum(squares + n_zeros * pivot**2 - self.n_cells * excess**2, 0)
            mean = pivot + excess
        n_at_minimum = np.where((n_zeros > 0) & (minimum >= 0), n_zeros, n_lowest)
        minimum = np.where(n_zeros > 0, np.minimum(minimum, 0), minimum)
        maximum = np.where(n_zeros > 0, np.maximum(maximum, 0), maximum)
        return GeneMoments(self.n_cells, mean, scatter, count, minimum, maximum, n_at_minimum)

    def totals(self) -> Floats:
        data, _, begins, ends = self._stored(np.arange(self.n_cells))
        totals, has_values = np.zeros(self.n_cells), ends > begins
        with np.errstate(invalid="ignore"):
            totals[has_values] = np.add.reduceat(data, begins[has_values])
        return totals

    def dense(self) -> Floats:
        every = np.arange(self.n_genes), np.zeros(self.n_genes), np.ones(self.n_genes)
        return self.rows(np.arange(self.n_cells), *every, sparse=False, dtype=np.float64)

    def log_normalized(self, log_base: Floats, factor: Floats, unit: float) -> "SparseBlock":
        cells, genes = np.arange(self.n_cells), np.arange(self.n_genes)
        data, indices, begins, ends = self._stored(cells)
        starts = np.r_[begins, ends[-1]]
        if not kernels.check_rows(indices, begins, ends, self.n_genes):  # an entry may be repeated
            merged = self._sparse_rows(cells, genes, np.zeros(self.n_genes), np.ones(self.n_genes))
            data, indices, starts = merged.data, merged.indices, merged.indptr.astype(np.int64)
        logs = np.empty(len(data), data.dtype)
        log_normalize(data, starts, log_base, factor, unit, logs)
        # A SciPy matrix would copy the indices.
        rows = SimpleNamespace(data=logs, indices=indices, indptr=starts, shape=(self.n_cells, self.n_genes))
        return SparseBlock(rows, 0, self.n_cells, self.start)

    def products(self, genes: Genes, directions: Floats, *, normal: bool) -> Products:
        width, weight, centre = directions.shape[1], genes.weight[:, None], genes.mean - genes.offset
        panels = to_panels(directions * weight)
        origins = [centre @ panel for panel in panels]
        cells, totals = new_panels(self.n_cells, width), new_panels(len(centre), width)
        n_detected = np.empty(self.n_cells, np.int64)
        for rows, tile in self._tiles(genes.index, genes.offset):
            n_detected[rows] = np.diff(tile.starts)
            for panel, origin, out, total in zip(panels, origins, cells, totals, strict=True):
                kernels.multiply(*tile, as_lanes(panel), as_lanes(out[rows]))
                out[rows] -= origin
                if normal:
                    kernels.add_transposed(*tile, as_lanes(out[rows]), as_lanes(total))
        scores = from_panels(cells, width)
        if not normal:
            return Products(np.zeros(()), scores, n_detected)
        return Products(weight * (from_panels(totals, width) - np.outer(centre, scores.sum(0))), scores, n_detected)

    def gram(self, genes: Genes) -> Floats:
        n_genes, centre = len(genes.index), (genes.mean - genes.offset) * genes.weight
        panelled = aligned_array(-(-n_genes // WIDTH), n_genes, WIDTH)
        scratch, sums = aligned_array(min(_TILE_ROWS, self.n_cells), WIDTH), np.zeros(n_genes)
        for _, tile in self._tiles(genes.index, genes.offset):
            tile.values[:] *= genes.weight[tile.genes]
            kernels.add_gram(*tile, scratch, panelled, sums)
        gram = np.empty((n_genes, n_genes))
        kernels.centre_gram(panelled, sums, self.n_cells, centre, gram)
        return gram

    def rows(self, cells: Ints, genes: Ints, origin: Floats, unit: Floats, *, sparse: bool, dtype: Any) -> Any:
        if sparse:
            return self._sparse_rows(cells, genes, origin, unit)
        parts = [np.empty((0, len(genes)), dtype)]
        for _, tile in self._tiles(genes, np.zeros(len(genes)), cells):
            values = sp.csr_array(tuple(tile), (len(tile.starts) - 1, len(genes))).toarray()
            parts.append(((values - origin) * unit).astype(dtype, copy=False))
        return np.vstack(parts)

    def group_sums(self, genes: Genes, groups: Ints) -> Floats:
        table = np.zeros((groups.max() + 1, len(genes.index), 2))
        for rows, tile in self._tiles(genes.index, genes.offset):
            kernels.add_group_sums(*tile, groups[rows], table)
        return table

    def surprises(self, genes: Ints, table: Floats, least: float) -> Floats:
        out = np.empty((self.n_cells, 2))
        for rows, tile in self._tiles(genes, np.zeros(len(genes)), height=_COPIED_ROWS):
            kernels.sum_surprises(*tile, table, least, out[rows])
        return out

    def _sparse_rows(self, cells: Ints, genes: Ints, origin: Floats, unit: Floats) -> Any:
        capacity = int((self._indptr[cells + 1] - self._indptr[cells]).sum())
        data, indices = np.empty(capacity, np.float32), np.empty(capacity, np.int32)
        indptr, n_shifted = np.zeros(len(cells) + 1, np.int32 if capacity < 2**31 else np.int64), 0
        for rows, tile in self._tiles(genes, np.zeros(len(genes)), cells, _COPIED_ROWS):
            n_shifted += kernels.append_rows(*tile, origin, unit, data, indices, indptr[rows.start :])
        stored = sp.csr_array((data[: indptr[-1]], indices[: indptr[-1]], indptr), (len(cells), len(genes)))
        has_zeros_to_shift = n_shifted < np.count_nonzero(origin) * len(cells)
        return stored + self._shifted_zeros(cells, genes, origin, unit) if has_zeros_to_shift else stored

    def _shifted_zeros(self, cells: Ints, genes: Ints, origin: Floats, unit: Floats) -> Any:
        """Return the entries that zeros become in the genes whose origin is not zero, which are usually few."""
        shifted, parts = np.flatnonzero(origin), []
        for _, tile in self._tiles(genes[shifted], np.zeros(len(shifted)), cells, _COPIED_ROWS):
            height = len(tile.starts) - 1
            rows, columns = np.nonzero(sp.csr_array(tuple(tile), (height, len(shifted))).toarray() == 0)
            entries = (-origin * unit)[shifted[columns]].astype(np.float32)
            places = rows.astype(np.int32), shifted[columns].astype(np.int32)
            parts.append(sp.csr_array((entries, places), (height, len(genes))))
        return sp.vstack(parts, format="csr")

    def _tiles(
        self, index: Ints, offset: Floats, cells: Ints | None = None, height: int | None = None
    ) -> Iterator[tuple[slice, kernels.Tile]]:
        """Yield all rows, or these sorted `cells`, in float64 tiles that are valid until the next is asked for."""
        position = np.full(self._csr.shape[1], -1, np.int32)
        position[index] = np.arange(len(index))
        cells = np.arange(self.n_cells) if cells is None else cells
        height = height or _TILE_ROWS
        parts = [slice(first, first + height) for first in range(0, len(cells), height)]
        longest = max((np.diff(self._indptr)[cells[part]].sum() for part in parts), default=0)
        values, genes = np.empty(longest), np.empty(longest, np.uint32)
        for part in parts:
            data, indices, begins, ends = self._stored(cells[part])
            starts = np.zeros(len(begins) + 1, np.int64)
            is_sorted = kernels.check_rows(indices, begins, ends, len(position))
            kernels.select_genes(data, indices, begins, ends, position, values, genes, starts)
            if not is_sorted:
                kernels.merge_repeats(values, genes, starts, len(index))
            tile = kernels.Tile(values[: starts[-1]], genes[: starts[-1]], starts)
            if offset.any():
                tile.values[:] -= offset[tile.genes]
            yield part, tile

    def _stored(self, cells: Ints) -> tuple[Floats, Ints, Ints, Ints]:
        """Return the data and indices from the first of these cells to the last, and where each begins and ends."""
        begins, ends = self._indptr[cells], self._indptr[cells + 1]
        entries = slice(begins[0], ends[-1])
        data = _kernel_input(self._csr.data[entries], np.float32, np.float64)
        indices = _kernel_input(self._csr.indices[entries], np.int32, np.int64)
        return data, indices, begins - entries.start, ends - entries.start


def require_valid_pointers(matrix: Any, indptr: Ints) -> None:
    if indptr[0] < 0 or indptr[-1] > min(len(matrix.data), len(matrix.indices)) or (np.diff(indptr) < 0).any():
        raise ValueError("The sparse matrix is corrupt: its index pointers do not fit its data. Rebuild the matrix.")


def _kernel_input(array: Any, narrow: type, wide: type) -> Any:
    """Reduce all array kinds to two, because numba compiles once for each type, layout and write flag."""
    view: Any = np.ascontiguousarray(array, narrow if array.dtype == narrow else wide).view()
    view.flags.writeable = False
    return view
