"""Which type a cell is: the one whose markers are highest in its neighbourhood, if its defining genes agree."""

from collections import Counter
from collections.abc import Collection
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import scipy.sparse as sp

from .._result.clusters import chunks, sums_by_cluster
from .._types import Bools, Floats, Ints
from .expression import Expression
from .gene_sets import share_measured
from .taxonomy import LAST_RESORT, STANDS_ALONE, Taxonomy

UNKNOWN = "unknown"
ON = 0.3  # the level from which a gene is expressed
_LEAST_OF_A_TYPE, _LEAST_OF_A_SUBTYPE, _SURE_SCORE = 0.2, 0.35, 0.4
_SHARE_COUNTED, _MOST_COUNTED = 0.75, 10  # of a type's markers: any study misses some, and public lists are long
_RIVAL = 2 / 3  # of the level of a type, from which a gene that it lacks counts against it
_TIE_RATIO, _DOUBLET_RATIO = 0.95, 0.8  # of the best score, for a related and an unrelated type
_SORTED = 0.4  # the least level of the mean cell, in a sample of one type
_FEWEST_TYPED = 1 / 3  # of a cluster's cells
MARKER_COLUMNS: dict[str, type] = {"cell_type": object, "marker_of": object, "gene": object}
MARKER_COLUMNS |= dict.fromkeys(
    ("level", "level_elsewhere", "mean", "mean_elsewhere", "detected", "detected_elsewhere"), float
)


class Calls(NamedTuple):
    """For each cell."""

    name: Any
    confidence: Floats

    def renamed(self, rename: Any) -> "Calls":
        """Apply a function that returns a name, or None for unknown."""
        names = pd.Series(self.name).map({name: rename(name) or UNKNOWN for name in set(self.name)}).to_numpy(object)
        return Calls(names, self.confidence * (names != UNKNOWN))


