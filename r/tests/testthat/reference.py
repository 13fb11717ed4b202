"""Decompose the matrix of the R tests in Python."""

import sys
from pathlib import Path

import anndata as ad
import h5py
import numpy as np
import pandas as pd

import smssvd_sc

folder = Path(sys.argv[1])
genes = (folder / "genes.txt").read_text(encoding="utf-8").splitlines()
adata = ad.AnnData(np.fromfile(folder / "values.bin").reshape(-1, len(genes)))
adata.obs_names, adata.var_names = [f"c{i + 1}" for i in range(adata.n_obs)], genes
smssvd_sc.tl.smssvd(adata, dtype="float64")
smssvd_sc.tl.smssvd(adata, 1, key_added="one")
smssvd_sc.tl.smssvd(adata, 3, flavor="paper", key_added="pca")
smssvd_sc.tl.smssvd(adata, batch_key=np.arange(adata.n_obs) // 75, dtype="float64", key_added="blocked")
adata.obsm["blocked"].tofile(folder / "blocked.bin")
smssvd_sc.get.genes(adata).to_csv(folder / "genes.csv", index=False)
smssvd_sc.get.programs(adata).drop(columns="genes").to_csv(folder / "programs.csv")
smssvd_sc.get.activity(adata, key="blocked").to_csv(folder / "activity.csv")
adata.obsm["X_smssvd"].tofile(folder / "scores.bin")
adata.write_h5ad(folder / "result.h5ad")

query = ad.AnnData(adata.X[:60], adata.obs[:60][[]], adata.var[[]])
smssvd_sc.tl.project(query, adata)
query.write_h5ad(folder / "projected.h5ad")
query.obs.to_csv(folder / "novelty.csv")

named = adata.copy()
smssvd_sc.tl.annotate(named, {"second": genes[20:40], "third": genes[40:60]})
smssvd_sc.get.programs(named).to_csv(folder / "annotated.csv")
named.obs["donor"], named.obs["arm"] = np.repeat([101, 107, 1015], 50), np.repeat(["treated", "control"] * 3, 25)
smssvd_sc.tl.compare(named, "arm", sample_key=["donor", "arm"], covariates="donor").to_csv(folder / "compared.csv")

adata.var_names = [f"g_{j + 1}" for j in range(adata.n_vars)]
adata.write_h5ad(folder / "underscores.h5ad")
with h5py.File(folder / "underscores.h5ad", "r+") as file:
    ad.io.write_elem(file["var"], "_index", pd.Categorical(adata.var_names))
