"""Ranking by groups, gene weights, the user's subspaces and the score alone. The theorems are in `test_theorems`."""

import anndata as ad
import numpy as np
import pytest
from scipy import stats
from sklearn.decomposition import KernelPCA

import oracle
from helpers import assert_close, planted
from smssvd_sc import decompose, tl


def with_groups(n_groups):
    data, groups = planted(), np.arange(120) % n_groups
    data[:, 100:120] += 0.5 * (groups[:, None] == np.arange(20) % n_groups)
    return data, groups


@pytest.mark.parametrize("n_groups", [2, 3])
def test_groups_rank_genes_by_the_f_statistic(flavor, n_groups):
    data, groups = with_groups(n_groups)
    adata = ad.AnnData(data, obs={"group": groups})
    tl.smssvd(adata, flavor=flavor, groupby="group")
    level = np.sqrt(stats.f_oneway(*(data[groups == g] for g in range(n_groups))).statistic)
    selected, summary = adata.varm["smssvd_selected"][:, 0], adata.uns["smssvd"]
    np.testing.assert_array_equal(selected, level / level.max() >= summary["signals"]["threshold"][0] - 1e-9)
    assert selected[100:120].sum() >= 0.85 * selected.sum()
    assert summary["signals"]["n_dims"][0] == n_groups - 1
    assert summary["signals"]["noise_ratio"][0] > 1
    assert summary["params"]["null"] == "permutation"


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("spread", [0, 0.5])
def test_random_labels_on_noise_are_no_signal(flavor, seed, spread):
    rng = np.random.default_rng(seed)
    noise = rng.standard_normal((60, 1000)) * rng.lognormal(0, spread, 1000)
    with pytest.warns(UserWarning, match="No signal"):
        result = decompose(noise, flavor=flavor, groups=rng.integers(2, size=60), max_genes=200)
    assert result.signals[0].projection_score < 0.05


def test_a_strong_signal_unrelated_to_the_labels_is_not_credited_to_them(flavor):
    with pytest.warns(UserWarning, match="No signal"):
        decompose(planted(), flavor=flavor, groups=np.arange(120) % 2, n_resamples=3)


def test_the_null_allows_for_the_labels_having_chosen_the_genes():
    noise, groups = np.random.default_rng(0).standard_normal((60, 1000)), np.arange(60) % 2
    table = tl.projection_score(ad.AnnData(noise, obs={"g": groups}), groupby="g", max_dim=1, max_genes=100)
    assert table.query("n_genes >= 30")["projection_score"].abs().max() < 0.02
    chosen = np.argsort(-np.abs(stats.ttest_ind(noise[groups == 0], noise[groups == 1]).statistic))[:50]
    assert tl.projection_score(ad.AnnData(noise[:, chosen]), thresholds=0, max_dim=1)["projection_score"][0] > 0.05


def test_gene_weights_steer_the_choice_but_not_the_loadings(flavor):
    data = planted()
    adata = ad.AnnData(data, var={"w": np.where(np.arange(200) < 15, 0.0, 2.0)})
    tl.smssvd(adata, 1, flavor=flavor, gene_weights="w")
    scores, loadings = adata.obsm["X_smssvd"][:, 0], adata.varm["smssvd_loadings"][:, 0]
    assert adata.varm["smssvd_selected"][20:40].sum() >= 0.9 * adata.varm["smssvd_selected"].sum()
    assert not adata.varm["smssvd_projection"][:15].any()
    assert_close(loadings, data.T @ scores / np.linalg.norm(data.T @ scores), 1e-4)


def test_linear_kernel_pca_as_the_chooser_gives_the_svd(layout):
    def kernel_pca(residual, max_dim):
        return KernelPCA(min(2, max_dim), eigen_solver="dense").fit_transform(residual)

    data = planted()
    result = decompose(layout(data), 5, flavor="paper", subspace=kernel_pca)
    assert [signal.n_dims for signal in result.signals] == [2, 2, 1]
    assert_close(result.singular_values, np.linalg.svd(data - data.mean(axis=0), compute_uv=False)[:5])


def test_a_chooser_stops_with_none():
    answers = iter([planted()[:, :3], None])
    assert decompose(planted(), subspace=lambda *_: next(answers)).scores.shape == (120, 3)


@pytest.mark.parametrize(
    ("answer", "message"),
    [(None, "at once"), (np.ones((7, 1)), "120 rows"), (np.full(120, np.nan), "NaN"), (np.ones(120), "orthogonal")],
)
def test_a_bad_subspace_is_named(answer, message):
    with pytest.raises(ValueError, match=message):
        decompose(planted(), 2, subspace=lambda *_: answer)


def test_projection_score_of_a_subset():
    adata = ad.AnnData(planted())
    table = tl.projection_score(adata, adata.var_names[10:30], max_dim=4)
    subset = adata.X[:, 10:30] - adata.X[:, 10:30].mean(axis=0)
    expected = oracle.alphas(subset, 4) - oracle.permutation_null(np.random.default_rng(0), 50)(subset, 4)
    assert table["n_dims"].tolist() == [1, 2, 3, 4]
    assert (table["n_genes"] == 20).all()
    np.testing.assert_allclose(table["projection_score"], expected, atol=0.005)


def test_projection_score_over_thresholds_peaks_at_the_first_signal():
    table = tl.projection_score(ad.AnnData(planted()), max_dim=3)
    best, first = table.loc[table["projection_score"].idxmax()], decompose(planted(), 3, flavor="paper").signals[0]
    assert table["threshold"].nunique() == 100
    assert tuple(best) == pytest.approx((first.threshold, first.n_genes, first.n_dims, first.projection_score))
