"""Programs of genes that some cells never measured, and that an outer join filled with zeros.

The markers of a real type are seen now and then in other cells. These genes are exactly zero in a large group.
"""

import numpy as np

from ...._types import Bools, Ints
from ..subsample.held import Subsample
from .gene_lists import GeneLists

_TOP_GENES = (10, 20, 40)
_FEWEST_CELLS, _MOST_STRAYS = 30, 0.01
_FEWEST_GENES_IN_A_BATCH, _WIDELY_DETECTED = 10, 0.1


def has_unmeasured_genes(subsample: Subsample, lists: GeneLists, batches: Ints | None) -> Bools:
    """`batches` label the subsample's cells, if they are known."""
    if not subsample.count_like:
        return np.zeros(lists.size, bool)

    tops = [lists.top_genes(program, max(_TOP_GENES)) for program in range(lists.size)]
    suspects = range(lists.size) if batches is not None else np.flatnonzero(_few_strays(subsample, tops))
    found, is_cell = np.zeros(lists.size, bool), subsample.n_detected > 0
    for program in suspects:
        is_detected = subsample.matrix.rows.columns(tops[program]) != 0
        sizes = [size for size in _TOP_GENES if len(tops[program]) > size / 2 + 2]
        found[program] = any(_all_or_none(is_detected[is_cell, :size]) for size in sizes) or (
            batches is not None and _a_batch_lacks_them(is_detected[:, : _TOP_GENES[1]], batches)
        )
    return found


def _few_strays(subsample: Subsample, tops: list[Ints]) -> Bools:
    """Rule out most programs in one product: many cells that lack half of their top genes have some of the others."""
    genes = np.unique(np.concatenate([top[: _TOP_GENES[1]] for top in tops]))
    halves = np.zeros((len(genes), 2, len(tops)), subsample.dtype)
    for program, top in enumerate(tops):
        for half in range(2):
            halves[np.searchsorted(genes, top[half : _TOP_GENES[1] : 2]), half, program] = 1
    lacks_one, lacks_other = np.hsplit(subsample.matrix.rows.times(halves.reshape(len(genes), -1), genes) == 0, 2)
    n_lack_both, n_lack_either = (lacks_one & lacks_other).sum(axis=0), (lacks_one | lacks_other).sum(axis=0)
    return n_lack_both > np.maximum(0.8 * n_lack_either, _FEWEST_CELLS - 1)


def _all_or_none(is_detected: Bools) -> bool:
    counts = np.bincount(is_detected.sum(axis=1), minlength=3)
    return bool(min(counts[0], counts[3:].sum()) >= _FEWEST_CELLS and counts[1:3].sum() < _MOST_STRAYS * counts[0])


def _a_batch_lacks_them(is_detected: Bools, batches: Ints) -> bool:
    sizes = np.bincount(batches)
    counts = np.array([np.bincount(batches, gene, len(sizes)) for gene in is_detected.T])
    is_common = counts.sum(axis=1) > _WIDELY_DETECTED * ((counts > 0) @ sizes)
    return bool(
        (((counts == 0) & is_common[:, None]).sum(axis=0) >= _FEWEST_GENES_IN_A_BATCH)[sizes >= _FEWEST_CELLS].any()
    )
