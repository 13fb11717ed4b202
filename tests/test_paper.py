"""The paper's flavor against the oracle, and the paper's claims."""

import numpy as np
import pytest

import oracle
from helpers import analytic_oracle, assert_close, assert_matches_oracle, planted
from smssvd_sc import datasets, decompose


def paper(data, n_comps=None, **options):
    return decompose(data, n_comps, flavor="paper", dtype="float64", **options)


@pytest.mark.parametrize("shape", [(300, 60), (40, 400)], ids=["tall", "wide"])
@pytest.mark.parametrize("zero_center", [True, False])
def test_agrees_with_the_oracle(layout, shape, zero_center):
    data = planted(*shape)
    data[np.abs(data) < 0.2] = 0
    options = {"zero_center": zero_center, "thresholds": oracle.THRESHOLDS[::4]}
    result, expected = paper(layout(data), 4, **options), analytic_oracle(data, 4, **options)
    assert_matches_oracle(result, expected)
    assert_close([signal.projection_score for signal in result.signals], expected.projection_scores)


@pytest.mark.parametrize("options", [{}, {"max_signal_dim": 1}, {"max_genes": 12}])
def test_default_thresholds_and_limits_agree_with_the_oracle(options):
    assert_matches_oracle(paper(planted(), 3, **options), analytic_oracle(planted(), 3, **options))


@pytest.mark.parametrize("shape", [(500, 400), (300, 700)])
def test_the_iterative_solver_agrees_with_the_oracle(shape):
    data = np.random.default_rng(0).standard_normal(shape)
    data += 0.2 * data[:, :2] @ np.random.default_rng(1).standard_normal((2, shape[1]))
    options = {"thresholds": [0.85, 0.7, 0]}
    assert_matches_oracle(paper(data, 3, **options), analytic_oracle(data, 3, **options))


@pytest.mark.parametrize("null", ["analytic", "permutation", "bootstrap"])
def test_every_null_finds_what_the_resampling_oracle_finds(null):
    data, thresholds = planted(), [0.4, 0.12, 0.01]
    expected = oracle.smssvd(data, 3, oracle.permutation_null(np.random.default_rng(0)), thresholds=thresholds)
    assert_matches_oracle(paper(data, 3, null=null, thresholds=thresholds), expected)


@pytest.mark.parametrize("shape", [(300, 60), (40, 400)])
def test_no_selection_is_the_truncated_svd(shape):
    data = planted(*shape)
    samples, values, loadings = np.linalg.svd(data - data.mean(axis=0), full_matrices=False)
    result = paper(data, 6, thresholds=[0])
    assert_close(result.singular_values, values[:6])
    assert_close(result.scores @ result.loadings.T, samples[:, :6] * values[:6] @ loadings[:6])


@pytest.mark.parametrize(("shape", "rank"), [((25, 60), 24), ((60, 40), 40)])
def test_runs_to_full_rank(flavor, shape, rank):
    data = planted(*shape, noise=0.01)  # the noise is below every threshold
    result = decompose(data, rank, flavor=flavor, dtype="float64")
    samples, centred = result.scores / np.linalg.norm(result.scores, axis=0), data - data.mean(axis=0)
    assert_close(samples.T @ samples, np.eye(rank))
    assert_close(result.loadings.T @ result.loadings, np.eye(rank))
    assert_close(centred @ result.loadings @ result.loadings.T, centred)


def test_noise_on_other_variables_leaves_the_signals_exact():
    shape = {"n_samples": 32, "n_signals": 2, "rank": 2, "disjoint": True}
    adata = datasets.synthetic(**shape, noise=0.005, noise_on_support=False)
    result = paper(adata.X, 4, zero_center=False)
    for support, own in zip(adata.varm["true_support"].T, (slice(0, 2), slice(2, 4)), strict=True):
        truth = adata.obsm["true_scores"][:, own] @ adata.varm["true_loadings"][support, own].T
        assert_close(result.scores[:, own] @ result.loadings[support, own].T, truth, 1e-8)


@pytest.mark.parametrize("null", ["analytic", "permutation", "bootstrap"])
def test_finds_the_number_of_signals_and_their_dimensions(flavor, null):
    result = decompose(planted(), flavor=flavor, null=null, n_resamples=3)
    assert [signal.n_dims for signal in result.signals] == [2, 1]
    assert result.selected[:15, 0].sum() >= 8
    assert result.selected[20:40, 1].sum() >= 15
    assert result.selected[40:].sum() <= 20


def test_a_signal_may_have_more_dimensions_than_the_first_scan_tries():
    rng = np.random.default_rng(0)
    factors = np.linalg.qr(rng.standard_normal((400, 15)))[0] @ np.linalg.qr(rng.standard_normal((300, 15)))[0].T
    assert [s.n_dims for s in decompose(200 * factors + rng.standard_normal((400, 300))).signals] == [15]


def test_the_cap_applies_only_when_both_sides_are_large(monkeypatch):
    monkeypatch.setattr("smssvd_sc._core.paper.MAX_GRAM_GENES", 50)
    assert paper(planted(50, 200), 2).params["skipped_thresholds"] == 0
    capped = paper(planted(51, 200), 2)
    assert capped.params["max_genes"] == 50
    assert capped.params["skipped_thresholds"] > 0
    assert capped.signals[0].surface.n_genes.max() <= 50
