"""Which type a cell is: the one whose denoised markers have the most merit, if its counts bear that out."""

from collections.abc import Collection
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from .._result.clusters import Clusters, nearest_centres, sums_by_cluster
from .._types import Bools, Floats, Ints
from .markers import BESIDE_A_SUBTYPE, MAIN_TYPE, SUBTYPE, Markers, Profiles, unlogged
from .taxonomy import Taxonomy

UNKNOWN = "unknown"
_AS_GOOD = 0.9  # of the best merit
_BORNE_OUT = 0.7  # of the level that denoised values need, since real ones are noisier
_SURE_LEVEL = 1.5  # times that level


@dataclass(frozen=True)
class Cells:
    """`scores` are in standard deviations, and `total` is a typical cell's unlogged sum.

    `values` are the real ones above the floor, if there are any: sparse, with a column for each gene of the profiles.
    """

    scores: Floats
    total: float
    values: Any = None

    def __getitem__(self, rows: Ints) -> "Cells":
        return Cells(self.scores[rows], self.total, None if self.values is None else self.values[rows])

    def best_values(self, profiles: Profiles, genes: Ints) -> Floats:
        return profiles.denoised(self.scores, genes) if self.values is None else self.values[:, genes].toarray()


class Calls(NamedTuple):
    """For each cell."""

    name: Any
    confidence: Floats


class Classifier:
    """`measured` are the types that have enough markers in the data."""

    def __init__(self, taxonomy: Taxonomy, profiles: Profiles) -> None:
        self.taxonomy, self.profiles, main = taxonomy, profiles, taxonomy.subtypes(None)
        bars = {name: SUBTYPE for name in taxonomy.markers if name not in main}
        found = {
            name: Markers.of(row.markers, profiles, bars.get(name, MAIN_TYPE)) for name, row in taxonomy.types.items()
        }
        self.measured = {name: markers for name, markers in found.items() if markers is not None}
        self._present = {name for name, markers in self.measured.items() if markers.is_present}

    @property
    def genes(self) -> Ints:
        """The rows of the profiles that any call looks at."""
        abundant = [self.profiles.rows(row.abundant.genes) for row in self.taxonomy.types.values() if row.abundant]
        return np.unique(np.concatenate([np.empty(0, int), *abundant, *(own.genes for own in self.measured.values())]))

    def call(self, cells: Cells, tissues: Collection[str] | None) -> Calls:
        """Choose among the types that live in these tissues, or among all."""
        allowed = {name for name in self.measured if tissues is None or self.taxonomy.lives_in(name, tissues)}
        calls = self._call_among(cells, None, allowed)
        for name in allowed & self._present:
            if self.taxonomy[name].is_last_resort and len(left := np.flatnonzero(calls.name == UNKNOWN)):
                fits = left[self.measured[name].level(cells.scores[left]) >= MAIN_TYPE.level]
                support = self._support(name, cells[fits])
                calls.name[fits[support > 0]], calls.confidence[fits] = name, support / 2
        return calls

    def _call_among(self, cells: Cells, parent: str | None, allowed: set[str]) -> Calls:
        """Choose among the subtypes of `parent`, and then among those of the winner."""
        calls = Calls(np.full(len(cells.scores), parent or UNKNOWN, object), np.zeros(len(cells.scores)))
        names = [name for name in self.taxonomy.subtypes(parent) if name in allowed]
        merits = {name: self._merit(name, cells, allowed, is_main=parent is None) for name in names}
        if not (merits := {name: score for name, score in merits.items() if score is not None and score.any()}):
            return calls
        table = pd.DataFrame(merits)
        best = table.max(axis=1).to_numpy()
        fits = table.gt(_AS_GOOD * best, axis=0)
        lead = 1 - table.mask(fits, 0).max(axis=1).to_numpy() / np.maximum(best, 1e-12)

        for pattern, rows in fits.groupby(list(fits)).indices.items():
            fitting = table.columns[np.ravel(pattern)].tolist()
            if not fitting or (name := self.taxonomy.common_name(fitting)) in {None, parent}:
                continue
            support = np.max([self._support(own, cells[rows]) for own in fitting], axis=0)
            rows, confidence = rows[support > 0], (lead[rows] * support)[support > 0]
            calls.name[rows], calls.confidence[rows] = name, confidence
            if len(fitting) == 1 and len(rows):
                finer = self._call_among(cells[rows], name, allowed)
                calls.name[rows] = finer.name
                calls.confidence[rows] = np.minimum(confidence, np.where(finer.name == name, 1, finer.confidence))
        return calls

    def _merit(self, name: str, cells: Cells, allowed: set[str], *, is_main: bool) -> Floats | None:
        """Return None for a main type that is not present, by its own markers or by those of a subtype."""
        own = self.measured[name]
        witnesses = [self.measured[sub] for sub in self.taxonomy.subtypes(name) if sub in allowed & self._present]
        if is_main and name not in self._present and not witnesses:
            return None
        denoised = self.profiles.denoised(cells.scores, own.genes)
        score = own.merit_of(denoised) if name in self._present or not is_main else np.zeros(len(cells.scores))
        if not is_main and cells.values is not None:
            # Denoised values miss a subtype that is too rare for a program. Reads add merit, and dropouts take none.
            halfway = (denoised + cells.best_values(self.profiles, own.genes)) / 2
            score = np.maximum(score, own.merit_of(halfway))
        if is_main and witnesses:
            of_parent = replace(own, bars=BESIDE_A_SUBTYPE).merit_of(denoised)
            of_subtype = np.max([subtype.score(cells.scores) for subtype in witnesses], axis=0)
            score = np.where(score > 0, score, np.sqrt(of_parent * of_subtype))
        return score * self._has_abundant_genes(name, cells)

    def _has_abundant_genes(self, name: str, cells: Cells) -> Bools | bool:
        """Ask for a share, since a level is relative to the best cells, which may have only ambient RNA."""
        if (abundant := self.taxonomy[name].abundant) is None or not len(genes := self.profiles.rows(abundant.genes)):
            return True
        return ~(unlogged(cells.best_values(self.profiles, genes)).sum(axis=1) < abundant.share * cells.total)

    def _support(self, name: str, cells: Cells) -> Floats:
        """Return 0 where the counts deny the type, and up to 1 where its markers are well above their bar.

        One cell's counts are too noisy to judge, so it needs only one read, and its small cluster the level.
        """
        own = self.measured[name]
        values = cells.best_values(self.profiles, own.genes)
        pooled = values if cells.values is None else _pooled(values, cells.scores)
        margin = own.level_of(pooled) / own.bars.level
        is_borne_out = margin >= _BORNE_OUT
        if own.bars is MAIN_TYPE and self.taxonomy.subtypes(name):
            is_borne_out |= replace(own, bars=BESIDE_A_SUBTYPE).level_of(pooled) >= BESIDE_A_SUBTYPE.level
        has_reads = (values > 0).any(axis=1) | (own.bars is SUBTYPE)
        return np.minimum(margin / _SURE_LEVEL, 1) * (is_borne_out & has_reads)


def _pooled(values: Floats, scores: Floats) -> Floats:
    """Give each cell the mean of its small cluster."""
    if len(scores) < 2:
        return values
    centres = Clusters.of(scores, np.zeros(scores.shape[1])).centres
    cluster = nearest_centres(scores, centres)[0]
    sizes, sums = sums_by_cluster(cluster, values, len(centres))
    return sums[cluster] / sizes[cluster, None]
