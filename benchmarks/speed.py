"""Time and peak memory beside scanpy and scranpy, on simulated cells. Memory is read from Linux's /proc."""

import argparse
import os
import subprocess
import sys
import tempfile
import time
import warnings
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from multiprocessing import get_context
from pathlib import Path

import numpy as np
import pandas as pd
import scanpy as sc
import scranpy

import smssvd_sc
from simulation import simulated_file

FIRST_CALL = """
import time, scanpy
adata = scanpy.datasets.pbmc68k_reduced().raw.to_adata()
start = time.perf_counter()
import smssvd_sc
smssvd_sc.tl.smssvd(adata)
print(time.perf_counter() - start)
"""


def scanpy_pca(adata: sc.AnnData, solver: str) -> None:
    sc.pp.highly_variable_genes(adata, n_top_genes=2000)
    sc.pp.pca(adata, svd_solver=solver)


def scranpy_pca(adata: sc.AnnData) -> None:
    genes_by_cells, threads = adata.X.T, os.cpu_count() or 1
    residuals = scranpy.model_gene_variances(genes_by_cells, num_threads=threads)["statistics"]["residual"]
    chosen = scranpy.choose_highly_variable_genes(residuals, top=2000)
    scranpy.run_pca(adata.X[:, chosen].T, number=50, num_threads=threads)


METHODS: dict[str, Callable[[sc.AnnData], object]] = {
    "smssvd": smssvd_sc.tl.smssvd,
    "smssvd, paper flavor": partial(smssvd_sc.tl.smssvd, flavor="paper"),
    "scanpy, arpack": partial(scanpy_pca, solver="arpack"),
    "scanpy, covariance_eigh": partial(scanpy_pca, solver="covariance_eigh"),
    "scranpy": scranpy_pca,
}


def gigabytes(field: str) -> float:
    status = dict(line.split(":", 1) for line in Path("/proc/self/status").read_text().splitlines())
    return int(status[field].split()[0]) * 1024 / 1e9


def measure(method: str, path: Path, backed: bool, repeats: int) -> dict[str, float]:
    warnings.simplefilter("ignore")
    adata = sc.read_h5ad(path, backed="r" if backed else None)
    METHODS[method](sc.AnnData(adata.X[:100]))  # compiles or loads the kernels
    Path("/proc/self/clear_refs").write_text("5")  # forgets the peak so far
    resident, seconds = gigabytes("VmRSS"), []
    for _ in range(repeats):
        start = time.perf_counter()
        METHODS[method](adata)
        seconds.append(time.perf_counter() - start)
    peak = gigabytes("VmHWM")
    return {"seconds": float(np.median(seconds)), "extra GB": peak - resident, "peak GB": peak}


def in_new_process(method: str, path: Path, *, backed: bool = False, repeats: int = 1) -> dict[str, float]:
    with ProcessPoolExecutor(1, get_context("spawn")) as pool:
        return pool.submit(measure, method, path, backed, repeats).result()


def report_first_call() -> None:
    with tempfile.TemporaryDirectory() as cache:
        environment = {**os.environ, "NUMBA_CACHE_DIR": cache}
        cold, warm = (float(subprocess.check_output([sys.executable, "-c", FIRST_CALL], env=environment)) for _ in "12")
    print(f"import and first call on 700 cells: {cold:.1f} s compiling, {warm:.1f} s from the cache")


def report_paper_shape() -> None:
    sys.path.append(str(Path(__file__).parents[1] / "tests"))
    import oracle

    data = smssvd_sc.datasets.synthetic(n_samples=118, n_genes=22_215, rank=2, noise=0.002).X
    smssvd_sc.decompose(data[:, :100], 2)
    start = time.perf_counter()
    smssvd_sc.decompose(data, 10, flavor="paper")
    middle = time.perf_counter()
    oracle.smssvd(data, 10, oracle.permutation_null(np.random.default_rng(0), 10))
    print(
        f"118 x 22,215, 10 components: {middle - start:.1f} s; the literal oracle {time.perf_counter() - middle:.0f} s"
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--cells", type=int, nargs="*", default=[10_000, 100_000])
    parser.add_argument("--backed", type=int, metavar="CELLS", help="only stream this many cells from a file")
    parser.add_argument("--oracle", action="store_true", help="only race the literal algorithm, which takes minutes")
    args = parser.parse_args()
    if args.oracle:
        report_paper_shape()
    elif args.backed:
        print(in_new_process("smssvd", simulated_file(args.backed), backed=True))
    else:
        report_first_call()
        for n_cells in args.cells:
            path = simulated_file(n_cells)
            rows = {name: in_new_process(name, path, repeats=1 if "paper" in name else 3) for name in METHODS}
            rows["smssvd, backed"] = in_new_process("smssvd", path, backed=True, repeats=3)
            print(
                f"\n{n_cells:,} cells, {path.stat().st_size / 1e9:.2f} GB\n{pd.DataFrame(rows).T.round(2)}", flush=True
            )


if __name__ == "__main__":
    main()
