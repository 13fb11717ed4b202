"""The test between conditions, on tables of sample means."""

import numpy as np
import pytest
from scipy.stats import ttest_ind

from helpers import assert_close
from smssvd_sc._stats.moderation import fit_prior, moderated_tests
from smssvd_sc._stats.regression import Model, fit_contrast


def table_of(means, n_first, sampling_variance=0):
    first = np.arange(len(means)) < n_first
    model = Model.of(1.0 * first, np.zeros(len(means), int), np.empty((len(means), 0)))
    contrast = fit_contrast(means, sampling_variance + np.zeros_like(means), model, first, are_amounts=means.min() >= 0)
    return moderated_tests(contrast, np.zeros(means.shape[1], int))


def test_the_moderation_is_limmas():
    """The figures are those of squeezeVar in limma 3.54.1."""
    variances, dof = np.array([[0.8, 0.05, 2.6, 0.4, 7.1, 0.9, 0.2, 1.5], [4, 4, 4, 4, 3, 3, 6, 6]])
    prior = fit_prior(variances, dof)
    assert prior == pytest.approx((0.5146714, 1.877604), rel=1e-5)
    expected = [0.70885161, 0.19843955, 1.93384057, 0.43663185, 4.56501778, 0.75167010, 0.27500101, 1.26514979]
    np.testing.assert_allclose(prior.moderated(variances, dof), expected, rtol=1e-5)


def test_a_few_programs_that_agree_lend_only_their_own_degrees_of_freedom():
    assert fit_prior(np.ones(3), np.full(3, 4.0)).dof == 8


@pytest.mark.parametrize("spreads", [[5, 1], [1, 5]])
def test_a_table_of_one_program_gets_the_more_cautious_of_welchs_and_students_test(spreads):
    means = np.random.default_rng(0).normal(0, np.repeat(spreads, [4, 9]))[:, None]
    expected = max(ttest_ind(means[:4, 0], means[4:, 0], equal_var=pooled)[1] for pooled in (False, True))
    assert table_of(means, 4)["p_value"][0] == pytest.approx(expected)


def test_blocks_and_weights_give_the_weighted_least_squares_effect():
    rng, term, blocks = np.random.default_rng(0), np.arange(12) % 2, np.arange(12) // 4
    means, sampling_variance, age = rng.normal(size=(12, 1)), rng.random((12, 1)), rng.normal(size=(12, 1))
    columns = np.column_stack([term, np.eye(3)[blocks], age])
    weights = 1 / (sampling_variance + np.linalg.lstsq(columns, means)[1] / (12 - 5))
    expected = np.linalg.solve(columns.T @ (weights * columns), columns.T @ (weights * means))[0]
    model = Model.of(1.0 * term, blocks, age)
    assert_close(fit_contrast(means, sampling_variance, model, term > 0, are_amounts=False).effect, expected)


@pytest.mark.parametrize("spread", [1, 3])
def test_three_skewed_samples_against_twelve_seldom_give_a_finding(spread):
    rng, scale = np.random.default_rng(0), np.repeat([spread, 1], [3, 12])[:, None]
    p_values = np.array([table_of(scale * (rng.gamma(2, size=(15, 60)) - 2), 3)["p_value"] for _ in range(50)])
    assert np.mean(p_values.min(axis=1) < 0.05 / 60) <= 0.12


def test_a_faint_program_is_not_judged_by_the_spread_of_high_ones():
    rng, level = np.random.default_rng(0), np.geomspace(0.05, 2, 100)
    means = rng.gamma(200 * level, 1 / 200, (6, 100))
    means[:3, :10] += 2 * level[:10]
    assert (table_of(means, 3)["p_value"][:10] < 0.001).all()


def test_intervals_cover_a_true_difference_of_means():
    rng = np.random.default_rng(0)
    table = table_of(rng.gamma(np.repeat([12, 4], 5)[:, None], 0.05, (10, 1000)), 5)
    assert 0.92 < ((table["ci_low"] < 0.4) & (table["ci_high"] > 0.4)).mean() < 0.98
