"""Judge neighbour graphs without labels, and find the resolution at which Leiden gives as many clusters as on PCA.

Three quarters of the reads build the graph. The other quarter, log-normalised, is predicted by its mean in each cell's
neighbours, and the figure is the correlation of the two over all cells and genes: on log values, and on standardised
genes. Only genes in 5% of the cells count. Leiden runs on scanpy's graph of all reads.
"""

import argparse
import warnings
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import scanpy as sc
import scipy.sparse as sp
from sklearn.metrics import adjusted_rand_score
from sklearn.neighbors import kneighbors_graph

from quality import METHODS, prepare

RESOLUTIONS, COMPARED = (0.3, 0.4, 0.5, 0.6, 0.8, 1.0), ("smssvd", "hvg+pca", "hvg+scale+pca")


def held_out(counts: Any) -> dict[tuple[str, str], float]:
    first = counts.copy()
    first.data = np.random.default_rng(0).binomial(counts.data.astype(int), 0.75).astype(np.float32)
    rest = prepare(sc.AnnData((counts - first)[:, counts.getnnz(0) > 0.05 * counts.shape[0]]), None).X.toarray()
    rest -= rest.mean(axis=0)
    first.eliminate_zeros()
    adata, figures = prepare(sc.AnnData(first), None), {}
    for method in COMPARED:
        predicted = kneighbors_graph(METHODS[method](adata), 15).astype(np.float32) @ rest
        for scale, unit in (("log", 1), ("standardised", rest.std(axis=0))):
            figures[scale, method] = np.corrcoef((predicted / unit).ravel(), (rest / unit).ravel())[0, 1]
    return figures


def clusters(adata: sc.AnnData) -> dict[tuple[str, str], float]:
    figures = {}
    for method, resolutions in (("hvg+pca", (1.0,)), ("smssvd", RESOLUTIONS)):
        graph = sc.AnnData(obs=adata.obs[[]], obsm={"scores": METHODS[method](adata)})
        sc.pp.neighbors(graph, use_rep="scores", transformer="sklearn")
        for resolution in resolutions:
            sc.tl.leiden(graph, resolution, flavor="igraph", n_iterations=2)
            figures["clusters", f"{method} {resolution}"] = graph.obs["leiden"].nunique()
            figures["ARI", f"{method} {resolution}"] = adjusted_rand_score(adata.obs["label"], graph.obs["leiden"])
    return figures


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("files", type=Path, nargs="+", help='h5ad files of counts, with obs["label"]')
    warnings.simplefilter("ignore")
    rows = {}
    for path in parser.parse_args().files:
        adata = sc.read_h5ad(path)
        rows[path.stem] = held_out(sp.csr_matrix(adata.X, dtype=np.float32)) | clusters(prepare(adata, None))
    table = pd.DataFrame(rows).T
    table.loc["mean"] = table.mean()
    for measure in table.columns.unique(0):
        print(f"\n{measure}\n{table[measure].round(3).to_string()}")


if __name__ == "__main__":
    main()
