"""What a decomposition returns."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Literal, TypeAlias

import numpy as np

from .._types import Bools, Floats, Ints
from .clusters import Clusters
from .parts import part
from .programs import Programs

Flavor: TypeAlias = Literal["refined", "paper"]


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


@dataclass(frozen=True)
class Preparation:
    """The scale of the values that were decomposed, and the `steps` that brought the input to it, in words.

    The values are logarithms to this `base`. If they are log(1 + x) of cells with one `total`, `spread` is the median
    deviation of the cells' log totals; otherwise both are NaN. `was_checked` is False if the
    matrix was taken as it was.
    """

    steps: str = ""
    base: float = np.e
    total: float = np.nan
    spread: float = np.nan
    was_checked: bool = False


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Decomposition:
    """The result of `decompose`. Components are in signal order, and signals count from 0.

    It has all fields of a stored result, which the manual's page on the format lists. These are the main ones.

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
        Per component, as the page on the stored format defines them.
    signals
        Each signal's dimension, subset size, threshold, Projection Score, noise ratio and score surface.
    params
        The options as they were applied.
    effects, evidence
        Genes x components: the change in X for one standard deviation of the component, and its t statistic.
    unaligned_scores
        With batches, the linear scores. Otherwise None.
    preparation
        What was done to the values before they were decomposed, and the scale that they had then.
    programs
        The default flavor's gene programs.
    warning
        The warning that the run gave, if any.
    """

    scores: Floats = part("obsm")
    unaligned_scores: Floats = part("obsm")
    loadings: Floats = part("varm")
    projection: Floats = part("varm")
    selected: Bools = part("varm")
    effects: Floats = part("varm")
    evidence: Floats = part("varm")
    mean: Floats = part("var")
    weight: Floats = part("var")
    n_detected: Ints | None = part("obs", optional=True)
    has_values: Bools | None = part("obs", optional=True)
    novelty: Floats | None = part("obs", optional=True)
    cell_type: Any = part("obs", optional=True)
    cell_type_confidence: Floats | None = part("obs", optional=True)
    singular_values: Floats
    score_scale: Floats
    variance: Floats
    variance_ratio: Floats
    depth_correlation: Floats
    component_signal: Ints
    signals: tuple[Signal, ...]
    params: Mapping[str, Any]
    n_projection_genes: int
    score_levels: Mapping[str, Floats]
    cell_total: Floats | None = None
    preparation: Preparation = Preparation()
    rounds: tuple[Round, ...] = ()
    programs: Programs | None = None
    clusters: Clusters | None = None
    run: str | None = None
    warning: str = ""
    projection_warning: str = ""
    markers: Mapping[str, Any] | None = None
    tissues: str | None = None
    annotation: dict[str, Any] | None = None
    lacks: tuple[str, ...] = ()

    @property
    def has_programs(self) -> bool:
        """Whether the flavor looks for programs. The paper's is described by its loadings."""
        return bool(self.params["flavor"] != "paper")

    @property
    def n_cells(self) -> int:
        """The number of cells in the run. A stored result may have lost some since."""
        return round(self.singular_values[0] ** 2 / self.variance[0]) + 1

    @property
    def is_count_like(self) -> bool:
        return bool(self.params.get("noise_weights") == "trend")

    @property
    def has_batches(self) -> bool:
        return "n_batches" in self.params

    @property
    def linear_scores(self) -> Floats:
        return self.unaligned_scores if self.has_batches else self.scores

    @property
    def score_deviations(self) -> Floats:
        """The standard deviation of each linear score in the run."""
        return np.sqrt(self.variance) * self.score_scale

    @property
    def noise_variance(self) -> Floats:
        """What the components leave of each gene. An effect over its t is the standard error of a mean."""
        effect, t = (np.square(values, dtype=np.float64).sum(axis=1) for values in (self.effects, self.evidence))
        return self.n_cells * np.divide(effect, t, out=np.zeros_like(t), where=t > 0)

    @property
    def ranks_by_evidence(self) -> bool:
        """Whether tables and plots show evidence and effects. Otherwise they show the loadings."""
        return self.has_programs and "effects" not in self.lacks

    @property
    def ranking(self) -> Floats:
        """Genes x components: the signed value that genes are ranked by."""
        return self.evidence if self.ranks_by_evidence else self.loadings

    @property
    def sizes(self) -> Floats:
        """Genes x components: the signed value that pictures show."""
        return self.effects if self.ranks_by_evidence else self.loadings

    def components(self, *signals: int) -> Ints:
        """Return the components of these signals."""
        return np.flatnonzero(np.isin(self.component_signal, signals))

    def __repr__(self) -> str:
        dims = [signal.n_dims for signal in self.signals]
        return f"<Decomposition of {len(self.scores)} cells x {len(self.loadings)} genes, signal dimensions {dims}>"
