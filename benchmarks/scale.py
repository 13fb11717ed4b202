"""Rare populations among many simulated cells, read from disk: which are found, the time and the peak memory.

A population is found if one program has 20 of its 25 markers among its 25 top genes. `precision` is the share of that
program's most active cells, as many as were planted, that belong to it. Memory is read from /proc.
"""

import argparse
import time
import warnings
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path

import anndata as ad
import numpy as np
import pandas as pd

import smssvd_sc
from measuring import gigabytes, local_cluster
from simulation import N_MARKERS, rare_populations, simulated_file


def recovered(adata: ad.AnnData) -> pd.DataFrame:
    top = [np.array(genes[:N_MARKERS], int) for genes in smssvd_sc.get.programs(adata)["genes"]]
    rows = {}
    for kind, cells, markers in rare_populations(adata.n_obs):
        shared = np.array([np.isin(genes, markers).sum() for genes in top])
        most_active = np.argsort(-adata.obsm["smssvd_activity"][:, shared.argmax()])[: len(cells)]
        rows[kind, len(cells)] = shared.max() >= 20, shared.max(), round(np.isin(most_active, cells).mean(), 2)
    return pd.DataFrame(rows, ["found", "markers", "precision"]).T


def timed(adata: ad.AnnData) -> str:
    start = time.perf_counter()
    smssvd_sc.tl.smssvd(adata)
    return (
        f"{recovered(adata)}\n{adata.obsm['X_smssvd'].shape[1]} components in {time.perf_counter() - start:.0f} s, "
        f"with a peak of {gigabytes('VmHWM'):.2f} GB"
    )


def run(path: Path, n_workers: int) -> str:
    warnings.simplefilter("ignore")
    if not n_workers:
        return timed(ad.read_h5ad(path, backed="r"))
    with local_cluster(n_workers) as client:
        report = timed(ad.experimental.read_lazy(path))
        peaks = [round(peak, 2) for peak in client.run(gigabytes, "VmHWM").values()]
        return f"{report} in the client, and {peaks} in the workers"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--cells", type=int, nargs="+", default=[10_000, 100_000, 1_000_000])
    parser.add_argument("--workers", type=int, default=0, help="use a local Dask cluster with so many workers")
    args = parser.parse_args()
    for n_cells in args.cells:
        path = simulated_file(n_cells, with_rare=True)
        with ProcessPoolExecutor(1, get_context("spawn")) as pool:
            report = pool.submit(run, path, args.workers).result()
        print(f"\n{n_cells:,} cells, {path.stat().st_size / 1e9:.1f} GB\n{report}", flush=True)


if __name__ == "__main__":
    main()
