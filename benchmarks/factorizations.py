"""The methods that the paper compares. Each returns V Sigma and U for a samples x variables matrix."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import brentq

import smssvd_sc

Array = NDArray[np.float64]
Factors = tuple[Array, Array]


def svd(data: Array, n_comps: int) -> Factors:
    samples, values, loadings = np.linalg.svd(data, full_matrices=False)
    return (samples * values)[:, :n_comps], loadings[:n_comps].T


def smssvd(data: Array, n_comps: int, flavor: Any) -> Factors:
    result = smssvd_sc.decompose(data, n_comps, flavor=flavor, zero_center=False, dtype="float64")
    if flavor == "paper":
        return result.scores, result.loadings
    deviations = np.sqrt(result.variance) * result.score_scale
    return result.scores / deviations, result.effects  # what `get.denoised` multiplies


def spc(data: Array, n_comps: int, penalty: float) -> Factors:
    """Witten, Tibshirani and Hastie's sparse components with orthogonal samples: |u|_1 <= penalty x sqrt(P)."""
    residual, bound = data.copy(), max(1.0, penalty * np.sqrt(data.shape[1]))
    scores, loadings = [], []
    for _ in range(n_comps):
        sample = np.linalg.eigh(residual @ residual.T)[1][:, -1]
        for _ in range(50):
            loading, previous = _soft_unit(residual.T @ sample, bound), sample
            score = residual @ loading
            sample = score / np.linalg.norm(score)
            if np.linalg.norm(sample - previous) < 1e-6:
                break
        residual -= np.outer(sample, sample @ residual)
        scores.append(score)
        loadings.append(loading)
    return np.transpose(scores), np.transpose(loadings)


def _soft_unit(vector: Array, bound: float) -> Array:
    """Soft-threshold just enough for the unit vector's L1 norm to meet the bound."""

    def shrunk(amount: float) -> Array:
        kept = np.sign(vector) * np.maximum(np.abs(vector) - amount, 0)
        return kept / np.linalg.norm(kept)

    def excess(amount: float) -> float:
        return np.abs(shrunk(amount)).sum() - bound

    highest = np.abs(vector).max() * (1 - 1e-9)
    return shrunk(0 if excess(0) <= 0 else highest if excess(highest) >= 0 else brentq(excess, 0, highest))


METHODS: dict[str, Callable[[Array, int], Factors]] = {
    "SVD": svd,
    "paper": partial(smssvd, flavor="paper"),
    "refined": partial(smssvd, flavor="refined"),
    **{f"SPC {penalty}": partial(spc, penalty=penalty) for penalty in (0.04, 0.12, 0.36)},
}
