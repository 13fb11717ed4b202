"""Labels and traits that are drawn at random seldom give a finding, whatever the programs look like."""

import warnings

import numpy as np
import pandas as pd
import pytest
from scipy.stats import t

from helpers import cells
from smssvd_sc import tl
from smssvd_sc._stats.moderation import fit_prior, moderated_tests
from smssvd_sc._stats.regression import Contrast, Model, fit_contrast

N_STUDIES = 60


def rare(rng, n):
    return np.where(rng.random((n, 8)) < 0.07, rng.gamma(4, 0.25, (n, 8)), rng.exponential(0.005, (n, 8)))


def on_or_off(rng, n):
    return np.where(rng.random((n, 8)) < 0.3, rng.gamma(30, 1 / 30, (n, 8)), rng.exponential(0.005, (n, 8)))


def unlike_donors(rng, n):
    return np.repeat(rng.lognormal(-2, 2, (n // 2, 8)), 2, axis=0) * rng.lognormal(0, 0.2, (n, 8))


DESIGNS = {
    "rare programs": (rare, 120, lambda rng, n: rng.permutation(n) < n / 2),
    "on or off, in a small arm": (on_or_off, 60, lambda rng, n: rng.permutation(n) < 4),
    "a trend in rare programs": (rare, 60, lambda rng, n: rng.normal(size=n)),
    "a skewed trait": (rare, 30, lambda rng, n: rng.lognormal(0, 1.5, n)),
    "pairs": (unlike_donors, 24, lambda rng, n: np.ravel([rng.permutation(2) for _ in range(n // 2)]) > 0),
}


@pytest.fixture(scope="module")
def eight_programs():
    """Without the programs' genes, no finding can be withdrawn."""
    adata = tl.smssvd(cells(n_cells=900, n_types=8), copy=True)[:, 200:].copy()
    assert adata.obsm["smssvd_activity"].shape[1] == 8
    return adata


@pytest.mark.parametrize("design", DESIGNS)
def test_random_labels_seldom_give_a_finding(eight_programs, design):
    (draw_programs, n, draw_trait), rng, n_wrong = DESIGNS[design], np.random.default_rng(0), 0
    study = eight_programs[:n].copy()
    study.obs["sample"], study.obs["donor"] = study.obs_names, (np.arange(n) // 2).astype(str)
    study.obs["smssvd_n_detected"] = 100
    for _ in range(N_STUDIES):
        study.obsm["smssvd_activity"], study.obs["trait"] = draw_programs(rng, n), draw_trait(rng, n)
        with warnings.catch_warnings(action="ignore"):
            table = tl.compare(
                study, "trait", sample_key="sample", min_cells=1, covariates="donor" if design == "pairs" else None
            )
        assert table["tested"].mean() > 0.4
        np.testing.assert_array_equal(table["ci_low"] * table["ci_high"] > 0, table["p_value"] < 0.05)
        n_wrong += (table["p_adjusted"] < 0.05).any()
    assert n_wrong <= 0.12 * N_STUDIES


def p_values(variances, dof):
    """Each row has the effect 3, and a variance for each of two arms."""
    ones = np.ones(len(variances))
    contrasts = Contrast(3 * ones, ones, variances, np.outer(ones, dof), np.outer(ones, 1 / np.add(dof, 1)))
    return moderated_tests(contrasts, np.zeros(len(ones), int))["p_value"]


def test_the_shared_prior_lends_its_degrees_of_freedom_once():
    """Satterthwaite's rule alone would count them for each arm."""
    rng = np.random.default_rng(0)
    variances = rng.lognormal(0, 1, (40, 1)) * rng.chisquare(2, (40, 2)) / 2
    prior = fit_prior(variances.mean(axis=1), np.full(40, 4.0))
    error = np.sqrt(prior.moderated(variances, 2).sum(axis=1) / 3)
    assert (p_values(variances, [2, 2]) >= 0.999 * 2 * t.sf(3 / error, 4 + prior.dof)).all()


def test_a_small_arm_that_happens_to_vary_little_in_every_program_borrows_from_the_other():
    rng = np.random.default_rng(0)
    variances = np.column_stack([np.full(40, 0.05), rng.chisquare(11, 40) / 11])
    variances[0] = 0.05, 0.3
    pooled = variances @ [2, 11] / 13
    prior = fit_prior(pooled, np.full(40, 13.0))
    with_one_variance = 2 * t.sf(3 / np.sqrt(prior.moderated(pooled[0], 13) * (1 / 3 + 1 / 12)), 13 + prior.dof)
    assert p_values(variances, [2, 11])[0] > 1.5 * with_one_variance


def test_the_weights_do_not_depend_on_the_unit_of_activity():
    rng, first = np.random.default_rng(0), np.arange(10) < 5
    means, noise = rng.gamma(8, 0.1, (10, 6)), rng.gamma(0.5, 0.1, (10, 6))
    model = Model.of(1.0 * first, np.zeros(10, int), np.empty((10, 0)))
    tables = [
        moderated_tests(fit_contrast(unit * means, unit**2 * noise, model, first, are_amounts=True), np.zeros(6, int))
        for unit in (1, 0.01)
    ]
    pd.testing.assert_series_equal(*(table["p_value"] for table in tables))
