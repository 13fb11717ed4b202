"""Which type a cell is, from its denoised markers. docs/method.md gives the reasons.

A gene that is on in a share p of the cells, at the height h, has the mean p h and the variance p (1 - p) h^2. So
h = mean + variance / mean, whether its type is rare or nearly all of the cells. A marker's level in a cell is its
denoised value over h. A cell can have a type only if it expresses the markers, by their mean level. Among such types,
the one with the highest merit wins: that level, times how far its markers lie above the mean cell.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from .._types import Bools, Floats, Ints
from .gene_sets import GENOME_WIDE
from .taxonomy import Taxonomy

UNKNOWN = "unknown"
_WELL_EXPRESSED = 0.1  # of the genes
_ENOUGH_MARKERS = 4
_LEAST_COSINE = 0.5
_LEAST_SPREAD, _RISE_OF_A_SORTED_TYPE = 0.1, 2.0
_AS_GOOD = 0.9  # of the best merit
_CELLS_AT_ONCE = 20_000


class _Bars(NamedTuple):
    """The share of the markers that count, and the least level in a cell, and in the mean cell of a sorted sample."""

    share_of_markers: float
    level: float
    level_if_sorted: float


_MAIN_TYPE = _Bars(1, 0.35, 0.4)
_SUBTYPE = _Bars(0.75, 0.5, 0.55)  # its list is short, so one marker that this tissue lacks would weigh too much


@dataclass(frozen=True)
class Profiles:
    """Each gene's `mean` above the floor, and its `effects`: the change for one standard deviation of each score."""

    names: pd.Index
    mean: Floats
    effects: Floats

    @cached_property
    def spread(self) -> Floats:
        return np.linalg.norm(self.effects, axis=1)

    @cached_property
    def well_expressed(self) -> float:
        """Faint genes are measured against this mean too, or a stray read would be a high level."""
        return max(float(np.quantile(self.mean, 1 - _WELL_EXPRESSED)), 1e-12)

    def heights(self, genes: Ints) -> Floats:
        mean = np.maximum(self.mean[genes], 1e-3 * self.well_expressed)
        return mean + self.spread[genes] ** 2 / mean

    def levels(self, scores: Floats, genes: Ints) -> Floats:
        """Return cells x genes, from 0 to 1. `scores` are in standard deviations."""
        denoised = self.mean[genes] + scores @ self.effects[genes].T
        return np.clip(denoised / (self.heights(genes) + self.well_expressed), 0, 1)

    def rise_together(self, genes: Ints) -> Bools:
        """Tell which genes point the same way as the sum of the others."""
        heights = self.heights(genes)
        units = self.effects[genes] / np.maximum(self.spread[genes, None], 1e-12)
        votes = units * (heights / (heights + self.well_expressed))[:, None]
        others = votes.sum(axis=0) - votes
        return np.einsum("gk,gk->g", units, others) > _LEAST_COSINE * np.linalg.norm(others, axis=1)


class Calls(NamedTuple):
    """For each cell."""

    name: Any
    confidence: Floats


@dataclass(frozen=True)
class Markers:
    """The rows of a type's markers in the `profiles`, and how many it has, with those that were not detected."""

    profiles: Profiles
    genes: Ints
    size: int
    bars: _Bars

    def level(self, scores: Floats) -> Floats:
        """Average the markers that count, which are the highest."""
        n_counted = int(np.ceil(self.bars.share_of_markers * self.size))
        return np.sort(self.profiles.levels(scores, self.genes), axis=1)[:, -n_counted:].sum(axis=1) / n_counted

    @cached_property
    def is_everywhere(self) -> bool:
        """A sorted type cannot rise above the mean cell, which has it too."""
        return bool(self.level(np.zeros((1, self.profiles.effects.shape[1])))[0] >= self.bars.level_if_sorted)

    @property
    def is_present(self) -> bool:
        return self.is_everywhere or self.profiles.rise_together(self.genes).sum() >= max(2, self.size / 2)

    def merit(self, scores: Floats) -> Floats:
        """Multiply the level by the markers' mean rise above the mean cell, in standard deviations. Too low is 0."""
        level = self.level(scores)
        level[level < self.bars.level] = 0
        unit = self.profiles.spread[self.genes] + _LEAST_SPREAD * self.profiles.well_expressed
        rise = scores @ (self.profiles.effects[self.genes] / unit[:, None]).sum(axis=0) / self.size
        return level * np.maximum(rise, _RISE_OF_A_SORTED_TYPE * level if self.is_everywhere else 0)


class Classifier:
    """`measured` are the types that have enough markers in the data, and `markers` those that compete."""

    def __init__(self, taxonomy: Taxonomy, profiles: Profiles) -> None:
        self.taxonomy, self.measured, main = taxonomy, {}, taxonomy.subtypes(None)
        for name, listed in taxonomy.markers.items():
            rows = profiles.names.get_indexer(sorted(listed))
            genes = rows[rows >= 0]
            if len(genes) >= np.clip(len(listed) / 2, 2, _ENOUGH_MARKERS):
                size = len(listed) if len(profiles.names) >= GENOME_WIDE else len(genes)
                self.measured[name] = Markers(profiles, genes, size, _MAIN_TYPE if name in main else _SUBTYPE)
        self.markers = {
            name: markers for name, markers in self.measured.items() if name not in main or markers.is_present
        }

    def call(self, scores: Floats) -> Calls:
        parts = np.array_split(scores, -(-len(scores) // _CELLS_AT_ONCE))
        return Calls(*map(np.concatenate, zip(*(self._call_among(part, None) for part in parts), strict=True)))

    def _call_among(self, scores: Floats, parent: str | None) -> Calls:
        """Choose among the subtypes of `parent`, and then among those of the winner."""
        calls = Calls(np.full(len(scores), parent or UNKNOWN, object), np.zeros(len(scores)))
        if not (names := [name for name in self.taxonomy.subtypes(parent) if name in self.markers]):
            return calls
        merits = np.array([self.markers[name].merit(scores) for name in names])
        best = merits.max(axis=0)
        fits = merits > _AS_GOOD * best
        confidence = 1 - np.where(fits, 0, merits).max(axis=0) / np.maximum(best, 1e-12)

        patterns, pattern_of = np.unique(fits.T, axis=0, return_inverse=True)
        for number, pattern in enumerate(patterns):
            cells, fitting = np.flatnonzero(pattern_of.ravel() == number), [names[i] for i in np.flatnonzero(pattern)]
            if not fitting or (name := self.taxonomy.common_name(fitting)) in {None, parent}:
                continue
            calls.name[cells], calls.confidence[cells] = name, confidence[cells]
            if len(fitting) == 1:
                finer = self._call_among(scores[cells], name)
                calls.name[cells] = finer.name
                of_the_subtype = np.where(finer.name == name, 1, finer.confidence)
                calls.confidence[cells] = np.minimum(confidence[cells], of_the_subtype)
        return calls
