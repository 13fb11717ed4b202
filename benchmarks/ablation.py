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
from smssvd_sc._core import refined
from smssvd_sc._core.refined.constants import Constants

WITHOUT: dict[str, dict[str, Any]] = {
    "nothing": {},
    "gene weights": {"weigh_genes": False},
    "balancing": {"balance_cells": False},
    "least noise": {"least_noise": 0},
    "tail correction": {"tail_z": np.inf},
    "vouching": {"certain_z": np.inf},
    "later broad rounds": {"broad_yield": np.inf},
    "narrow rounds": {"narrow_candidates": 0},
    "later narrow rounds": {"narrow_yield": np.inf},
    "detection in seeds": {"well_detected": 1e-9},
    "least promise": {"least_seed_score": 0},
    "votes on drafts": {"candidate_reweightings": 0},
    "final votes": {"final_reweightings": 0},
    "least say": {"least_weight": 0},
    "cap on genes": {"fewest_genes": 1},
    "cap on cells": {"fewest_cells": 1},
    "genes to agree": {"fewest_genes_to_agree": 2},
    "crowding": {"most_crowding": np.inf},
    "shared reads": {"follower_evidence": 0},
    "chance discount": {"discount_chance": False},
    "depth": {"depth_power": 0},
    "rarity": {"state_cells": np.inf},
}


def purities(adata: sc.AnnData) -> tuple[Any, int]:
    scores = smssvd_sc.decompose(adata.X).scores
    graph = kneighbors_graph(scores, 15 if adata.n_obs > 400 else 7)
    return agreement(graph, adata.obs["label"].to_numpy()), scores.shape[1]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("files", type=Path, nargs="+", help='h5ad files with obs["label"]')
    parser.add_argument("--counts", type=Path, required=True, help="an h5ad file of labelled counts")
    parser.add_argument("--without", nargs="+", choices=WITHOUT, default=list(WITHOUT))
    args = parser.parse_args()
    warnings.simplefilter("ignore")
    sets, real = [prepare(sc.read_h5ad(path), None) for path in args.files], sc.read_h5ad(args.counts)
    many = prepare(atlas.simulate(real, 24_000, 120, np.random.default_rng(0)), None)
    planted, truths = programs.plant(sp.csr_matrix(real.X, dtype=np.float32), np.random.default_rng(0))
    for step in args.without:
        refined.CONSTANTS = Constants(**WITHOUT[step])
        by_set = np.array([(by_label.mean(), size) for by_label, size in map(purities, sets)])
        found = programs.smssvd(planted)
        activity, genes = np.mean([programs.recovery(found, *truth) for truth in truths], axis=0)
        print(
            f"{step:20} purity {by_set[:, 0].mean():.3f}, components {by_set[:, 1].mean():.0f}, "
            f"programs {activity:.2f} and {genes:.2f}, types {(purities(many)[0] > 0.8).sum()}",
            flush=True,
        )


if __name__ == "__main__":
    main()
