import numpy as np
import pytest

import oracle
from helpers import counts, log_normalize, planted
from smssvd_sc import decompose
from smssvd_sc._core.paper.null import alphas_from, expected_shares


def gap(data, k=5):
    """The analytic alpha minus the mean alpha of 30 permutations."""
    data = data - data.mean(axis=0)
    analytic = alphas_from(expected_shares(np.square(data).sum(axis=0), len(data) - 1, k), k)
    return analytic - oracle.permutation_null(np.random.default_rng(0), 30)(data, k)


@pytest.mark.parametrize(
    ("shape", "tolerance"), [((32, 10), 0.015), ((32, 1000), 0.012), ((1000, 5), 0.005), ((1000, 200), 0.002)]
)
@pytest.mark.parametrize("spread", [0, 0.3, 1.5])
def test_analytic_null_agrees_with_permutations(shape, tolerance, spread):
    rng = np.random.default_rng(1)
    assert np.abs(gap(rng.standard_normal(shape) * rng.lognormal(0, spread, shape[1]))).max() < tolerance


@pytest.mark.parametrize("n_genes", [20, 300])
def test_analytic_null_agrees_with_permutations_of_log_counts(n_genes):
    assert np.abs(gap(log_normalize(counts(600)[0])[:, :n_genes])).max() < 0.003


def test_analytic_null_is_too_low_for_genes_seen_in_one_or_two_cells():
    data = np.random.default_rng(0).poisson(0.005, (300, 300)).astype(float)
    assert gap(data[:, data.any(axis=0)]).max() < -0.001


@pytest.mark.parametrize("null", ["permutation", "bootstrap"])
@pytest.mark.parametrize("make_seed", [int, np.random.RandomState, np.random.default_rng])
def test_resampling_follows_the_seed(null, make_seed):
    def score(seed):
        return decompose(planted(), 2, null=null, n_resamples=2, random_state=make_seed(seed)).signals[0]

    assert score(1).projection_score == score(1).projection_score != score(2).projection_score


def test_the_analytic_null_ignores_the_seed():
    first, second = (decompose(planted(300, 400), random_state=seed).scores for seed in (1, None))
    np.testing.assert_array_equal(first, second)
