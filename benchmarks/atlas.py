"""Simulate an atlas of many small cell types from a few real ones, and count those that the neighbour graph resolves.

Each type is a real population with 25 genes raised tenfold. It is resolved if 80% of its cells' neighbours share it.
"""

import argparse
import warnings
from pathlib import Path

import numpy as np
import scanpy as sc
import scipy.sparse as sp
from sklearn.neighbors import kneighbors_graph

from quality import METHODS, agreement, prepare


def simulate(real: sc.AnnData, n_cells: int, n_types: int, rng: np.random.Generator) -> sc.AnnData:
    parents = sc.get.aggregate(real, "label", "sum").layers["sum"] + 0.05
    candidates = np.argsort(-(parents / parents.sum(axis=1, keepdims=True)).mean(axis=0))[300:7_000]
    profiles = parents[np.arange(n_types) % len(parents)]
    for profile in profiles:
        profile[rng.permutation(candidates)[:25]] *= 10
    sizes = rng.multinomial(n_cells, (shares := rng.lognormal(0, 0.7, n_types)) / shares.sum())
    depths = np.split(rng.lognormal(np.log(3_000), 0.35, n_cells), np.cumsum(sizes)[:-1])
    counts = [sp.csr_matrix(rng.poisson(np.outer(d, p / p.sum()))) for d, p in zip(depths, profiles, strict=True)]
    return sc.AnnData(sp.vstack(counts, format="csr"), obs={"label": np.repeat(np.arange(n_types), sizes)})


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("file", type=Path, help='an h5ad file of counts, with populations in obs["label"]')
    parser.add_argument("--cells", type=int, default=24_000)
    parser.add_argument("--types", type=int, default=120)
    parser.add_argument("--seed", type=int, default=0)
    args = parser.parse_args()
    warnings.simplefilter("ignore")
    adata = prepare(simulate(sc.read_h5ad(args.file), args.cells, args.types, np.random.default_rng(args.seed)), None)
    for method in ("smssvd", "hvg+pca", "hvg+scale+pca"):
        embedding = METHODS[method](adata)
        resolved = agreement(kneighbors_graph(embedding, 15), adata.obs["label"].to_numpy()) > 0.8
        print(f"{method}: {resolved.sum()} of {args.types} types, with {embedding.shape[1]} components")


if __name__ == "__main__":
    main()
