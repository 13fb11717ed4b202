"""The gene programs of a result, and which lives within the cells of which."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._types import Bools, Floats, Ints
from .parts import part

NO_PARENT = -1
_FOLD_OF_A_TYPE = 6.0  # an unnamed program with less is likely a state, such as a level of actin
ACTIVE = 0.5  # halfway between a typical cell without a program and one with it
FEWEST_CELLS_IN_A_SAMPLE = 20
STATISTICS = ("variance_ratio", "strength", "recurrence", "share_missing", "shared_by", "fold_change", "replication")
"""The fields of `Programs` that are columns of the table of programs."""


@dataclass(frozen=True, eq=False)
class Nesting:
    """`holds` is programs x programs: the row's cells include the column's. One that `crosses` spans unrelated ones."""

    holds: Bools
    crosses: Bools
    n_active: Ints

    def looks_like_a_type(self, fold_change: Floats) -> Bools:
        return is_distinct(fold_change) & ~self.crosses

    def parents(self, is_type: Bools, is_technical: Bools) -> Ints:
        """Give each program the smallest type that holds it. Technical programs have no parent, and are none."""
        fits = self.holds & (is_type & ~is_technical)[:, None] & ~is_technical
        smallest = np.where(fits, self.n_active[:, None], np.inf).argmin(axis=0)
        return np.where(fits.any(axis=0), smallest, NO_PARENT)


def is_distinct(fold_change: Floats) -> Bools:
    return fold_change >= _FOLD_OF_A_TYPE


def ancestors(parent: Ints, program: int) -> Iterator[int]:
    while (program := int(parent[program])) != NO_PARENT:
        yield program


def depth_first(parent: Ints, roots: Sequence[int], depth: int = 0) -> Iterator[tuple[int, int]]:
    """Yield each program with its depth, and its children right after it."""
    for program in roots:
        yield program, depth
        yield from depth_first(parent, np.flatnonzero(parent == program).tolist(), depth + 1)


@dataclass(frozen=True, eq=False)
class FittedGenes:
    """The genes that activities are fitted on, each with its value when not detected, its noise and its background."""

    name: Any
    floor: Floats
    noise: Floats
    background: Floats


@dataclass(frozen=True, eq=False)
class Members:
    """A row for each `program` and `gene`, which is a row of `FittedGenes`. These outlast any subset of the object."""

    program: Ints
    gene: Ints
    evidence: Floats


@dataclass(frozen=True, eq=False)
class JointMoments:
    """The activities' `mean` and `covariance`, their covariance `with_scores`, and the scores' variance."""

    mean: Floats
    covariance: Floats
    with_scores: Floats
    score_variance: Floats


@dataclass(frozen=True, eq=False)
class Sharing:
    """Each sample's `name` and `n_cells`, three tables of samples x programs, and each program's only sample or "".

    `get.sharing` and `get.programs` define them.
    """

    name: Any
    n_cells: Ints
    evidence: Floats
    level: Floats
    share_active: Floats
    private_to: Any

    @property
    def shows(self) -> Bools:
        return self.evidence > 1


@dataclass(frozen=True, eq=False, kw_only=True)
class Programs:
    """Gene programs, a column for each, the one that explains most first. `get.programs` defines the statistics.

    `evidence` and `selected` are genes x programs, and `gene_row` is each gene's row in `genes`, or -1. `activity` is
    cells x programs: the fitted amounts, rescaled so that `off` is 0 and `on` is 1. The linear scores times `weights`,
    less `baseline`, approximate it. `rays` (components x programs) are unit directions in V. With batches,
    `batch_share` is the share of the activity's variance that goes with the batch.
    """

    activity: Floats = part("obsm")
    evidence: Floats = part("varm", "program_evidence")
    selected: Bools = part("varm", "program_selected")
    gene_row: Ints = part("var", "program_gene")
    rays: Floats
    weights: Floats
    baseline: Floats
    genes: FittedGenes | None = None
    members: Members | None = None
    off: Floats | None = None
    on: Floats | None = None
    moments: JointMoments | None = None
    variance_ratio: Floats | None = None
    strength: Floats | None = None
    fold_change: Floats | None = None
    follows_depth: Bools | None = None
    nesting: Nesting | None = None
    parent: Ints | None = None
    recurrence: Floats | None = None
    batch_share: Floats | None = None
    shared_by: Ints | None = None
    sharing: Sharing | None = None
    has_unmeasured_genes: Bools | None = None
    share_missing: Floats | None = None
    replication: Floats | None = None
    annotation: dict[str, Any] | None = None

    @classmethod
    def none(cls, n_cells: int, n_genes: int, n_comps: int) -> "Programs":
        rays, evidence = np.empty((n_comps, 0)), np.empty((n_genes, 0))
        activity = np.empty((n_cells, 0))
        return cls(
            activity=activity, evidence=evidence, selected=evidence > 0, rays=rays, weights=rays, baseline=np.empty(0)
        )

    @property
    def size(self) -> int:
        return len(self.baseline)


def linear_activity(scores: Floats, weights: Floats, baseline: Floats) -> Floats:
    values = scores @ weights.astype(scores.dtype)
    values -= baseline
    return values
