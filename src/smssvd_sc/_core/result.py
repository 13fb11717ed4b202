"""What a decomposition returns."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from .._types import Bools, Floats, Ints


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


@dataclass(frozen=True, eq=False, repr=False)
class Decomposition:
    """The result of `decompose`. Components are in signal order, and signals count from 0.

    Attributes
    ----------
    scores
        Cells x components. Equal to `(X - mean) @ projection`, and to V times `score_scale * singular_values`.
    loadings
        Genes x components, orthonormal: U.
    projection
        Genes x components: W, which is not U.
    selected
        Genes x signals: the subset that each signal was found in.
    mean, weight
        Per gene. The decomposed matrix is `(X - mean) * weight`.
    singular_values, score_scale, variance, variance_ratio, depth_correlation, component_signal
        Per component; see `tl.smssvd`.
    signals
        Each signal's dimension, subset size, threshold, Projection Score, noise ratio and score surface.
    params
        The options as they were applied.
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

    def __repr__(self) -> str:
        dims = [signal.n_dims for signal in self.signals]
        return f"<Decomposition of {len(self.scores)} cells x {len(self.loadings)} genes, signal dimensions {dims}>"
