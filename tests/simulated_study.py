"""Write counts in the shape of the study that notebooks/3_study.ipynb reads, so that its code runs without the data."""

import sys

import anndata as ad
import numpy as np
import pandas as pd
import scanpy as sc
import scipy.sparse as sp

RAISED = {
    "T cells": "CD3D CD3E CD3G CD2 TRAC LCK LAT CD247 IL7R IL32",
    "B cells": "MS4A1 CD79A CD79B CD19 BANK1 CD22 CD37 PAX5 VPREB3",
    "monocytes": "FCN1 LYZ CD14 VCAN S100A9 LST1 CD68 SERPINA1 CTSS MS4A7",
    "stimulated": "ISG15 ISG20 IFI6 IFIT1 IFIT3 MX1 OAS1 RSAD2 LY6E CXCL10",
}


def study(n_cells=1600):
    rng, cell = np.random.default_rng(0), np.arange(n_cells)
    obs = pd.DataFrame(
        {"label": rng.choice(list(RAISED)[:3], n_cells), "batch": [f"d{n}" for n in cell % 8]}, cell.astype(str)
    )
    obs["condition"] = np.where(cell // 8 % 2, "stimulated", "control")
    others = sc.datasets.pbmc68k_reduced().var_names  # the notebook matches its programs with those of these cells
    genes = pd.Index([*" ".join(RAISED.values()).split(), *others]).unique()
    rates = np.tile(rng.lognormal(-1, 0.5, len(genes)), (n_cells, 1))
    for name, raised in RAISED.items():
        rates[:, genes.isin(raised.split())] *= np.where((obs == name).any(axis=1), 8, 0.1)[:, None]
    return ad.AnnData(sp.csr_matrix(rng.poisson(rates)), obs, pd.DataFrame(index=genes))


if __name__ == "__main__":
    study().write_h5ad(sys.argv[1])
