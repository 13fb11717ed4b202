"""Which genes come first, and the nested subsets that follow from it."""

from dataclasses import dataclass

import numpy as np
import scipy.sparse as sp
from scipy.special import fdtrc

from ..._types import Floats, Ints
from ..loop import NEGLIGIBLE
from .spectra import Candidates, in_chunks

PAPER_THRESHOLDS = np.geomspace(1, 0.01, 100)
_SMALLEST_SUBSET, _N_SUBSETS = 10, 9
_FALSE_DISCOVERY_RATE = 0.05
TIE = 1e-6  # closer than float32 can tell apart: such genes go in or out together


class VarianceRanking:
    """The paper's ranking, by standard deviation."""

    def levels(self, candidates: Candidates) -> Floats:
        return np.sqrt(candidates.scatter())

    def count_eligible(self, levels: Floats) -> int:
        return len(levels)


class GroupRanking:
    """Ranking by the root of the one-way F statistic, which is |t| for two groups."""

    def __init__(self, groups: Ints) -> None:
        n_cells, sizes = len(groups), np.bincount(groups)
        self._basis = sp.csr_array((1 / np.sqrt(sizes[groups]), (groups, np.arange(n_cells))))
        self._between, self._within = len(sizes) - 1, n_cells - len(sizes)

    def levels(self, candidates: Candidates) -> Floats:
        chunks = in_chunks(np.arange(len(candidates.weights)), candidates.n_cells)
        levels = np.concatenate([self.of_columns(candidates.columns(chunk)) for chunk in chunks])
        return np.where(candidates.sums_of_squares > NEGLIGIBLE * candidates.residual.noise_floor, levels, 0)

    def count_eligible(self, levels: Floats) -> int:
        """Count the genes that differ between the groups, by Benjamini and Hochberg's rule.

        A larger subset could score well on a strong signal that has nothing to do with the labels.
        """
        p_values = np.sort(fdtrc(self._between, self._within, levels**2))
        ranks = np.arange(1, len(levels) + 1)
        return int(ranks[p_values <= _FALSE_DISCOVERY_RATE * ranks / len(levels)].max(initial=0))

    def of_columns(self, values: Floats) -> Floats:
        values = values - values.mean(axis=0)
        between = np.square(self._basis @ values).sum(axis=0)
        total = np.square(values).sum(axis=0)
        within = np.maximum(total - between, NEGLIGIBLE * total)
        ratio = np.divide(between, within, out=np.zeros_like(total), where=total > 0)
        return np.sqrt(ratio * self._within / self._between)


@dataclass(frozen=True)
class Subsets:
    """For each threshold, strictest first, how many of the genes in `order` are at or above it."""

    order: Ints
    thresholds: Floats
    sizes: Ints
    n_skipped: int


def nested_subsets(levels: Floats, weights: Floats, thresholds: Floats | None, max_genes: int) -> Subsets:
    """Filter at each threshold, or at those that give log-spaced subset sizes if there are none."""
    order = np.argsort(-levels, kind="stable")
    order = order[weights[order] > 0]
    ranked = levels[order]
    largest = _count_best(ranked, max_genes)
    if thresholds is None:
        wanted = np.geomspace(min(_SMALLEST_SUBSET, largest), largest, _N_SUBSETS).round().astype(int)
        sizes = np.unique(np.minimum(_count_at_or_above(ranked, ranked[wanted - 1]), largest))
        return Subsets(order, ranked[sizes - 1], sizes, 0)
    sizes = _count_at_or_above(ranked, thresholds)
    usable, n_skipped = (sizes > 0) & (sizes <= max_genes), int((sizes > max_genes).sum())
    if not usable.any():  # the residual has sunk below every threshold, or the cap rules them all out
        return Subsets(order, ranked[[largest - 1]], np.array([largest]), n_skipped)
    return Subsets(order, thresholds[usable], sizes[usable], n_skipped)


def _count_best(ranked: Floats, limit: int) -> int:
    """Count up to `limit` of the descending levels, without splitting a tie unless it is most of them."""
    if len(ranked) <= limit:
        return len(ranked)
    clear = int((ranked > ranked[limit] * (1 + TIE)).sum())
    return clear if clear > limit // 2 else limit


def _count_at_or_above(ranked: Floats, thresholds: Floats) -> Ints:
    return np.searchsorted(-ranked, -thresholds * (1 - TIE), side="right")
