"""How many programs of one half of a cohort come back in the other, beside NMF on each sample.

The file holds counts, with the patient in `obs["batch"]`. Patients are dealt into halves. A program
replicates if a third of its 30 top genes, and at least four, are among those of a program of the other half. NMF finds
4 to 9 factors in each patient, on 2,000 variable genes. They are clustered into 10, 20 or 30 meta-programs by their
loadings, as GeneNMF does.
"""

import argparse
import warnings
from collections.abc import Callable
from itertools import combinations
from pathlib import Path

import numpy as np
import pandas as pd
import scanpy as sc
from scipy.cluster.hierarchy import fcluster, linkage
from sklearn.decomposition import NMF

import smssvd_sc
from quality import prepare

N_TOP, FEWEST_CELLS = 30, 50


def within(adata: sc.AnnData) -> dict[str, pd.DataFrame]:
    smssvd_sc.tl.smssvd(adata, within="batch")
    return {"within": smssvd_sc.get.programs(adata)}


def pooled(adata: sc.AnnData) -> dict[str, pd.DataFrame]:
    smssvd_sc.tl.smssvd(adata)
    return {"pooled": smssvd_sc.get.programs(adata, sample_key="batch").rename(columns={"n_samples": "shared_by"})}


def meta_programs(adata: sc.AnnData) -> dict[str, pd.DataFrame]:
    adata = adata[:, sc.pp.highly_variable_genes(adata, n_top_genes=2000, inplace=False)["highly_variable"]]
    factors, patients = [], []
    for patient, rows in adata.obs.groupby("batch", observed=True).indices.items():
        for rank in range(4, 10) if len(rows) >= FEWEST_CELLS else ():
            loadings = NMF(rank, init="nndsvd", tol=1e-2).fit(adata.X[rows]).components_ + 1e-12
            # A gene counts for the factor that has most of it, or the best expressed genes would lead them all.
            specific = loadings * (loadings / loadings.sum(axis=0)) ** 2
            factors.append(specific / np.linalg.norm(specific, axis=1, keepdims=True))
            patients += [patient] * rank
    every, tables = np.vstack(factors), {}
    tree = linkage(every, "ward")
    for size in (10, 20, 30):
        clusters = pd.Series(patients).groupby(fcluster(tree, size, "maxclust"))
        genes = [list(adata.var_names[np.argsort(-every[rows].mean(axis=0))]) for rows in clusters.indices.values()]
        tables[f"NMF, {size}"] = pd.DataFrame({"genes": genes, "shared_by": clusters.nunique().to_numpy()})
    return tables


def figures(table: pd.DataFrame, other: pd.DataFrame) -> dict[str, float]:
    tops, others = ([set(genes[:N_TOP]) for genes in half["genes"]] for half in (table, other))
    replicates = np.array([any(len(a & b) >= max(4, min(len(a), len(b)) / 3) for b in others) for a in tops])
    is_shared = table["shared_by"].to_numpy() >= 2
    counts = len(table), replicates.sum(), is_shared.sum(), (replicates & is_shared).sum()
    return dict(zip(("programs", "replicate", "called shared", "both"), counts, strict=True))


def splits(patients: np.ndarray, rng: np.random.Generator) -> list[list[str]]:
    """Return the first patient's half in each different split, in random order."""
    halves = [[patients[0], *others] for others in combinations(patients[1:], len(patients) // 2 - 1)]
    return [halves[i] for i in rng.permutation(len(halves))]


METHODS: list[Callable[[sc.AnnData], dict[str, pd.DataFrame]]] = [within, pooled, meta_programs]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("files", type=Path, nargs="+")
    parser.add_argument("--splits", type=int, default=3)
    args, rng = parser.parse_args(), np.random.default_rng(1)
    warnings.simplefilter("ignore")
    for path in args.files:
        adata, rows = prepare(sc.read_h5ad(path), None), []
        for patients in splits(adata.obs["batch"].astype(str).unique(), rng)[: args.splits]:
            is_first = adata.obs["batch"].isin(patients)
            halves = [adata[is_first].copy(), adata[~is_first].copy()]
            for half in halves:
                sc.pp.filter_genes(half, min_cells=3)
            for one, other in (map(method, halves) for method in METHODS):
                rows += [
                    {"method": name, **figures(a[name], b[name])}
                    for name in one
                    for a, b in ((one, other), (other, one))
                ]
        table = pd.DataFrame(rows).groupby("method", sort=False).mean()
        print(f"{path.stem}\n{table.assign(precision=table['both'] / table['called shared']).round(2)}", flush=True)


if __name__ == "__main__":
    main()
