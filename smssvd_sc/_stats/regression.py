"""A linear model of sample means, fitted to all programs at once. docs/method.md derives it.

Sample s has n_s cells, and its mean is x_s b + u_s + e_s. The donor's own deviation u_s has the variance tau^2, and
the cells' sampling error e_s has sigma^2 / n_s. The weights w_s = 1 / (tau^2 + sigma^2 / n_s) give an effect that is a
sum of c_s y_s. Each arm of the comparison then gets a variance of its own, from its own residuals.

A higher activity varies more, so it is the means' square roots that are tested.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import scipy.sparse as sp
from scipy.linalg import orth

from .._types import Bools, Floats, Ints

_ROUNDING = 1e-8
_MOST_DISTORTION = 2.0  # beyond this, a few samples decide the plain effect, or the tested one is about 0


@dataclass(frozen=True)
class Model:
    """The tested `term`, with an intercept for each of the `blocks` and a slope for each column of `nuisance`.

    The intercepts are taken out as means, so hundreds of paired donors need no columns.
    """

    term: Floats
    blocks: Ints
    nuisance: Floats

    @classmethod
    def of(cls, term: Floats, blocks: Ints, nuisance: Floats) -> "Model":
        """Keep only what the nuisance adds to the blocks."""
        blocks = np.unique(blocks, return_inverse=True)[1]
        if not len(term):
            return cls(term, blocks, nuisance)
        within = _less_block_means(nuisance, blocks, np.ones((len(term), 1)))
        return cls(term, blocks, orth(within[:, np.abs(within).max(axis=0, initial=0) > _ROUNDING], _ROUNDING))

    @property
    def dof(self) -> int:
        return len(self.term) - (int(self.blocks.max()) + 1) - self.nuisance.shape[1] - 1

    @property
    def is_estimable(self) -> bool:
        """Tell whether anything is left of the term, once the blocks and the nuisance are taken out."""
        term = _less_block_means(self.term[:, None], self.blocks, np.ones((len(self.term), 1)))
        return bool(np.linalg.norm(term - self.nuisance @ (self.nuisance.T @ term)) > _ROUNDING)


class Contrast(NamedTuple):
    """The tested `effect` of each program, and the `scale` that takes it to units of activity.

    The other fields are programs x arms. The effect's variance is the sum over both of `variance` times `multiplier`.
    """

    effect: Floats
    scale: Floats
    variance: Floats
    dof: Floats
    multiplier: Floats


class _LeastSquares(NamedTuple):
    """Samples x programs. The effect is the sum of the `coefficients` times the means."""

    coefficients: Floats
    residuals: Floats
    leverage: Floats


def fit_contrast(
    means: Floats,
    sampling_variance: Floats,
    model: Model,
    in_first_arm: Bools,
    *,
    are_amounts: bool,
    ranks: Model | None = None,
) -> Contrast:
    """Take samples x programs, and an estimable model with some degrees of freedom. Amounts are never negative.

    A trend is tested on the `ranks` of its term, or one extreme sample with a program of its own would be a finding.
    """
    arms, values, tested = np.column_stack([in_first_arm, ~in_first_arm]), means, ranks or model
    if are_amounts:
        values, sampling_variance = np.sqrt(means), sampling_variance / (4 * means.mean(axis=0))
    weights = _weights(values, sampling_variance, tested)
    fit = _least_squares(values, weights, tested)
    effect, dof = (fit.coefficients * values).sum(axis=0), np.maximum((1 - fit.leverage).T @ arms, _ROUNDING)

    plain_fit = fit if ranks is None else _least_squares(means, weights, model)
    usual_scale = _slope(means, values) * _slope(tested.term[:, None], model.term[:, None])
    scale = np.divide((plain_fit.coefficients * means).sum(axis=0), effect, out=usual_scale.copy(), where=effect != 0)
    return Contrast(
        effect=effect,
        scale=np.clip(scale, usual_scale / _MOST_DISTORTION, usual_scale * _MOST_DISTORTION),
        variance=(weights * np.square(fit.residuals)).T @ arms / dof,
        dof=dof,
        multiplier=(np.square(fit.coefficients) / weights).T @ arms,
    )


def _slope(y: Floats, x: Floats) -> Floats:
    x, y = x - x.mean(axis=0), y - y.mean(axis=0)
    return (x * y).sum(axis=0) / np.maximum(np.square(x).sum(axis=0), 1e-300)


def _weights(means: Floats, sampling_variance: Floats, model: Model) -> Floats:
    """Take the whole unweighted residual variance for tau^2. A sample of average variance weighs 1.

    That is too high by the sampling error, on purpose: an estimate near 0 would let one large sample decide.
    """
    residuals = _least_squares(means, np.ones_like(means), model).residuals
    variance = sampling_variance + np.square(residuals).sum(axis=0) / model.dof
    return np.divide(variance.mean(axis=0), variance, out=np.ones_like(variance), where=variance > 0)


def _least_squares(means: Floats, weights: Floats, model: Model) -> _LeastSquares:
    """Orthogonalise the columns one by one, under each program's weights. The term comes last."""
    residuals = _less_block_means(means, model.blocks, weights)
    leverage = weights / _block_sums(weights, model.blocks)
    earlier: list[Floats] = []
    for column in [*model.nuisance.T, model.term]:
        rest = _less_block_means(column[:, None], model.blocks, weights)
        for unit in earlier:
            rest -= unit * (weights * unit * rest).sum(axis=0)
        length = np.sqrt((weights * np.square(rest)).sum(axis=0))
        earlier.append(unit := rest / length)
        residuals -= unit * (weights * unit * residuals).sum(axis=0)
        leverage += weights * np.square(unit)
    return _LeastSquares(weights * unit / length, residuals, leverage)


def _less_block_means(values: Floats, blocks: Ints, weights: Floats) -> Floats:
    return values - _block_sums(weights * values, blocks) / _block_sums(weights, blocks)


def _block_sums(values: Floats, blocks: Ints) -> Floats:
    """Give each sample the sum over its block."""
    members = sp.csr_array((np.ones(len(blocks)), (blocks, np.arange(len(blocks)))))
    return (members @ values)[blocks]
