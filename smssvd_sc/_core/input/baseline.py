"""The value that stands for "not detected" in each gene, wherever the user's transformation has put it."""

from dataclasses import dataclass

import numpy as np

from ..._matrix import GeneMoments
from ..._types import Floats

_MANY_UNDETECTED = 0.1
_STRAY_SHARE = 0.05  # of a gene's values may lie below its floor, as after a correction for ambient RNA
_AS_GOOD_AS_ZERO = 1e-4  # standard deviations
_FEWEST_CELLS_TO_SEE_SKEW = 20
_MANY_MOVED = 0.2


@dataclass(frozen=True)
class Baseline:
    """`detected_in` is each gene's share of cells off the floor. `moved` says that floors differ between cells."""

    floor: Floats
    detected_in: Floats
    count_like: bool
    moved: bool

    @property
    def shifted_floor(self) -> Floats | None:
        """The floor by which to count the genes that a cell detects, unless counting non-zero values does that."""
        if not self.count_like or 2 * np.count_nonzero(self.floor) <= len(self.floor):
            return None
        # A gene that every cell detects has its minimum for a floor.
        return np.full(len(self.floor), common) if (common := common_floor(self.floor)) else self.floor


def common_floor(floor: Floats) -> float:
    """Return the floor that most genes have, or 0 if there is none."""
    values, counts = np.unique(floor, return_counts=True)
    return float(values[counts.argmax()]) if 2 * counts.max() > len(floor) else 0.0


def find_baseline(moments: GeneMoments, preview: Floats) -> Baseline:
    """Nothing here depends on a gene's origin or on the unit, so log2(x + 0.5) is treated as log1p(2 x) is."""
    values, spread = np.sort(np.ascontiguousarray(preview.T), axis=1), np.sqrt(moments.variance)
    tied = values[:, 1:] == values[:, :-1]
    low = values[:, int(_STRAY_SHARE * len(preview))]
    # Counts tie at every height, so among them it takes a majority to make a floor of anything but the minimum.
    higher = values[:, 1:] > low[:, None]
    share = 0.5 if 2 * np.count_nonzero(tied & higher) > np.count_nonzero(higher) else _MANY_UNDETECTED
    floor = np.where(low == values[:, int((_STRAY_SHARE + share) * len(preview))], low, moments.minimum)
    floor[np.abs(floor) < _AS_GOOD_AS_ZERO * spread] = 0

    above = values != floor[:, None]
    # Counted in all cells wherever the moments allow, so that the order of the cells cannot tip the decision.
    n_cells = moments.n_cells
    exact = [floor == moments.minimum, floor == 0], [moments.n_at_minimum, n_cells - moments.n_nonzero]
    n_on_floor = np.select(*exact, n_cells * (1 - above.mean(axis=1)))
    undetected = np.mean(np.maximum(n_on_floor - 1, 0)) / (n_cells - 1)  # every gene has a minimum
    varies = spread > 0
    # Values that crowd at the bottom: a Gaussian's mean is two or more standard deviations above its minimum.
    crowded = (
        len(preview) >= _FEWEST_CELLS_TO_SEE_SKEW and np.median((moments.mean - floor)[varies] / spread[varies]) < 1
    )
    moved = crowded and np.mean(tied & above[:, 1:] & (values[:, 1:] < moments.mean[:, None])) > _MANY_MOVED
    return Baseline(floor, 1 - n_on_floor / n_cells, bool(crowded or undetected >= _MANY_UNDETECTED), bool(moved))
