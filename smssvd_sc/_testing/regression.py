"""A linear model of sample means, fitted to all programs at once. docs/method.md derives it.

Sample s has n_s cells, and its mean is x_s b + u_s + e_s. The donor's own deviation u_s has the variance tau^2, and
the cells' sampling error e_s has sigma^2 / n_s. The weights w_s = 1 / (tau^2 + sigma^2 / n_s) give an effect that is a
sum of c_s y_s. Each arm of the comparison then gets a variance of its own, from its own residuals.

A higher activity varies more, so the variances are those of the means' square roots. A difference of roots times
sqrt(m_1) + sqrt(m_0), for the arms' means m, is a difference of means, which takes the error back to the effect's unit.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import scipy.sparse as sp
from scipy.linalg import orth

from .._types import Bools, Floats, Ints

_ROUNDING = 1e-8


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
    def freedom(self) -> int:
        return len(self.term) - (int(self.blocks.max()) + 1) - self.nuisance.shape[1] - 1

    @property
    def is_estimable(self) -> bool:
        """Tell whether anything is left of the term, once the blocks and the nuisance are taken out."""
        term = _less_block_means(self.term[:, None], self.blocks, np.ones((len(self.term), 1)))
        return bool(np.linalg.norm(term - self.nuisance @ (self.nuisance.T @ term)) > _ROUNDING)


class Contrast(NamedTuple):
    """An `effect` for each program. The other fields are programs x arms.

    The effect's variance is the sum over both arms of `variance` times `multiplier`.
    """

    effect: Floats
    variance: Floats
    freedom: Floats
    multiplier: Floats


class _LeastSquares(NamedTuple):
    """Samples x programs. The effect is the sum of the `coefficients` times the means."""

    coefficients: Floats
    residuals: Floats
    leverage: Floats


def fit_contrast(
    means: Floats, sampling_variance: Floats, model: Model, in_first_arm: Bools, *, are_amounts: bool
) -> Contrast:
    """Take samples x programs, and an estimable model with some degrees of freedom. Amounts are never negative."""
    arms, values, slope = np.column_stack([in_first_arm, ~in_first_arm]), means, np.ones(means.shape[1])
    if are_amounts:
        values, sampling_variance = np.sqrt(means), sampling_variance / (4 * means.mean(axis=0))
        slope = np.sqrt(means.T @ arms / arms.sum(axis=0)).sum(axis=1)
    weights = _weights(values, sampling_variance, model)
    fit = _least_squares(values, weights, model)
    freedom = np.maximum((1 - fit.leverage).T @ arms, _ROUNDING)
    return Contrast(
        effect=(fit.coefficients * means).sum(axis=0),
        variance=(weights * np.square(fit.residuals)).T @ arms / freedom,
        freedom=freedom,
        multiplier=(np.square(slope * fit.coefficients) / weights).T @ arms,
    )


def _weights(means: Floats, sampling_variance: Floats, model: Model) -> Floats:
    """Take the whole unweighted residual variance for tau^2. A sample of average variance weighs 1.

    That is too high by the sampling error, on purpose: an estimate near 0 would let one large sample decide.
    """
    residuals = _least_squares(means, np.ones_like(means), model).residuals
    variance = sampling_variance + np.square(residuals).sum(axis=0) / model.freedom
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
