"""What every way of choosing subspaces hands back."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from .._matrix import Standardized, in_parallel
from .._result.decomposition import Round
from .._result.programs import JointMoments, Programs
from .._types import Floats, Ints
from .loop import Step

_ENTRIES_AT_ONCE = 100_000
_CELLS_AT_ONCE = 10_000


@dataclass(frozen=True)
class Fit:
    """The signals of A.

    `unit_scores` is V, plus the batches' shifts if there are any, and `images` is A'V. `evidence` is genes x
    components. `beyond_depth` says that something other than sequencing depth stands out from noise, `exhausted`
    that nothing was left to search, and `capped` that the automatic number of components hit its limit.
    """

    matrix: Standardized
    steps: list[Step]
    loadings: Floats
    images: Floats
    evidence: Floats
    unit_scores: Floats
    score_scale: Floats
    depth_correlation: Floats
    beyond_depth: bool
    exhausted: bool
    capped: bool
    params: dict[str, Any]
    rounds: tuple[Round, ...] = ()
    programs: Programs | None = None
    n_detected: Ints | None = None

    def patterns(self, cells: Ints) -> Floats:
        """Return some rows of V."""
        directions = np.hstack([step.directions for step in self.steps])
        return self.unit_scores[cells] - self.matrix.batch_shifts(directions, cells)

    @property
    def singular_values(self) -> Floats:
        return np.concatenate([step.singular_values for step in self.steps])

    @property
    def lengths(self) -> Floats:
        """Of the columns of scores."""
        return self.singular_values * self.score_scale

    @property
    def noise_variance(self) -> Floats:
        """What the components leave of each gene, in the unit of X. An image over its t is its standard deviation."""
        image, t = (np.einsum("gk,gk->g", values, values, dtype=np.float64) for values in (self.images, self.evidence))
        return np.divide(image, t, out=np.zeros_like(t), where=t > 0) / self.matrix.weight**2

    @property
    def component_noise_ratio(self) -> Floats:
        return np.concatenate([[step.selection.noise_ratio] * len(step.singular_values) for step in self.steps])


def transform_scores(scores: Floats, change: Floats) -> Floats:
    """Compute `scores @ change` in double precision, in place if the shape allows: scores are our largest arrays."""
    out = scores if change.shape[1] == scores.shape[1] else np.empty((len(scores), change.shape[1]), scores.dtype)
    step = max(1, _ENTRIES_AT_ONCE // scores.shape[1])
    parts = (slice(first, first + step) for first in range(0, len(scores), step))
    in_parallel(lambda cells: np.copyto(out[cells], scores[cells] @ change), parts)
    return out


def depth_correlation(scores: Floats, n_detected: Ints) -> Floats:
    """Correlate each component with the logarithm of the number of genes that a cell detects."""
    if n_detected.min() == n_detected.max():
        return np.zeros(scores.shape[1])
    depth = np.log1p(n_detected)
    depth -= depth.mean()
    squares = np.einsum("ij,ij->j", scores, scores, dtype=np.float64)
    scatter = np.maximum(squares - len(depth) * scores.mean(axis=0, dtype=np.float64) ** 2, 1e-12 * squares)
    return np.clip(np.einsum("i,ij->j", depth, scores) / np.linalg.norm(depth) / np.sqrt(scatter), -1, 1)


def joint_moments(activity: Floats, scores: Floats) -> JointMoments:
    """Centre a few cells at a time, since these are our largest arrays."""
    mean, score_mean = (values.mean(axis=0, dtype=np.float64) for values in (activity, scores))
    n_programs, n_scores = len(mean), len(score_mean)
    covariance, with_scores = np.zeros((n_programs, n_programs)), np.zeros((n_programs, n_scores))
    score_variance = np.zeros(n_scores)
    for first in range(0, len(scores), _CELLS_AT_ONCE):
        cells = slice(first, first + _CELLS_AT_ONCE)
        centred, centred_scores = activity[cells] - mean, scores[cells] - score_mean
        covariance += centred.T @ centred
        with_scores += centred.T @ centred_scores
        score_variance += np.einsum("ik,ik->k", centred_scores, centred_scores)
    return JointMoments(mean, *(total / len(scores) for total in (covariance, with_scores, score_variance)))
