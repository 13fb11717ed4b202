"""Which gene set, if any, a program is."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.stats import false_discovery_control, hypergeom

from .._types import Bools, Floats
from .gene_sets import GeneSets, share_measured

FEWEST_SHARED, _FEWEST_FOR_A_NEAR_MISS = 3, 2
_TOP_GENES, _FALSE_DISCOVERY_RATE = 20, 0.01
_LEAST_SHARE = 1 / 3  # of the top genes, the first of which count most
_LEADING_GENES, _HEAD = 50, 0.15  # the latter is about the weight of the first and the sixth


class _Overlaps(NamedTuple):
    """Programs x sets: the shared genes, their `share` of the program's by rank, and the p-value."""

    n_shared: Floats
    share: Floats
    p_adjusted: Floats

    @property
    def is_significant(self) -> Bools:
        return (self.n_shared >= FEWEST_SHARED) & (self.p_adjusted < _FALSE_DISCOVERY_RATE)


def best_names(
    programs: Sequence[Sequence[str]], sets: GeneSets, levels: Mapping[str, float], *, upper_half: bool = False
) -> pd.DataFrame:
    """Return `name`, `overlap`, `p_adjusted` and the `nearest` miss for each ranked list of genes, with "" for none.

    A small p-value is not enough: any cell type's list holds a few genes of some state. Either the set holds much of
    the program's top, or most of the set, as of a few textbook markers, is among the program's leading genes. A
    third of the set is enough if it is at their head.

    With `upper_half`, the first half of a long list counts as leading. That suits cell types, since one with hundreds
    of genes of its own need not rank the famous ones first. A state's genes that far down are only passengers.
    """
    members = [genes & levels.keys() for genes in sets.values()]
    ranked = [[gene for gene in dict.fromkeys(genes) if gene in levels] for genes in programs]
    top = _overlaps([genes[:_TOP_GENES] for genes in ranked], members, levels)
    leaders = [genes[: max(_LEADING_GENES, len(genes) // 2 if upper_half else 0)] for genes in ranked]
    leading = _overlaps(leaders, members, levels)
    by_top = top.is_significant & (top.share >= _LEAST_SHARE)
    n_listed, n_present = (np.array([len(genes) for genes in lists]) for lists in (sets.values(), members))
    share_of_set = leading.n_shared / np.maximum(n_present + share_measured(len(levels)) * (n_listed - n_present), 1)
    is_at_the_head = (share_of_set >= 1 / 3) & (leading.share >= _HEAD)
    by_markers = leading.is_significant & ((share_of_set > 1 / 2) | is_at_the_head)

    # Unlike the p-value, the share heeds the genes' ranks.
    specificity = np.log(1 + len(levels) / np.maximum([len(genes) for genes in members], 1))
    score, backed = leading.share * specificity, by_top | by_markers
    is_named, is_near = np.asarray(backed.any(axis=1)), leading.n_shared >= _FEWEST_FOR_A_NEAR_MISS
    competes = np.where(is_named[:, None], backed, is_near)
    best = np.where(competes, score, -1).argmax(axis=1)
    chosen, names = (np.arange(len(best)), best), np.array(list(sets), object)[best]
    return pd.DataFrame(
        {
            "name": np.where(is_named, names, ""),
            "overlap": np.where(is_named, np.where(by_top, top.n_shared, leading.n_shared)[chosen], 0).astype(int),
            "p_adjusted": np.where(is_named, np.where(by_top, top.p_adjusted, leading.p_adjusted)[chosen], np.nan),
            "nearest": np.where(is_near.any(axis=1) & ~is_named, names, ""),
        }
    )


def or_else(names: pd.DataFrame, fallback: pd.DataFrame) -> pd.DataFrame:
    """Fill the unnamed rows of one table of `best_names` with the named rows of another."""
    return names.mask((names["name"] == "") & (fallback["name"] != ""), fallback, axis=0)


def _overlaps(tops: list[list[str]], members: list[set[str]], levels: Mapping[str, float]) -> _Overlaps:
    """`levels` rise with the expression of the genes that were searched.

    Sets and programs both favour expressed genes, so a program's background is the genes that reach half the level of
    its lower quartile.
    """
    bars = np.array([np.quantile([levels[gene] for gene in top] or [0], 0.25, method="lower") / 2 for top in tops])
    n_shared, share, sizes = np.zeros((3, len(tops), len(members)))
    sets_of = defaultdict(list)
    for column, genes in enumerate(members):
        sizes[:, column] = len(genes) - np.searchsorted(sorted(levels[gene] for gene in genes), bars)
        for gene in genes:
            sets_of[gene].append(column)
    n_background = len(levels) - np.searchsorted(sorted(levels.values()), bars)
    for row, top in enumerate(tops):
        weights = 1 / (np.arange(len(top)) + 3)
        for gene, weight in zip(top, weights / weights.sum(), strict=True):
            n_shared[row, sets_of[gene]] += 1
            share[row, sets_of[gene]] += weight
            if levels[gene] < bars[row]:  # the program's own genes are in its background, however faint
                sizes[row, sets_of[gene]] += 1
                n_background[row] += 1

    p_value, shared, drawn = np.ones(n_shared.shape), np.nonzero(n_shared), np.array([len(top) for top in tops], int)
    p_value[shared] = hypergeom.sf(n_shared[shared] - 1, n_background[shared[0]], sizes[shared], drawn[shared[0]])
    adjusted = false_discovery_control(p_value.clip(0, 1), axis=None).reshape(p_value.shape)
    return _Overlaps(n_shared, share, adjusted)
