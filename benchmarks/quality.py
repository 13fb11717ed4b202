"""Compare embeddings of labelled h5ad files by neighbour purity, Leiden ARI and recall of a planted rare state.

X holds counts, unless `uns["kind"]` is "tpm" (which is only logged) or anything else (which is used as it is).
"""

import argparse
import random
import warnings
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import igraph
import numpy as np
import pandas as pd
import scanpy as sc
import scipy.sparse as sp
from sklearn.metrics import adjusted_rand_score
from sklearn.neighbors import kneighbors_graph

import smssvd_sc

RESOLUTIONS = np.geomspace(0.02, 3, 12)


def smssvd(adata: sc.AnnData, flavor: Any = "refined") -> Any:
    return smssvd_sc.decompose(adata.X, flavor=flavor).scores


def variable_genes(adata: sc.AnnData) -> sc.AnnData:
    return adata[:, sc.pp.highly_variable_genes(adata, n_top_genes=2000, inplace=False)["highly_variable"]].copy()


def weighted_pca(adata: sc.AnnData) -> Any:
    """Take our noise weights and our number of components, and nothing else of ours, as a control."""
    result = smssvd_sc.decompose(adata.X)
    return sc.pp.pca(sp.csr_matrix(adata.X) @ sp.diags(result.weight), result.scores.shape[1])


METHODS: dict[str, Callable[[sc.AnnData], Any]] = {
    "smssvd": smssvd,
    "hvg+pca": lambda adata: sc.pp.pca(variable_genes(adata).X),
    "hvg+scale+pca": lambda adata: sc.pp.pca(sc.pp.scale(variable_genes(adata).X, max_value=10)),
    "hvg+pca15": lambda adata: sc.pp.pca(variable_genes(adata).X, 15),
    "hvg+scale+pca15": lambda adata: sc.pp.pca(sc.pp.scale(variable_genes(adata).X, max_value=10), 15),
    "weighted-pca": weighted_pca,
    "paper": partial(smssvd, flavor="paper"),
    "pca": lambda adata: sc.pp.pca(adata.X),
}
DEFAULT_METHODS = list(METHODS)[:-2]


def prepare(adata: sc.AnnData, then: str | None) -> sc.AnnData:
    kind = adata.uns.get("kind", "counts")
    adata.X = adata.X.astype(np.float32)
    if kind in {"counts", "tpm"}:
        sc.pp.filter_genes(adata, min_cells=3)
        adata.obs["total"] = np.asarray(adata.X.sum(axis=1)).ravel()
        if kind == "counts":
            sc.pp.normalize_total(adata)
        sc.pp.log1p(adata)
    if then in {"hvg-scale", "hvg-regress-scale"}:
        adata = variable_genes(adata)
    if then == "hvg-regress-scale":
        sc.pp.regress_out(adata, "total")
    if then:
        sc.pp.scale(adata, max_value=10)
        adata.X = np.nan_to_num(adata.X)  # scanpy can give NaN for a nearly constant gene
    return adata


def plant_state(adata: sc.AnnData, args: argparse.Namespace, rng: np.random.Generator) -> None:
    """Add Poisson counts to some weakly expressed genes in a few cells, and mark those cells."""
    means = np.asarray(adata.X.mean(axis=0)).ravel()
    genes = rng.permutation(np.flatnonzero((means > 0.01) & (means < 0.1)))[: args.state_genes]
    cells = rng.permutation(adata.n_obs)[: int(args.state_share * adata.n_obs)]
    rows, columns = (grid.ravel() for grid in np.meshgrid(cells, genes))
    extra = sp.csr_matrix((rng.poisson(args.state_counts, len(rows)), (rows, columns)), adata.shape)
    adata.X = sp.csr_matrix(adata.X) + extra
    adata.obs["planted"] = np.isin(np.arange(adata.n_obs), cells)


def agreement(graph: Any, labels: Any) -> pd.Series:
    """For each label, the share of its cells' neighbours that carry it too."""
    cell, neighbour = graph.nonzero()
    return pd.Series(labels[cell] == labels[neighbour]).groupby(labels[cell]).mean()


def best_ari(graph: Any, labels: Any, seed: int) -> float:
    random.seed(seed)
    network = igraph.Graph(len(labels), np.transpose(graph.nonzero()).tolist())
    partitions = [network.community_leiden("modularity", resolution=resolution) for resolution in RESOLUTIONS]
    return max(adjusted_rand_score(labels, partition.membership) for partition in partitions)


def evaluate(adata: sc.AnnData, embedding: Any, label: str) -> dict[str, float]:
    graph = kneighbors_graph(embedding, 15 if adata.n_obs > 400 else 7)
    if "planted" in adata.obs:
        return {"recall": agreement(graph, adata.obs["planted"].to_numpy()).loc[True]}
    labels = pd.factorize(adata.obs[label])[0]
    ari = float(np.mean([best_ari(graph, labels, seed) for seed in range(3)]))
    return {"purity": agreement(graph, labels).mean(), "ARI": ari, "components": embedding.shape[1]}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("files", type=Path, nargs="+")
    parser.add_argument("--label", default="label", help="the column of obs that holds the labels")
    parser.add_argument("--methods", nargs="+", choices=METHODS, default=DEFAULT_METHODS)
    parser.add_argument("--seeds", type=int, nargs="+", default=[0], help="for subsampling and planting; averaged")
    parser.add_argument("--subsample", type=float, default=1.0, help="the share of cells to keep")
    parser.add_argument("--then", choices=["scale", "hvg-scale", "hvg-regress-scale"], help="preprocess further")
    parser.add_argument("--rare", action="store_true", help="plant a rare state in the counts and report its recall")
    parser.add_argument("--state-share", type=float, default=0.01)
    parser.add_argument("--state-genes", type=int, default=20)
    parser.add_argument("--state-counts", type=float, default=1.5)
    args = parser.parse_args()
    warnings.simplefilter("ignore")

    rows = []
    for path in args.files:
        for seed in args.seeds:
            adata, rng = sc.read_h5ad(path), np.random.default_rng(seed)
            adata = adata[np.sort(rng.permutation(adata.n_obs)[: int(args.subsample * adata.n_obs)])].copy()
            if args.rare:
                plant_state(adata, args, rng)
            adata = prepare(adata, args.then)
            rows += [
                {"data": path.stem, "method": m, **evaluate(adata, METHODS[m](adata), args.label)} for m in args.methods
            ]
    results = pd.DataFrame(rows)
    for measure in results.columns[2:]:
        table = results.pivot_table(measure, "data", "method")[args.methods]
        table.loc["mean"] = table.mean()
        print(f"\n{measure}\n{table.round(3).to_string()}")


if __name__ == "__main__":
    main()
