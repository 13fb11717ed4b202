"""Decompose the matrix of the R tests in Python."""

import sys
from pathlib import Path

import anndata as ad
import numpy as np

import smssvd_sc

folder = Path(sys.argv[1])
genes = (folder / "genes.txt").read_text(encoding="utf-8").splitlines()
adata = ad.AnnData(np.fromfile(folder / "values.bin").reshape(-1, len(genes)))
adata.obs_names, adata.var_names = [f"c{i + 1}" for i in range(adata.n_obs)], genes
smssvd_sc.tl.smssvd(adata, dtype="float64")
smssvd_sc.tl.smssvd(adata, 1, key_added="one")
smssvd_sc.tl.smssvd(adata, 3, flavor="paper", key_added="pca")
adata.obsm["X_smssvd"].tofile(folder / "scores.bin")
adata.write_h5ad(folder / "result.h5ad")
