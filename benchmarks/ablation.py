"""Switch off one step of the default flavor at a time, and measure what is lost.

purity, components: means over the files. programs: the activity and gene F1 of programs planted in `--counts`.
types: how many of 120, simulated from `--counts`, the neighbour graph resolves.
"""

import argparse
import warnings
from pathlib import Path
from typing import Any

import numpy as np
import scanpy as sc
import scipy.sparse as sp
from sklearn.neighbors import kneighbors_graph

import atlas
import programs
import smssvd_sc
from quality import agreement, prepare
from switches import CHANGES, without


def purities(adata: sc.AnnData) -> tuple[Any, int]:
    scores = smssvd_sc.decompose(adata.X).scores
    graph = kneighbors_graph(scores, 15 if adata.n_obs > 400 else 7)
    return agreement(graph, adata.obs["label"].to_numpy()), scores.shape[1]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("files", type=Path, nargs="+", help='h5ad files with obs["label"]')
    parser.add_argument("--counts", type=Path, required=True, help="an h5ad file of labelled counts")
    parser.add_argument("--without", nargs="+", choices=CHANGES, default=list(CHANGES))
    args = parser.parse_args()
    warnings.simplefilter("ignore")
    sets, real = [prepare(sc.read_h5ad(path), None) for path in args.files], sc.read_h5ad(args.counts)
    many = prepare(atlas.simulate(real, 24_000, 120, np.random.default_rng(0)), None)
    planted, truths = programs.plant(sp.csr_matrix(real.X, dtype=np.float32), np.random.default_rng(0))
    for step in args.without:
        with without(step):
            by_set = np.array([(by_label.mean(), size) for by_label, size in map(purities, sets)])
            found, n_resolved = programs.smssvd(planted), (purities(many)[0] > 0.8).sum()
        activity, genes = np.mean([programs.recovery(found, *truth) for truth in truths], axis=0)
        print(
            f"{step:26} purity {by_set[:, 0].mean():.3f}, components {by_set[:, 1].mean():.0f}, "
            f"programs {activity:.2f} and {genes:.2f}, types {n_resolved}",
            flush=True,
        )


if __name__ == "__main__":
    main()
