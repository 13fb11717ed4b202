"""How well a type's markers fit a cell. docs/method.md gives the reasons.

A gene that is on in a share p of the cells, at the height h, has the mean p h and the variance p (1 - p) h^2. So
h = mean + variance / mean, whether its type is rare or nearly all of the cells. A marker's level in a cell is its
value over h. A cell can have a type only if it expresses the markers, by their mean level. Its merit is then that
level, times how far the markers lie above the mean cell.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd

from .._types import Bools, Floats, Ints
from .gene_sets import share_measured

_WELL_EXPRESSED = 0.1  # of the genes
_ENOUGH_MARKERS, _MOST_COUNTED = 4, 12
_LEAST_COSINE = 0.5
_LEAST_SPREAD, _RISE_OF_A_SORTED_TYPE = 0.1, 2.0
_AMBIENT = 1 / 3  # of the markers' unlogged values in their best cells


class Bars(NamedTuple):
    """The share of the markers that count, and the least level in a cell, and in the mean cell of a sorted sample."""

    share_of_markers: float
    level: float
    level_if_sorted: float


MAIN_TYPE = Bars(1, 0.35, 0.4)
SUBTYPE = Bars(0.75, 0.5, 0.55)  # its list is short, so one marker that this tissue lacks would weigh too much
BESIDE_A_SUBTYPE = Bars(0.5, 0.35, np.inf)  # lymphatic cells lack half of the markers of other endothelium


@dataclass(frozen=True)
class Profiles:
    """Each gene's `mean` above the floor, and its `effects`: the change for one standard deviation of each score.

    The run had `n_genes`, some of which may be lost since. `centres` are the scores of small clusters of its cells.
    """

    names: pd.Index
    mean: Floats
    effects: Floats
    n_genes: int
    centres: Floats

    @cached_property
    def spread(self) -> Floats:
        return np.linalg.norm(self.effects, axis=1)

    @cached_property
    def well_expressed(self) -> float:
        """Faint genes are measured against this mean too, or a stray read would be a high level."""
        rank = min(int(_WELL_EXPRESSED * self.n_genes), len(self.mean) - 1)
        return max(float(np.sort(self.mean)[::-1][rank]), 1e-12)

    def rows(self, genes: set[str]) -> Ints:
        rows = self.names.get_indexer(sorted(genes))
        return rows[rows >= 0]

    def heights(self, genes: Ints) -> Floats:
        mean = np.maximum(self.mean[genes], 1e-3 * self.well_expressed)
        return mean + self.spread[genes] ** 2 / mean

    def denoised(self, scores: Floats, genes: Ints) -> Floats:
        """Return cells x genes. `scores` are in standard deviations."""
        return self.mean[genes] + scores @ self.effects[genes].T

    def levels(self, values: Floats, genes: Ints) -> Floats:
        return np.clip(values / (self.heights(genes) + self.well_expressed), 0, 1)

    def rise_together(self, genes: Ints) -> Bools:
        """Tell which genes point the same way as the sum of the others."""
        heights = self.heights(genes)
        units = self.effects[genes] / np.maximum(self.spread[genes, None], 1e-12)
        votes = units * (heights / (heights + self.well_expressed))[:, None]
        others = votes.sum(axis=0) - votes
        return np.einsum("gk,gk->g", units, others) > _LEAST_COSINE * np.linalg.norm(others, axis=1)


@dataclass(frozen=True)
class Markers:
    """The rows of a type's markers in the `profiles`, and their number, with those that were not detected."""

    profiles: Profiles
    genes: Ints
    size: float
    bars: Bars

    @classmethod
    def of(cls, listed: set[str], profiles: Profiles, bars: Bars) -> "Markers | None":
        """Return None if the data have too few of them."""
        genes = profiles.rows(listed)
        if len(genes) < np.clip(len(listed) / 2, 2, _ENOUGH_MARKERS):
            return None
        n_undetected = share_measured(profiles.n_genes) * (len(listed) - len(genes))
        return cls(profiles, genes, min(len(genes) + n_undetected, max(len(genes), _MOST_COUNTED)), bars)

    @property
    def n_counted(self) -> float:
        """Public lists are long, and many of their genes are faint in any one study."""
        return min(self.bars.share_of_markers * self.size, _MOST_COUNTED)

    def level_of(self, values: Floats) -> Floats:
        """Average the markers that count, which are the highest. `values` are cells x these genes."""
        highest = np.sort(self.profiles.levels(values, self.genes), axis=1)[:, -int(np.ceil(self.n_counted)) :]
        return highest.sum(axis=1) / max(self.n_counted, highest.shape[1])

    def level(self, scores: Floats) -> Floats:
        return self.level_of(self.profiles.denoised(scores, self.genes))

    @cached_property
    def is_everywhere(self) -> bool:
        """A sorted type cannot rise above the mean cell, which has it too."""
        return bool(self.level_of(self.profiles.mean[None, self.genes])[0] >= self.bars.level_if_sorted)

    @property
    def is_present(self) -> bool:
        n_needed = max(2, min(self.size, _MOST_COUNTED) / 2)
        return self.is_everywhere or self.profiles.rise_together(self.genes).sum() >= n_needed

    def score(self, scores: Floats) -> Floats:
        return self.merit_of(self.profiles.denoised(scores, self.genes))

    def merit_of(self, values: Floats) -> Floats:
        """Multiply the level by the markers' mean rise above the mean cell, in standard deviations. Too low is 0."""
        level = self.level_of(values)
        level[level < self.bars.level] = 0
        unit = self.profiles.spread[self.genes] + _LEAST_SPREAD * self.profiles.well_expressed
        rise = ((values - self.profiles.mean[self.genes]) / unit).sum(axis=1) / self.size
        if self.is_everywhere:
            rise = np.maximum(rise, _RISE_OF_A_SORTED_TYPE * level * self._is_beyond_ambient(values))
        return level * np.maximum(rise, 0)

    def _is_beyond_ambient(self, values: Floats) -> Bools:
        """Ambient RNA is everywhere too, but far lower than in the cells that it came from."""
        in_clusters = self.profiles.denoised(self.profiles.centres, self.genes)
        best = in_clusters[self.level_of(in_clusters).argmax()]
        return np.median(unlogged(values) / np.maximum(unlogged(best), 1e-12), axis=1) > _AMBIENT


def unlogged(values: Floats) -> Floats:
    return np.expm1(np.clip(values, 0, 50))
