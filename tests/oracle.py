"""The paper's algorithm, literally: dense, in float64, with the residual formed and every SVD taken in full."""

from dataclasses import dataclass

import numpy as np

THRESHOLDS = np.geomspace(1, 0.01, 100)


@dataclass
class Result:
    samples: np.ndarray
    singular_values: np.ndarray
    loadings: np.ndarray
    selected: np.ndarray
    n_dims: list
    projection_scores: list


def alphas(matrix, max_dim):
    energy = np.linalg.svd(matrix, compute_uv=False) ** 2
    return np.sqrt(np.cumsum(energy) / energy.sum())[:max_dim]


def permutation_null(rng, n_resamples=10):
    return lambda matrix, max_dim: np.mean(
        [alphas(rng.permuted(matrix, axis=0), max_dim) for _ in range(n_resamples)], axis=0
    )


def smssvd(data, n_comps, null, *, zero_center=True, thresholds=THRESHOLDS, max_signal_dim=None, max_genes=None):
    residual = np.array(data, dtype=np.float64)
    if zero_center:
        residual -= residual.mean(axis=0)
    largest = residual.std(axis=0).max()
    signals = []
    while wanted := n_comps - sum(signal[4] for signal in signals):
        max_dim, best = min(wanted, max_signal_dim or wanted), (-np.inf, None, None)
        for threshold in thresholds:
            subset = residual.std(axis=0) / largest >= threshold - 1e-12
            if 0 < subset.sum() <= (max_genes or len(subset)):
                scores = alphas(residual[:, subset], max_dim) - null(residual[:, subset], max_dim)
                if scores.max() > best[0]:
                    best = scores.max(), subset, scores.argmax() + 1
        score, subset, n_dims = best
        pi = np.linalg.svd(residual[:, subset], full_matrices=False)[0][:, :n_dims]
        loadings, singular_values, rotation = np.linalg.svd(residual.T @ pi, full_matrices=False)
        signs = np.sign(loadings[np.abs(loadings).argmax(axis=0), range(n_dims)])
        signals.append((pi @ rotation.T * signs, singular_values, loadings * signs, subset[:, None], n_dims, score))
        residual -= residual @ loadings @ loadings.T
    *arrays, n_dims, scores = zip(*signals, strict=True)
    return Result(*map(np.hstack, arrays), list(n_dims), list(scores))
