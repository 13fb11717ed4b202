import anndata as ad
import numpy as np
import pandas as pd
import pytest

from helpers import assert_close, cells, counts, keys_of
from smssvd_sc import get, pl, tl


def test_the_training_cells_get_their_scores(layout, fitted):
    columns = np.random.default_rng(0).permutation(300)
    query = ad.AnnData(layout(np.hstack([fitted.X.toarray()[:, columns], np.full((240, 2), np.nan)])))
    query.var_names = [*fitted.var_names[columns], "extra", "extra"]
    tl.project(query, fitted[:10])
    assert_close(query.obsm["X_smssvd"], fitted.obsm["X_smssvd"])


def test_one_cell_with_another_key_and_a_copy(adata):
    reference = tl.smssvd(adata, flavor="paper", n_comps=3, key_added="k", copy=True)
    projected = tl.project(adata[5], reference, key="k", copy=True)
    assert_close(projected.obsm["k"], reference.obsm["k"][[5]])
    assert not adata.obsm


def test_missing_genes_sit_at_the_mean(adata, fitted):
    filled = adata.X.toarray()
    filled[:, 290:] = fitted.var["smssvd_mean"].iloc[290:]
    query = adata[:, :290].copy()
    with pytest.warns(UserWarning, match="10 genes of the reference are missing"):
        tl.project(query, fitted)
    expected = (filled - fitted.var["smssvd_mean"].to_numpy()) @ fitted.varm["smssvd_projection"]
    assert_close(query.obsm["X_smssvd"], expected)


def test_replacing_another_results_scores_replaces_the_rest_of_it(fitted):
    query = tl.smssvd(cells(seed=1), copy=True)
    tl.project(query, fitted, key_added="mapped")
    assert "smssvd" in query.uns
    tl.project(query, fitted)
    pd.testing.assert_frame_equal(get.signals(query), get.signals(fitted))
    pd.testing.assert_frame_equal(get.scores(query), get.scores(query, key="mapped"))
    tl.smssvd(query)
    assert keys_of(query)["obs"] == [
        "mapped_n_detected",
        "mapped_novelty",
        "mapped_run",
        "smssvd_n_detected",
        "smssvd_run",
        "type",
    ]


@pytest.mark.filterwarnings("ignore::PendingDeprecationWarning", "ignore::DeprecationWarning", "ignore:10 genes")
def test_new_cells_have_the_references_tables_and_plots(adata, fitted):
    query = adata[:80, 289::-1].copy()
    tl.project(query, fitted)
    assert get.programs(query)["genes"].tolist() == get.programs(fitted)["genes"].tolist()
    # The later signals are noise, to which the missing genes add as much as any.
    for table in (get.activity, lambda own: get.scores(own, 0), lambda own: get.denoised(own, genes=["g1", "g25"])):
        pd.testing.assert_frame_equal(table(query), table(fitted)[:80], atol=0.2)
    assert pl.dotplot(query, "type", programs=True, show=False) is not None
    with pytest.raises(ValueError, match="290 of the 300 genes"):
        tl.project(adata, query)


def test_genes_are_matched_by_symbols(adata, fitted):
    adata.var["symbol"], adata.var_names = adata.var_names, [f"ID{j}" for j in range(300)]
    assert_close(
        tl.project(adata[:, ::-1], fitted, gene_symbols="symbol", copy=True).obsm["X_smssvd"], fitted.obsm["X_smssvd"]
    )
    with pytest.raises(KeyError, match="neither object has a column 'nope'"):
        tl.project(adata, fitted, gene_symbols="nope")


@pytest.mark.parametrize("batch_key", [None, np.arange(240) // 120])
def test_a_reference_is_saved_without_its_cells(adata, tmp_path, batch_key):
    reference = tl.smssvd(adata, batch_key=batch_key, copy=True)
    reference[:0].write_h5ad(tmp_path / "reference.h5ad")
    whole, small = (tl.project(adata, own, copy=True) for own in (reference, ad.read_h5ad(tmp_path / "reference.h5ad")))
    np.testing.assert_array_equal(small.obsm["X_smssvd"], whole.obsm["X_smssvd"])
    pd.testing.assert_frame_equal(small.obs, whole.obs)


def test_unmeasured_genes_that_were_filled_with_zeros_are_noticed(adata, fitted):
    sorted_sample = adata[adata.obs["type"] == "0"].copy()
    sorted_sample.X = sorted_sample.X.toarray() * (np.arange(300) // 20 != 1)  # lacks another type's markers
    tl.project(sorted_sample, fitted)
    adata.X = adata.X.toarray() * (np.arange(300) % 8 > 0)
    with pytest.warns(UserWarning, match="zero in every new cell.*count as missing"):
        tl.project(adata, fitted)
    with pytest.warns(UserWarning, match="are missing"):
        dropped = tl.project(adata[:, np.arange(300) % 8 > 0], fitted, copy=True)
    assert_close(adata.obsm["X_smssvd"], dropped.obsm["X_smssvd"], 1e-4)


def test_another_scale_is_brought_to_a_reference_of_uneven_totals():
    raw = counts()[0] * np.random.default_rng(0).lognormal(0, 1, (240, 1))
    reference = tl.smssvd(ad.AnnData(np.log1p(raw)), copy=True)
    tl.project(ad.AnnData(np.log1p(raw[:100])), reference)
    with pytest.warns(UserWarning, match="their median total"):
        new = tl.project(ad.AnnData(np.log1p(10 * raw)), reference, copy=True)
    even = np.log1p(raw / raw.sum(axis=1, keepdims=True) * np.median(raw.sum(axis=1)))
    assert_close(new.obsm["X_smssvd"], tl.project(ad.AnnData(even), reference, copy=True).obsm["X_smssvd"], 0.2)


def test_repeated_names_match_only_in_the_same_order(adata, fitted):
    adata.var_names = fitted.var_names = ["twin", "twin", *fitted.var_names[2:]]
    tl.project(adata, fitted)
    assert_close(adata.obsm["X_smssvd"], fitted.obsm["X_smssvd"])
    adata.var_names = adata.var_names[::-1]
    with pytest.raises(ValueError, match=r"'twin'.*make_unique"):
        tl.project(adata, fitted)


def test_follows_the_layer_of_the_reference(adata):
    adata.layers["log"], adata.X = adata.X, counts()[0]
    tl.smssvd(adata, layer="log")
    assert_close(tl.project(adata[:50], adata, copy=True).obsm["X_smssvd"], adata.obsm["X_smssvd"][:50])
    adata.X = adata.X[::-1]
    assert_close(tl.project(adata, adata, layer="X", copy=True).obsm["X_smssvd"], adata.obsm["X_smssvd"][::-1], 1e-4)


def test_says_why_it_cannot(adata, fitted):
    with pytest.raises(ValueError, match="100 of the 300 genes"):
        tl.project(adata, fitted[:, :100])
    with pytest.raises(ValueError, match="name genes alike"):
        tl.project(ad.AnnData(adata.X), fitted)
    adata.X.data[0] = np.nan
    with pytest.raises(ValueError, match=f"NaN.*'g{adata.X.indices[0]}'"):
        tl.project(adata, fitted)
    assert not adata.obsm


def test_the_papers_flavor_knows_its_own_scale_though_it_selects_few_genes():
    adata = ad.AnnData(np.log1p(counts()[0]))
    tl.smssvd(adata, 2, flavor="paper")
    assert_close(tl.project(adata, adata, copy=True).obsm["X_smssvd"], adata.obsm["X_smssvd"], 1e-5)
