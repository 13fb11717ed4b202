"""Which cells hold counts and which logarithms, and whether they were scaled to one total."""

from dataclasses import dataclass
from functools import partial
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from .._matrix import Source, Survey, highest_and_fractions, log_normalized, map_rows, unlogged_sums
from .._types import Bools, Floats

LINEAR = 0.0  # stands in for the logarithm of the base
HIGHEST_LOG = 25.0  # log2 of 30 million
_BASES = (np.e, 2.0, 10.0)
_TOWERING = 10.0  # times the median value: no logarithm is that high
_TIED, _FEWEST_TIED = 2e-5, 10  # log totals this close differ only by rounding
_EQUAL_TOTALS = 0.03  # the spread of log totals, if cells lost a few genes after they were scaled
_MOST_CELLS = 0.9
_GROUP_GAP, _FAR_APART = 0.02, 10.0  # between sorted log totals, and between groups in their spreads
_FEWEST_COUNTS_IN_A_CELL, _CELL_TO_DROPLET = 200, 30


class _Rule(NamedTuple):
    """How to tell a cell's scale. `ties` are pairs of a log base and a log total that many cells share."""

    ties: list[tuple[float, float]]
    has_counts: bool
    default: float

    def log_bases(self, rows: Any) -> Floats:
        log_base = np.full(rows.shape[0], self.default)
        for base in {base for base, _ in self.ties} - {self.default}:
            log_totals = np.log(np.maximum(_totals(rows, base), 1e-300))
            tied = np.array([total for own, total in self.ties if own == base])
            log_base[np.abs(log_totals[:, None] - tied).min(axis=1) < 2 * _TIED] = base
        if self.has_counts:
            log_base[highest_and_fractions(rows.data, rows.indptr)[1] == 0] = LINEAR
        return log_base


@dataclass(frozen=True)
class Scales:
    """Each sampled cell's `log_base` and log total. Values without zeros, or with NaN, never were counts."""

    rule: _Rule
    log_base: Floats
    log_totals: Floats
    may_be_counts: bool

    @classmethod
    def of(cls, sample: Any) -> "Scales":
        rule = _rule_for(sample)
        log_base = rule.log_bases(sample)
        totals = _totals(sample, log_base)
        has_zeros = sample.nnz < np.prod(sample.shape) and not np.isnan(sample.data).any()
        return cls(rule, log_base[totals > 0], np.log(totals[totals > 0]), bool(has_zeros))

    @property
    def has_ties(self) -> bool:
        return bool(self.rule.ties)

    @property
    def total(self) -> float:
        return float(np.exp(np.median(self.log_totals))) if len(self.log_totals) else np.nan

    @property
    def spread(self) -> float:
        return _spread(self.log_totals)

    @property
    def base(self) -> float | None:
        """The base of the logarithm, if equal totals show it."""
        is_known = self.rule.default != LINEAR and (self.has_ties or self.spread < _EQUAL_TOTALS)
        return min(_BASES, key=lambda base: abs(np.log(base) - self.rule.default)) if is_known else None

    @property
    def are_mixed(self) -> bool:
        """Whether parts have other scales, or other totals. Totals that vary smoothly come from size factors."""
        if len(set(self.log_base)) > 1:
            return True
        if self.rule.default == LINEAR or not len(self.log_totals):
            return False
        tied = [total for _, total in self.rule.ties]
        return bool(tied and np.ptp(tied) > _GROUP_GAP) or (self.may_be_counts and _has_distant_groups(self.log_totals))


def on_one_total(
    source: Source, surveyed: Survey, scales: Scales, genes: Bools, counted: Bools, total: float | None, base: float
) -> tuple[Source, float]:
    """Scale each cell's `counted` genes to the `total`, or to a typical one, which is also returned, and take logs."""
    is_linear = scales.rule.default == LINEAR and not scales.are_mixed
    if is_linear and counted.all() and np.isfinite(surveyed.totals).all():
        log_base, totals = np.zeros(source.shape[0]), surveyed.totals
    else:
        task = partial(_bases_and_totals, scales.rule, counted[genes])
        log_base, totals = np.hstack(map_rows(source, np.flatnonzero(genes), task, "cell totals"))
    if total is None:
        # Of parts with several totals the lower serve better, since they are closer to the cells' real depth.
        total = median_depth(totals) if is_linear else float(np.quantile(totals[totals > 0], 0.25))
    return log_normalized(source, log_base, total / np.where(totals > 0, totals, 1), 1 / np.log(base)), total


