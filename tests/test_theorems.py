"""The paper's theorems and corollary, transposed to cells x genes, for every way of choosing Pi."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from helpers import assert_close, counts, log_normalize, unit_scores
from smssvd_sc import decompose

pytestmark = pytest.mark.filterwarnings("ignore:With fewer than 24 samples")

SELECTING = ["variance", "weights", "groups"]


@st.composite
def problems(draw):
    rng = np.random.default_rng(draw(st.integers(0, 2**32 - 1)))
    n_cells, n_genes = draw(st.integers(8, 30)), draw(st.integers(6, 40))
    rank = draw(st.integers(3, min(n_cells - 1, n_genes)))
    data = rng.standard_normal((n_cells, rank)) @ rng.standard_normal((rank, n_genes)) * rng.lognormal(0, 0.5, n_genes)
    return data, draw(st.integers(1, min(rank, 6))), draw(st.booleans()), rng


def solve(way, problem):
    data, n_comps, zero_center, rng = problem
    options = {
        "variance": {},
        "weights": {"gene_weights": rng.uniform(0.2, 3, data.shape[1])},
        "groups": {"groups": np.arange(len(data)) % 3, "n_resamples": 2},
        "subspace": {"subspace": lambda residual, max_dim: rng.standard_normal((len(residual), min(2, max_dim)))},
        "refined": {"flavor": "refined"},
    }[way]
    result = decompose(data, n_comps, zero_center=zero_center, dtype="float64", **{"flavor": "paper", **options})
    return result, data - result.mean, options.get("gene_weights", np.ones(data.shape[1]))


def signals(result, matrix):
    """Yield each signal's number, residual, V, singular values and U."""
    for k in range(len(result.signals)):
        own = result.component_signal == k
        loadings = result.loadings[:, own]
        yield k, matrix, unit_scores(result)[:, own], result.singular_values[own], loadings
        matrix = matrix - matrix @ loadings @ loadings.T


def rank(matrix):
    return np.linalg.matrix_rank(matrix, tol=1e-7)


def assert_zero(matrix):
    np.testing.assert_allclose(matrix, 0, atol=1e-6)


def check_theorem_1(result, matrix):
    for _, r, v, sigma, u in signals(result, matrix):
        inverse = np.linalg.pinv(r, rcond=1e-10)
        off_v, off_u = np.eye(len(v)) - v @ v.T, np.eye(len(u)) - u @ u.T
        assert_zero(r @ inverse @ v - v)  # 1: V is orthogonal to the kernel
        assert_zero(inverse @ r @ u - u)  # 2: U is orthogonal to the cokernel
        assert_zero(r.T @ v - u * sigma)  # 3
        assert_zero(r @ u - v * sigma - off_v @ r @ u)  # 4
        assert_zero(off_v @ r @ off_u - r @ off_u)  # 5
        assert rank(r) == len(sigma) + rank(r @ off_u)  # 6 and 7
        assert (np.diff(sigma) <= 0).all()
    identity = np.eye(len(result.singular_values))
    assert_zero(result.loadings.T @ result.loadings - identity)
    assert_zero(unit_scores(result).T @ unit_scores(result) - identity)


@pytest.mark.parametrize("way", [*SELECTING, "subspace", "refined"])
@given(problem=problems())
def test_theorem_1(way, problem):
    result, matrix, _ = solve(way, problem)
    check_theorem_1(result, matrix)
    assert_close(matrix @ result.projection, result.scores)


def test_theorem_1_holds_for_the_noise_weighted_matrix():
    data = log_normalize(counts()[0])
    result = decompose(data, 6, dtype="float64")
    assert result.params["noise_weights"] == "trend"
    check_theorem_1(result, (data - result.mean) * result.weight)


@pytest.mark.parametrize("way", SELECTING)
@given(problem=problems())
def test_theorem_2_and_its_corollary(way, problem):
    result, matrix, weights = solve(way, problem)
    for k, r, v, sigma, u in signals(result, matrix):
        s, d = np.diag(weights)[:, result.selected[:, k]], len(sigma)
        cells, values, genes = np.linalg.svd(r @ s, full_matrices=False)
        small_v, small_sigma, small_u = cells[:, :d], values[:d], genes[:d].T
        assert_zero(r @ np.linalg.pinv(r, rcond=1e-10) @ small_v - small_v)  # 1
        assert_zero(v * sigma @ u.T @ s - small_v * small_sigma @ small_u.T)  # 2
        assert_zero(v @ v.T - small_v @ small_v.T)  # 3
        assert rank(s.T @ u) == rank(np.hstack([s.T @ u, small_u])) == d  # 4
        assert np.linalg.norm(sigma) >= np.linalg.norm(small_sigma) / np.linalg.norm(s, 2) - 1e-9  # 5
        rest = (np.eye(len(v)) - v @ v.T) @ r @ (np.eye(len(u)) - s @ s.T) @ u
        assert_zero(r @ u - v * sigma - rest)  # 6
        if way != "weights":  # S'S = I
            assert np.linalg.norm(sigma) >= np.linalg.norm(small_sigma) - 1e-9
