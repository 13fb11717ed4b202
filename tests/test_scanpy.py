"""Scanpy's own tools on our result. Their deprecation warnings are theirs."""

from importlib.util import find_spec

import matplotlib.pyplot as plt
import numpy as np
import pytest
import scanpy as sc
from sklearn.metrics import adjusted_rand_score

from helpers import assert_close, cells, counts, purity
from smssvd_sc import get, pl, tl

pytestmark = [pytest.mark.filterwarnings("ignore"), pytest.mark.xdist_group("umap")]


def test_neighbours_umap_tsne_and_leiden(adata):
    tl.smssvd(adata)
    sc.pp.neighbors(adata, use_rep="X_smssvd")
    sc.tl.umap(adata)
    sc.tl.tsne(adata, use_rep="X_smssvd")
    sc.tl.leiden(adata, resolution=0.1, flavor="igraph", n_iterations=2)
    assert "X_pca" not in adata.obsm
    assert adjusted_rand_score(adata.obs["type"], adata.obs["leiden"]) > 0.95
    for basis in ("X_umap", "X_tsne"):
        assert purity(adata.obsm[basis], adata.obs["type"].to_numpy()).mean() > 0.95


def test_the_classic_tutorial_with_only_its_pca_swapped():
    adata = cells(n_cells=300, n_genes=600)
    adata.X = counts(300, 600)[0].astype(np.float32)
    sc.pp.calculate_qc_metrics(adata, percent_top=None, inplace=True)
    sc.pp.normalize_total(adata, target_sum=1e4)
    sc.pp.log1p(adata)
    sc.pp.highly_variable_genes(adata, n_top_genes=200)
    adata.raw = adata
    adata = adata[:, adata.var["highly_variable"]].copy()
    sc.pp.regress_out(adata, ["total_counts"])
    sc.pp.scale(adata, max_value=10)
    tl.smssvd(adata, key_added="pca")
    sc.pl.pca_loadings(adata, show=False)
    sc.pp.neighbors(adata, n_neighbors=10, n_pcs=40)
    sc.tl.leiden(adata, resolution=0.3, flavor="igraph", n_iterations=2)
    sc.tl.paga(adata)
    sc.pl.paga(adata, plot=False)
    sc.tl.umap(adata, init_pos="paga")
    assert adjusted_rand_score(adata.obs["type"], adata.obs["leiden"]) > 0.95
    assert purity(adata.obsm["X_umap"], adata.obs["type"].to_numpy()).mean() > 0.95


@pytest.mark.parametrize("batch_key", [None, "type"])
def test_the_stand_in_has_scanpys_variances_and_needs_no_key(adata, batch_key):
    own = tl.smssvd(adata, 50, batch_key=batch_key, copy=True)
    tl.smssvd(adata, key_added="pca", batch_key=batch_key)
    tl.annotate(adata)
    stored, variance = adata.uns["pca"], adata.obsm["X_pca"].var(axis=0, ddof=1)
    np.testing.assert_allclose(stored["variance"], variance, rtol=1e-4)
    np.testing.assert_allclose(
        stored["variance_ratio"] / variance, stored["variance_ratio"][0] / variance[0], rtol=1e-4
    )
    assert stored["variance_ratio"].sum() < 1
    assert get.signals(adata).equals(get.signals(own))


@pytest.mark.parametrize("options", [{"batch_key": np.arange(240) // 120}, {"layer": "counts"}])
def test_ingest_fails_where_it_would_misplace_cells(adata, options):
    adata.layers["counts"] = counts()[0]
    tl.smssvd(adata, key_added="pca", **options)
    sc.pp.neighbors(adata)
    with pytest.raises((KeyError, ValueError), match=r"use_highly_variable|tl\.project"):
        sc.tl.ingest(cells(), adata, embedding_method="pca")


@pytest.mark.skipif(not find_spec("hv_anndata"), reason="it needs scanpy 1.13 with its extra scanpy2")
def test_the_preset_of_scanpy_2(adata):
    with sc.settings.preset.override(sc.Preset.ScanpyV2Preview):
        tl.smssvd(adata, key_added="pca")
        assert sc.get.pca(adata).n_vars == 50
        assert pl.biplot(adata, show=False).collections
    tl.smssvd(adata, 3, key_added="pca")
    assert "pca" not in adata.obsm


@pytest.mark.parametrize("n_comps", [None, 40])
def test_a_pca_script_runs_unchanged(adata, n_comps):
    tl.smssvd(adata, n_comps, key_added="pca")
    scores = adata.obsm["X_pca"].copy()
    sc.pp.neighbors(adata, n_pcs=n_comps)
    sc.tl.tsne(adata)
    sc.tl.dendrogram(adata, "type")
    sc.pl.pca(adata, color="type", annotate_var_explained=True, show=False)
    sc.pl.pca_loadings(adata, components=[1, 2], show=False)
    sc.pl.pca_variance_ratio(adata, show=False)
    assert len(plt.get_fignums()) == 3
    np.testing.assert_array_equal(adata.obsm["X_pca"], scores)  # scanpy did not fall back to its PCA
    assert get.signals(adata, key="pca")["n_dims"].sum() == scores.shape[1]


@pytest.mark.parametrize("mask_var", [None, "highly_variable"])
def test_ingesting_the_reference_returns_its_scores(adata, mask_var):
    adata.var["highly_variable"] = np.arange(300) < 200
    query = adata.copy()
    tl.smssvd(adata, key_added="pca", mask_var=mask_var)
    sc.pp.neighbors(adata)
    sc.tl.ingest(query, adata, embedding_method="pca")
    assert_close(query.obsm["X_pca"], adata.obsm["X_pca"], 1e-4)