class Classifier:
    """`measured` are the types with two markers in the data, or with a defining one on a panel."""

    def __init__(self, taxonomy: Taxonomy, expression: Expression) -> None:
        self.taxonomy, self.expression = taxonomy, expression
        # A type whose defining genes were not measured must not live on the markers of one whose genes were.
        defined = [row.markers for row in taxonomy.types.values() if len(expression.columns(row.needs))]
        self.measured = {name for name in taxonomy.types if self._is_measured(name, set().union(*defined))}

    def call(self, tissues: Collection[str]) -> Calls:
        """Choose among the types of these tissues, or among all if there are none."""
        names = sorted(name for name in self.measured if not tissues or self.taxonomy.lives_in(name, tissues))
        mean = self.expression.values.mean(axis=0)[None]
        usual = {name: self._level(name, self.expression.levels(mean))[0] for name in names}
        # A sorted type's markers do not vary, but are high in all cells. A sample has at most one such type.
        flat = [name for name in names if not self._varies(name)]
        sorted_type = max((name for name in flat if usual[name] >= _SORTED), key=usual.__getitem__, default=None)
        names = [name for name in names if name not in flat or name == sorted_type]
        parts = [
            self._call_cells(self._scores(names, cells, usual))
            for cells in chunks(np.arange(self.expression.values.shape[0]))
        ]
        return Calls(*map(np.concatenate, zip(*parts, strict=True)))

    def _varies(self, name: str) -> bool:
        """Ask of a main type that half of its markers rise together."""
        genes = self.expression.columns(self.taxonomy[name].markers)
        if len(genes) < 2 or self.taxonomy.is_subtype(name):
            return True
        return bool(self.expression.rise_together(genes).sum() >= max(2, min(len(genes), _MOST_COUNTED) / 2))

    def _scores(self, names: list[str], cells: Ints, usual: dict[str, float]) -> pd.DataFrame:
        """Return cells x types, with 0 for a type that a cell cannot have. Of two that fit alike, the rarer leads."""
        pooled, has_read = self.expression.pooled(cells), (self.expression.values[cells] > 0).toarray("F")
        levels = np.asfortranarray(self.expression.levels(pooled))
        fitting = pd.DataFrame({name: self._level_if_fit(name, levels, pooled, has_read) for name in names}, cells)
        usual = dict(usual)
        for name in (name for name in names if STANDS_ALONE in self.taxonomy[name].roles):
            for parent in set(self.taxonomy.lineage(name)) & set(self.taxonomy.markers) - self.measured:
                fitting[parent], usual[parent] = np.maximum(fitting.get(parent, 0), fitting[name]), usual[name]
        # A cell that fails its best type does not fall to one that it fits far less.
        main = [name for name in fitting if not self.taxonomy.is_subtype(name)]
        fitting[main] *= fitting[main].ge(fitting[main].max(axis=1) / 2, axis=0)
        return pd.DataFrame(
            {name: own * (1 - usual[name]) * self._lacks_all(name, levels, own) for name, own in fitting.items()}, cells
        )

    def _level_if_fit(self, name: str, levels: Floats, pooled: Floats, has_read: Bools) -> Floats:
        row, level, is_subtype = self.taxonomy[name], self._level(name, levels), self.taxonomy.is_subtype(name)
        fits = level >= (_LEAST_OF_A_SUBTYPE if is_subtype else _LEAST_OF_A_TYPE)
        # Neighbours alone never give a cell a type.
        fits &= has_read[:, self.expression.columns((is_subtype and row.needs) or row.markers)].any(axis=1)
        return level * (fits & self._has_needed(name, levels, pooled))

    def _is_measured(self, name: str, claimed: set[str]) -> bool:
        row, columns = self.taxonomy[name], self.expression.columns
        if row.needs and not len(columns(row.needs)):
            return not self.taxonomy.is_subtype(name) and len(columns(row.markers - claimed)) >= 2
        return len(columns(row.markers)) >= 2 or len(columns(row.markers & row.needs)) > 0

    def _level(self, name: str, levels: Floats) -> Floats:
        """Return the mean level of the type's highest markers."""
        listed = self.taxonomy[name].markers
        markers = self.expression.columns(listed)
        size = len(markers) + share_measured(self.expression.n_genes) * (len(listed) - len(markers))
        n_counted = int(np.clip(_SHARE_COUNTED * size, 1, _MOST_COUNTED))
        return np.sort(levels[:, markers], axis=1)[:, -n_counted:].sum(axis=1) / n_counted

    def _has_needed(self, name: str, levels: Floats, pooled: Floats) -> Bools | bool:
        if not len(needed := self.expression.columns(self.taxonomy[name].needs)):
            return True
        share = np.expm1(pooled[:, needed].clip(0, 50)).sum(axis=1) / max(self.expression.total, 1e-12)
        # Activated cells lower the genes of their main type, and keep it. A subtype has little else to show.
        least = ON if self.taxonomy.is_subtype(name) else ON / 2
        return (levels[:, needed].max(axis=1) >= least) & (share >= self.taxonomy[name].least_share)

    def _lacks_all(self, name: str, levels: Floats, own: Any) -> Bools:
        lacked = set().union(*(self.taxonomy[own].lacks for own in self.taxonomy.lineage(name)))
        return levels[:, self.expression.columns(lacked)].max(axis=1, initial=0) < np.maximum(ON, _RIVAL * own)

    def _call_cells(self, scores: pd.DataFrame) -> Calls:
        calls = Calls(np.full(len(scores), UNKNOWN, object), np.ones(len(scores)))
        self._refine(calls, scores, np.arange(len(scores)), None)
        for name in (name for name in sorted(scores) if LAST_RESORT in self.taxonomy[name].roles):
            fits = (calls.name == UNKNOWN) & (scores[name].to_numpy() > 0)
            calls.name[fits], calls.confidence[fits] = name, scores[name].to_numpy()[fits] / 2
        if main := [name for name in self.taxonomy.subtypes(None) if name in scores]:
            table, are_unrelated = scores[main].to_numpy(), self.taxonomy.are_unrelated(main)
            rival = (table * are_unrelated[table.argmax(axis=1)]).max(axis=1)
            calls.name[rival > _DOUBLET_RATIO * table.max(axis=1)] = UNKNOWN
        return Calls(calls.name, calls.confidence * (calls.name != UNKNOWN))

    def _refine(self, calls: Calls, scores: pd.DataFrame, cells: Ints, parent: str | None) -> None:
        """Choose among the subtypes of `parent`, and then among those of the winner."""
        if not (names := [name for name in self.taxonomy.subtypes(parent) if name in scores]):
            return
        table = scores[names].to_numpy()[cells]
        best = table.max(axis=1, keepdims=True)
        fits = table > _TIE_RATIO * best
        confidence = np.minimum((best - (table * ~fits).max(axis=1, keepdims=True) / 2) / _SURE_SCORE, 1).ravel()
        for pattern, rows in pd.DataFrame(fits).groupby(list(range(len(names)))).indices.items():
            fitting = np.array(names)[np.ravel(pattern)].tolist()
            if fitting and (name := self.taxonomy.common_name(fitting)) not in {None, parent}:
                calls.name[cells[rows]] = name
                calls.confidence[cells[rows]] = np.minimum(calls.confidence[cells[rows]], confidence[rows])
                if len(fitting) == 1:
                    self._refine(calls, scores, cells[rows], name)


