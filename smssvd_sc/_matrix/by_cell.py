"""Passes that compute something for each cell on its own."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from .._types import Floats, Ints
from .blocks.block import Genes
from .sources.source import Block, Source, Sums, block_share


def map_products(
    source: Source, genes: Ints, origin: Floats, basis: Floats, finish: Callable[[Floats], Floats], out: Floats
) -> Floats:
    """Fill `out` with `finish((X[:, genes] - origin) @ basis)`."""
    chosen = Genes(genes, origin, np.ones(len(genes)), np.zeros(len(genes)))
    source.scan(partial(_products_task, chosen, basis, finish), "activities", partial(_keep, out))
    return out


def surprises(source: Source, genes: Ints, table: Floats, least: float) -> tuple[Floats, Floats]:
    """Return how far each cell's terms exceed `least`, in sum, and how many terms it has.

    `table` gives each gene's floor, factor and rarity. A value above the floor makes the term (value - floor) * factor,
    and a cell's terms are rescaled to the sum of their genes' rarities.
    """
    out = np.empty((source.shape[0], 2))
    source.scan(partial(_surprise_task, genes, table, least), "unusual cells", partial(_keep, out))
    return out[:, 0], out[:, 1]


def n_above(source: Source, genes: Ints, floor: Floats) -> Ints:
    """Count each cell's values above the floor, in one pass."""
    ones = np.ones(len(genes))
    return surprises(source, genes, np.column_stack([floor, ones, ones]), 0.0)[1].astype(np.int64)


def _keep(out: Floats, result: tuple[int, Floats]) -> None:
    out[result[0] : result[0] + len(result[1])] = result[1]


def _products_task(genes: Genes, basis: Floats, finish: Callable[[Floats], Floats], block: Block) -> tuple[Sums, Any]:
    return (), (block.start, finish(block.products(genes, basis, normal=False).scores))


def _surprise_task(genes: Ints, table: Floats, least: float, block: Block) -> tuple[Sums, Any]:
    return (), (block.start, block.surprises(genes, table, least))


def map_rows(
    source: Source, genes: Ints, function: Callable[[Any], Any], label: str, cells: Ints | None = None
) -> list[Any]:
    """Apply a function to each block of X[cells, genes], as a sparse array, and return its results in order."""
    results: list[Any] = []
    source.scan(partial(_rows_task, cells, genes, function), label, results.append)
    return results


def _rows_task(cells: Ints | None, genes: Ints, function: Callable[[Any], Any], block: Block) -> tuple[Sums, Any]:
    origin, unit = np.zeros(len(genes)), np.ones(len(genes))
    rows = np.arange(block.n_cells) if cells is None else block_share(cells, block)
    return (), function(block.rows(rows, genes, origin, unit, sparse=True, dtype=np.float32))
