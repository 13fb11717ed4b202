"""How often `tl.compare` is wrong on real donors who do not differ in condition.

The file holds counts, with the donor in `obs["batch"]` and the cell type in `obs["label"]`. Each study calls a random
half of the donors patients. `depleted` keeps a tenth of the patients' cells, `thinned` half of their reads, and
`responding` doubles the top genes of one of the ten largest programs in the cell type that has it most.
"""

import argparse
import warnings
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import scanpy as sc
import scipy.sparse as sp

import smssvd_sc
from programs import log_normalized


def study(fitted: sc.AnnData, counts: Any, kind: str, rng: np.random.Generator) -> dict[str, float]:
    adata, donors = fitted.copy(), fitted.obs["batch"].unique()
    adata.obs["patient"] = patient = adata.obs["batch"].isin(rng.permutation(donors)[: len(donors) // 2]).to_numpy()
    program, changed = int(rng.integers(10)), counts.tocoo(copy=True)
    cell_type = smssvd_sc.get.activity(adata).iloc[:, program].groupby(adata.obs["label"]).mean().idxmax()
    if kind == "depleted":
        adata = adata[~patient | (rng.random(adata.n_obs) < 0.1)].copy()
    elif kind != "unchanged":
        if kind == "thinned":
            changed.data = rng.binomial(changed.data.astype(int), np.where(patient[changed.row], 0.5, 1)).astype("f4")
        else:
            genes = np.array(smssvd_sc.get.programs(adata)["genes"][program][:20], int)
            changed.data[
                (patient & (adata.obs["label"] == cell_type).to_numpy())[changed.row] & np.isin(changed.col, genes)
            ] *= 2
        changed.eliminate_zeros()
        adata.X = log_normalized(changed.tocsr()).X
        smssvd_sc.tl.project(adata, fitted)

    table = smssvd_sc.tl.compare(adata, "patient", sample_key="batch", groupby="label").query("tested")
    findings = table[table["p_adjusted"] < 0.05]
    planted = table[(table["program"] == program) & (table["group"] == cell_type)]
    return {
        "p below 0.05": (table["p_value"] < 0.05).mean(),
        "any finding": len(findings) > 0,
        "findings": len(findings),
        "of those, marked as depth": findings["depth_could_explain"].sum(),
        "planted, p below 0.05": (planted["p_value"] < 0.05).any() if kind == "responding" else np.nan,
        "planted, a finding": (planted["p_adjusted"] < 0.05).any() if kind == "responding" else np.nan,
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("file", type=Path)
    parser.add_argument("--studies", type=int, default=30)
    args = parser.parse_args()
    warnings.simplefilter("ignore")
    real = sc.read_h5ad(args.file)
    counts = sp.csr_matrix(real.X, dtype=np.float32)
    fitted = log_normalized(counts)
    fitted.obs = real.obs[["batch", "label"]]
    smssvd_sc.tl.smssvd(fitted)
    rng, means = np.random.default_rng(0), {}
    for kind in ("unchanged", "depleted", "thinned", "responding"):
        means[kind] = pd.DataFrame([study(fitted, counts, kind, rng) for _ in range(args.studies)]).mean()
    print(pd.DataFrame(means).round(3).to_string())


if __name__ == "__main__":
    main()
