"""Input that works, with one warning that says what to do."""

import warnings

import anndata as ad
import numpy as np
import pandas as pd
import pytest
import scanpy as sc

from false_signals import draw
from helpers import counts, log_normalize, planted, purity
from smssvd_sc import decompose
from smssvd_sc._matrix import spread_cells


def warns_once(message, data, **options):
    with pytest.warns(UserWarning, match=message) as caught:
        result = decompose(data, **options)
    assert [warning.filename for warning in caught] == [__file__]
    return result


def preprocessed(values, step):
    adata = ad.AnnData(values.astype(np.float32), obs={"depth": values.sum(axis=1)})
    with warnings.catch_warnings(action="ignore"):
        step(adata)
    return adata.X


def test_whether_data_is_count_like_ignores_the_order_of_cells(layout):
    values = 5 + planted(640)
    values[:63] = 0  # just under a tenth, and more than that among evenly spread cells
    spread = np.isin(np.arange(640), spread_cells(640, 64)[:63])
    orders = np.arange(640), np.argsort(np.argsort(~spread, kind="stable"))
    assert {decompose(layout(values[order]), 2).params["noise_weights"] for order in orders} == {"none"}


def test_few_bulk_samples_get_the_papers_search():
    with pytest.warns(UserWarning, match="allow at most"):
        expected = decompose(planted(12), flavor="paper")
    np.testing.assert_array_equal(warns_once("fewer than 24 samples", planted(12)).scores, expected.scores)


@pytest.mark.parametrize("n_samples", [6, 12])
def test_few_samples_of_poisson_noise_have_no_signal(n_samples):
    rng = np.random.default_rng(0)
    for _ in range(6):
        warns_once("No signal was found", draw("Poisson", n_samples, 1000, rng))


def test_combat_output_keeps_its_weights_and_is_told_of_batch_key():
    raw, types = counts(600)
    adata = ad.AnnData(log_normalize(np.random.default_rng(0).binomial(raw, 0.3)))
    adata.obs["batch"] = pd.Categorical(np.arange(600) // 150)
    with warnings.catch_warnings(action="ignore"):
        sc.pp.combat(adata)
    result = warns_once("combat.*batch_key", adata.X)
    assert result.params["noise_weights"] == "trend"
    assert purity(result.scores, types).mean() > 0.95


def test_pearson_residuals_need_no_warning(layout):
    raw, types = counts()
    values = preprocessed(raw, sc.experimental.pp.normalize_pearson_residuals)
    assert purity(decompose(layout(values)).scores, types).mean() > 0.99


@pytest.mark.parametrize("seed", range(3))
def test_gaussian_noise(flavor, seed):
    rng = np.random.default_rng(seed)
    noise = rng.standard_normal((150, 300)) * rng.lognormal(0, 0.25 * seed, 300)
    assert warns_once("No signal was found", noise, flavor=flavor).scores.shape == (150, 2)


def test_poisson_noise_of_uneven_depth(layout):
    warns_once("No signal was found", layout(log_normalize(counts(400, 600, n_types=1)[0])))


def test_few_cells(layout, flavor):
    warns_once("20 cells allow at most 19.*n_comps", layout(planted(20)), flavor=flavor)


def test_two_cells(flavor):
    assert warns_once("components", planted(2), flavor=flavor).scores.shape == (2, 1)


@pytest.mark.parametrize("rank", [1, 4])
def test_low_rank(layout, flavor, rank):
    rng = np.random.default_rng(0)
    values = (rng.standard_normal((100, rank)) @ rng.standard_normal((rank, 80))).astype(np.float32)
    assert warns_once(f"rank {rank}.*n_comps={rank}", layout(values), flavor=flavor).scores.shape == (100, rank)
    with pytest.raises(ValueError, match=f"at most {rank}"):
        decompose(layout(values), rank + 1, flavor=flavor)


def test_two_causes_share_one_warning():
    warns_once("as they are: counts.*30 cells", counts(30)[0], flavor="paper")