def median_depth(totals: Floats) -> float:
    """Return the median total of the cells that have any, and refuse a matrix that is mostly empty droplets."""
    depths = np.sort(totals[totals > 0])
    if not len(depths):
        return 1.0
    # The deepest barcodes that hold a quarter of all counts are cells, however many droplets there are.
    median, of_a_cell = float(np.median(depths)), depths[np.searchsorted(np.cumsum(depths), 0.75 * depths.sum())]
    if median < min(_FEWEST_COUNTS_IN_A_CELL, of_a_cell / _CELL_TO_DROPLET) or len(depths) < len(totals) / 2:
        raise ValueError(
            f"Most barcodes look like empty droplets: the median has {np.median(totals):.0f} counts, and a cell about "
            f"{of_a_cell:.0f}. Use the filtered matrix, or drop them first, as with `sc.pp.filter_cells`."
        )
    return median


def _bases_and_totals(rule: _Rule, counted: Bools, rows: Any) -> Floats:
    log_base = rule.log_bases(rows)
    return np.array([log_base, _totals(rows, log_base, counted)])


def _rule_for(rows: Any) -> _Rule:
    """Take whole numbers for counts, and a total that many cells share for proof of a base. The rest go together."""
    highest, n_fractions = highest_and_fractions(rows.data, rows.indptr)
    if not highest.any():
        return _Rule([], False, 1.0)
    is_whole = n_fractions == 0
    has_counts = bool((is_whole & (highest > 1)).any())
    some = rows.data[:: 1 + rows.nnz // 20_000]
    is_left, is_towering = ~is_whole, highest > max(HIGHEST_LOG, _TOWERING * np.median(some[some > 0]))
    ties, spreads, n_cells = [], {}, {}
    for base in (*np.log(_BASES), LINEAR):
        cells = np.flatnonzero(is_left & ~((is_towering | (highest > 2 * HIGHEST_LOG)) & (base != LINEAR)))
        log_totals = np.log(_totals(rows, base)[cells]) if len(cells) else np.empty(0)
        values, is_tied = _shared_values(log_totals, max(_FEWEST_TIED, len(is_whole) // 100))
        ties += [(base, value) for value in values]
        is_left[cells[is_tied]], spreads[base], n_cells[base] = False, _spread(log_totals), is_tied.sum()
    if is_whole.all() or (is_left & is_towering).sum() > is_left.sum() / 50:
        return _Rule(ties, has_counts, LINEAR if has_counts or is_towering.any() else 1.0)
    if ties:
        return _Rule(ties, has_counts, max(n_cells, key=n_cells.__getitem__))
    # With fewer cells than a tie needs, or genes lost since the scaling, the totals are only nearly equal.
    tightest = min(spreads, key=spreads.__getitem__)
    is_clear = spreads[tightest] < min(_EQUAL_TOTALS if tightest != LINEAR else _TIED, spreads[1.0] / 3)
    return _Rule(ties, has_counts, tightest if is_clear and is_left.sum() > 2 else 1.0)


def _shared_values(values: Floats, fewest: int) -> tuple[Floats, Bools]:
    """Return the values that at least so many entries have, to within rounding, and mark those entries."""
    ranked = np.sort(values)
    n_alike = np.searchsorted(ranked, values + _TIED) - np.searchsorted(ranked, values - _TIED)
    is_tied = n_alike >= fewest
    return np.unique((values[is_tied] / _TIED).round()) * _TIED, is_tied


def _has_distant_groups(log_totals: Floats) -> bool:
    ranked = np.sort(log_totals)
    groups = np.split(ranked, 1 + np.flatnonzero(np.diff(ranked) > _GROUP_GAP))
    groups = [group for group in groups if len(group) >= _FEWEST_TIED]
    if not groups or sum(map(len, groups)) < _MOST_CELLS * len(ranked):  # the gaps of a thin distribution
        return False
    spread = max(_GROUP_GAP / 8, *map(_spread, groups))
    widest_gap = max((upper[0] - lower[-1] for lower, upper in pairwise(groups)), default=0)
    return bool(spread < _EQUAL_TOTALS and widest_gap > _FAR_APART * spread)


def _spread(values: Floats) -> float:
    return float(np.median(np.abs(values - np.median(values)))) if len(values) else np.inf


def _totals(rows: Any, log_base: Any, counted: Bools | None = None) -> Floats:
    """Sum each row, after undoing any logarithm."""
    weight = np.ones(rows.shape[1]) if counted is None else counted.astype(np.float64)
    return unlogged_sums(rows.data, rows.indices, rows.indptr, np.zeros(rows.shape[0]) + log_base, weight)
