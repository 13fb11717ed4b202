"""Scanpy's own tools on our result. Their deprecation warnings are theirs."""

import matplotlib.pyplot as plt
import numpy as np
import pytest
import scanpy as sc
from sklearn.metrics import adjusted_rand_score

from helpers import assert_close, cells, purity
from smssvd_sc import get, tl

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


def test_neighbours_of_so_many_cells_that_scanpy_approximates_them():
    adata = cells(n_cells=8_300, n_genes=100)
    tl.smssvd(adata)
    sc.pp.neighbors(adata, use_rep="X_smssvd")
    cell, neighbour = adata.obsp["distances"].nonzero()
    assert np.mean(cell % 3 == neighbour % 3) > 0.99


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