def by_cluster(calls: Calls, clusters: pd.Categorical, taxonomy: Taxonomy) -> Calls:
    """Give a cluster the finest name that most of its typed cells have, as their type or as one of its parents.

    The confidence is the share of all its cells that agree. A cell in no cluster is unknown.
    """
    voted = Calls(np.full(len(clusters), UNKNOWN, object), np.zeros(len(clusters)))
    for rows in pd.Series(calls.name).groupby(clusters, observed=True).indices.values():
        votes, n_typed = count_with_parents(calls.name[rows], taxonomy), np.count_nonzero(calls.name[rows] != UNKNOWN)
        winners = [name for name, count in votes.items() if 2 * count > n_typed]
        if winners and n_typed >= _FEWEST_TYPED * len(rows):
            name = max(winners, key=lambda name: len(taxonomy.lineage(name)))
            voted.name[rows], voted.confidence[rows] = name, votes[name] / len(rows)
    return voted


def count_with_parents(names: Any, taxonomy: Taxonomy) -> Counter[str]:
    """Count each typed cell for its type, and for all of that type's ancestors."""
    counts = Counter[str]()
    for name, size in Counter(names[names != UNKNOWN]).items():
        counts.update(dict.fromkeys(taxonomy.lineage(name), size))
    return counts


def marker_table(classifier: Classifier, names: pd.Categorical) -> pd.DataFrame:
    expression, taxonomy, n_types, tables = classifier.expression, classifier.taxonomy, len(names.categories), []

    def inside_and_elsewhere(values: Any) -> Floats:
        sizes, sums = sums_by_cluster(names.codes, values, n_types)
        sums, n_others = sp.csr_array(sums).toarray(), np.where(n_types > 1, len(names) - sizes, np.nan)
        return np.stack([sums / sizes[:, None], (sums.sum(axis=0) - sums) / n_others[:, None]])

    means = inside_and_elsewhere(expression.values)
    detected = np.nan * means if expression.is_denoised else inside_and_elsewhere(expression.values > 0)
    statistics = np.vstack([expression.levels(means), means, detected])
    for row, name in enumerate(names.categories):
        for source in taxonomy.lineage(name):
            if source in classifier.measured and (source == name or source in taxonomy.markers):
                genes = expression.columns(taxonomy[source].markers)
                columns = [name, source, expression.names[genes], *statistics[:, row, genes]]
                table = pd.DataFrame(dict(zip(MARKER_COLUMNS, columns, strict=True)))
                tables.append(table.sort_values("level", ascending=False, kind="stable"))
    table = pd.concat(tables, ignore_index=True) if tables else pd.DataFrame(columns=list(MARKER_COLUMNS))
    return table.astype(MARKER_COLUMNS)
