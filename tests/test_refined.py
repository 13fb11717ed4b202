"""What the refined flavor adds to the paper."""

import numpy as np
import pytest
import scipy.sparse as sp

from helpers import assert_close, counts, log_normalize, planted, purity, unit_scores
from smssvd_sc import decompose
from smssvd_sc._core import problem


def test_only_count_like_data_is_weighted():
    data = log_normalize(counts()[0])
    weighted, dense, paper = decompose(data), decompose(data + 1), decompose(data, 2, flavor="paper")
    assert weighted.params["noise_weights"] == "trend"
    assert np.corrcoef(weighted.weight, data.std(axis=0))[0, 1] < -0.7
    for result in (dense, paper):
        assert result.params["noise_weights"] == "none"
        assert (result.weight == 1).all()


def test_separates_cell_types():
    raw, types = counts()
    assert purity(decompose(log_normalize(raw)).scores, types).mean() > 0.99


def test_a_rare_state_gets_a_neighbourhood():
    raw, _ = counts(1000, 600)
    rare = np.arange(1000) < 15
    genes = 60 + np.argsort(raw[:, 60:].mean(axis=0))[:15]
    raw[np.ix_(rare, genes)] += np.random.default_rng(1).poisson(3, (15, 15))
    result = decompose(log_normalize(raw))
    assert purity(result.scores, rare)[rare].mean() > 0.8
    assert result.score_scale[np.abs(unit_scores(result)[rare].sum(axis=0)).argmax()] > 1.2


def test_one_outlying_cell_earns_no_boost():
    data = planted()
    data[0, 100:140] += 5
    result = decompose(data)
    outlier = np.abs(unit_scores(result)[0])
    assert outlier.max() > 0.9
    assert result.score_scale[outlier.argmax()] == 1


def test_depth_is_reported_and_scaled_down():
    rng = np.random.default_rng(0)
    raw, _ = counts(500, 800)
    raw = rng.binomial(raw, rng.uniform(0.15, 1, (500, 1)))
    result = decompose(log_normalize(raw))
    depth = np.log1p((raw > 0).sum(axis=1))
    assert_close(result.depth_correlation, np.corrcoef(depth, result.scores.T)[0, 1:], 1e-5)
    follower = np.abs(result.depth_correlation).argmax()
    assert abs(result.depth_correlation[follower]) > 0.8
    assert result.score_scale[follower] < 0.6
    assert len(result.singular_values) <= 4  # unequal noise does not pass as further signals


def test_components_beyond_the_signal_are_faded():
    result = decompose(planted(), 8)
    assert (result.score_scale[:3] >= 1).all()
    assert (result.score_scale[3:] < 0.3).all()


def test_genes_outside_the_pool_vote(monkeypatch):
    monkeypatch.setattr(problem, "MAX_GRAM_GENES", 20)
    rng = np.random.default_rng(0)
    truth = rng.standard_normal(500)
    result = decompose(0.6 * truth[:, None] + rng.standard_normal((500, 400)), 1)
    assert result.selected.sum() <= 20
    assert abs(np.corrcoef(truth, result.scores[:, 0])[0, 1]) > 0.99  # 20 genes alone reach 0.95


@pytest.mark.parametrize("smallest", [1e-2, 1e-4])
def test_stays_orthogonal_on_noise_free_signals_of_very_different_size(smallest):
    rng = np.random.default_rng(0)
    data = rng.standard_normal((80, 4)) * np.geomspace(1, smallest, 4) @ rng.standard_normal((4, 300))
    samples = unit_scores(decompose(data, 4, dtype="float64"))
    assert_close(samples.T @ samples, np.eye(4), 1e-5)


@pytest.mark.parametrize("null", ["permutation", "bootstrap"])
def test_resampled_nulls_agree_with_the_analytic_one_on_balanced_cells(null):
    data = sp.csr_matrix(log_normalize(counts()[0]))
    analytic, resampled = (decompose(data, 2, null=kind).signals[0].surface.scores for kind in ("analytic", null))
    assert np.abs(analytic - resampled).max() < 0.015
