"""What a decomposition returns."""

from collections.abc import Mapping
from dataclasses import dataclass, field, fields
from typing import Any

import numpy as np

from ..._types import Bools, Floats, Ints
from ..activity import Mixture
from ..alignment import Landmarks
from ..tree import Nesting


@dataclass(frozen=True, eq=False)
class Surface:
    """The Projection Score of each subset tried (rows, strictest first) at each dimension from 1 (columns).

    A score is NaN where the dimension exceeds the subset's rank.
    """

    thresholds: Floats
    n_genes: Ints
    scores: Floats


@dataclass(frozen=True, eq=False)
class Signal:
    """One signal. With a `subspace` function there is no score: the three numbers are NaN and `surface` is None."""

    n_dims: int
    n_genes: int
    threshold: float
    projection_score: float
    noise_ratio: float
    surface: Surface | None


@dataclass(frozen=True)
class Round:
    """One round of the default flavor's search: how many candidates it proposed (`drafted`), and how many passed.

    `excess` is the sum of their noise ratios above 1.
    """

    kind: str
    drafted: int
    accepted: int
    excess: float = 0.0


FEWEST_CELLS_IN_A_SAMPLE = 20


@dataclass(frozen=True, eq=False)
class Sharing:
    """Each sample's `name` and `n_cells`, then samples x programs, and for each program its one sample or "".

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


# A field of `Programs` that is marked so goes into `uns` under its name.
_STORED = {"stored": True}


def _figure(heading: str, form: str) -> dict[str, Any]:
    """Mark one that is also a column of the table of programs, and of the report under this heading."""
    return {**_STORED, "shown": (heading, form)}


@dataclass(frozen=True, eq=False)
class Programs:
    """Gene programs, a column for each, starting with the one that explains most. `get.programs` defines the figures.

    `evidence` and `selected` are genes x programs, and `activity` is cells x programs: the amounts of the `mixture`,
    rescaled so that `off` is 0 and `on` is 1. The linear scores times `weights`, less `baseline`, approximate it.
    `rays` (components x programs) are unit directions in V. With batches, `batch_share` is the share of the activity's
    variance that goes with the batch.
    """

    rays: Floats = field(metadata=_STORED)
    weights: Floats = field(metadata=_STORED)
    baseline: Floats = field(metadata=_STORED)
    evidence: Floats
    selected: Bools
    batch_share: Floats | None = field(default=None, metadata=_STORED)
    activity: Floats = field(default_factory=lambda: np.empty((0, 0)))
    mixture: Mixture | None = None
    off: Floats | None = field(default=None, metadata=_STORED)
    on: Floats | None = field(default=None, metadata=_STORED)
    variance_ratio: Floats | None = field(default=None, metadata=_figure("variance", ".1%"))
    strength: Floats | None = field(default=None, metadata=_figure("strength", ".0f"))
    recurrence: Floats | None = field(default=None, metadata=_figure("recurrence", ".1f"))
    share_missing: Floats | None = field(default=None, metadata=_figure("in missing genes", ".0%"))
    shared_by: Ints | None = field(default=None, metadata=_figure("shared by", "d"))
    sharing: Sharing | None = None
    has_unmeasured_genes: Bools | None = field(default=None, metadata=_STORED)
    fold_change: Floats | None = field(default=None, metadata=_figure("fold change", ".1f"))
    follows_depth: Bools | None = field(default=None, metadata=_STORED)
    nesting: Nesting | None = None
    parent: Ints | None = field(default=None, metadata=_STORED)
    replication: Floats | None = field(default=None, metadata=_figure("replication", ".1f"))

    @classmethod
    def none(cls, n_cells: int, n_genes: int, n_comps: int) -> "Programs":
        rays, evidence = np.empty((n_comps, 0)), np.empty((n_genes, 0))
        return cls(rays, rays, np.empty(0), evidence, evidence > 0, activity=np.empty((n_cells, 0)))


STORED_PROGRAM_FIELDS = [entry.name for entry in fields(Programs) if "stored" in entry.metadata]
PROGRAM_FIGURES = {entry.name: entry.metadata["shown"] for entry in fields(Programs) if "shown" in entry.metadata}


@dataclass(frozen=True, eq=False, repr=False)
class Decomposition:
    """The result of `decompose`. Components are in signal order, and signals count from 0.

    Attributes
    ----------
    scores
        Cells x components. Equal to `(X - mean) @ projection`, and to V times `score_scale * singular_values`.
        With batches these are aligned, and `unaligned_scores` has the first property.
    loadings
        Genes x components, orthonormal: U.
    projection
        Genes x components: W, which is not U.
    selected
        Genes x signals: the genes that carry each signal.
    mean, weight
        Per gene. The decomposed matrix is `(X - mean) * weight`.
    singular_values, score_scale, variance, variance_ratio, depth_correlation, component_signal
        Per component; see `tl.smssvd`.
    signals
        Each signal's dimension, subset size, threshold, Projection Score, noise ratio and score surface.
    params
        The options as they were applied.
    effects, evidence
        Genes x components: the change in X for one standard deviation of the component, and its t statistic.
    unaligned_scores, landmarks
        With batches, the linear scores, and the cluster centres that new batches are aligned to. Otherwise None.
    cell_total, cell_total_log2
        The median and the spread of the cells' log totals, by which `tl.project` notices another normalisation.
        The first takes the values for natural logarithms, and the second for those to base 2.
    rounds
        The history of the default flavor's search.
    programs
        The default flavor's gene programs.
    clusters
        What `tl.project` compares new cells with.
    warning
        The warning that the run gave, if any.
    n_detected
        The number of genes that each cell detects.
    """

    scores: Floats
    loadings: Floats
    projection: Floats
    selected: Bools
    mean: Floats
    weight: Floats
    singular_values: Floats
    score_scale: Floats
    variance: Floats
    variance_ratio: Floats
    depth_correlation: Floats
    component_signal: Ints
    signals: tuple[Signal, ...]
    params: Mapping[str, Any]
    # With defaults, since a program may build a Decomposition from the fields above alone.
    effects: Floats = field(default_factory=lambda: np.empty((0, 0)))
    evidence: Floats = field(default_factory=lambda: np.empty((0, 0)))
    unaligned_scores: Floats | None = None
    landmarks: Floats | None = None
    cell_total: tuple[float, float] = (np.nan, np.nan)
    rounds: tuple[Round, ...] = ()
    programs: Programs | None = None
    clusters: Landmarks | None = None
    warning: str = ""
    n_detected: Ints | None = None
    cell_total_log2: tuple[float, float] = (np.nan, np.nan)

    def __repr__(self) -> str:
        dims = [signal.n_dims for signal in self.signals]
        return f"<Decomposition of {len(self.scores)} cells x {len(self.loadings)} genes, signal dimensions {dims}>"
