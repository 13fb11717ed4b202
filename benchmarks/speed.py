"""Time and peak memory beside scanpy and its peers, from simulated and real counts. Memory is read from /proc."""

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
from unittest.mock import patch

import anndata as ad
import brisc
import numpy as np
import pandas as pd
import polars
import scanpy as sc
import scipy.sparse as sp
import scranpy

import smssvd_sc
from integration import harmony
from measuring import gigabytes
from simulation import simulated_file

FIRST_CALL = """
import time, scanpy
adata = scanpy.datasets.pbmc68k_reduced().raw.to_adata()
start = time.perf_counter()
import smssvd_sc
smssvd_sc.tl.smssvd(adata)
print(time.perf_counter() - start)
"""


def log_normalize(adata: sc.AnnData) -> sc.AnnData:
    sc.pp.normalize_total(adata)
    sc.pp.log1p(adata)
    return adata


def scanpy_pca(adata: sc.AnnData, solver: str) -> None:
    log_normalize(adata)
    sc.pp.highly_variable_genes(adata, n_top_genes=2000)
    sc.pp.pca(adata, svd_solver=solver)


def scaled_pca(adata: sc.AnnData) -> None:
    log_normalize(adata)
    variable = adata[:, sc.pp.highly_variable_genes(adata, n_top_genes=2000, inplace=False)["highly_variable"]].copy()
    sc.pp.scale(variable, max_value=10)
    sc.pp.pca(variable)


def scranpy_pca(adata: sc.AnnData) -> None:
    genes_by_cells, threads = log_normalize(adata).X.T, os.cpu_count() or 1
    residuals = scranpy.model_gene_variances(genes_by_cells, num_threads=threads)["statistics"]["residual"]
    chosen = scranpy.choose_highly_variable_genes(residuals, top=2000)
    scranpy.run_pca(adata.X[:, chosen].T, number=50, num_threads=threads)


def for_brisc(adata: sc.AnnData) -> sc.AnnData:
    """Convert the counts to brisc's own container, outside the timing."""
    counts = sp.csr_array(adata.X).ceil().astype(np.uint32)
    obs, var = (polars.DataFrame({"name": np.arange(n).astype(str)}) for n in adata.shape)
    cells = brisc.SingleCell(X=counts, obs=obs, var=var, num_threads=len(os.sched_getaffinity(0))).skip_qc()
    return sc.AnnData(uns={"counts": cells})


def brisc_pca(adata: sc.AnnData) -> None:
    adata.uns["counts"].normalize().pca(hvg_column=adata.uns["counts"].hvg(num_genes=2000).var["highly_variable"])


def in_batches(adata: sc.AnnData) -> sc.AnnData:
    adata.obs["batch"] = pd.Categorical((np.arange(adata.n_obs) * 8 // adata.n_obs).astype(str))
    return adata


def scanpy_harmony(adata: sc.AnnData) -> None:
    scanpy_pca(adata, "arpack")
    harmony(in_batches(adata), adata.obsm["X_pca"])


def to_clusters_and_umap(adata: sc.AnnData, reduce: Callable[[sc.AnnData], object], scores: str) -> None:
    reduce(adata)
    sc.pp.neighbors(adata, use_rep=scores)
    sc.tl.leiden(adata, flavor="igraph", n_iterations=2)
    sc.tl.umap(adata)


def in_samples(adata: sc.AnnData) -> None:
    smssvd_sc.tl.smssvd(adata, within=np.arange(adata.n_obs) % min(500, adata.n_obs // 20))


METHODS: dict[str, Callable[[sc.AnnData], object]] = {
    "smssvd": smssvd_sc.tl.smssvd,
    "smssvd, 5 refits": lambda adata: smssvd_sc.tl.smssvd(adata, n_refits=5),
    "smssvd, 8 batches": lambda adata: smssvd_sc.tl.smssvd(in_batches(adata), batch_key="batch"),
    "scanpy, arpack": partial(scanpy_pca, solver="arpack"),
    "scanpy, scaled": scaled_pca,
    "scanpy, covariance_eigh": partial(scanpy_pca, solver="covariance_eigh"),
    "scanpy + Harmony, 8 batches": scanpy_harmony,
    "smssvd, within 500 samples": in_samples,
    "smssvd to UMAP": partial(to_clusters_and_umap, reduce=smssvd_sc.tl.smssvd, scores="X_smssvd"),
    "scanpy to UMAP": partial(to_clusters_and_umap, reduce=partial(scanpy_pca, solver="arpack"), scores="X_pca"),
    "scranpy": scranpy_pca,
    "brisc": brisc_pca,
}


def measure(method: str, path: Path, backed: bool, repeats: int) -> dict[str, float]:
    warnings.simplefilter("ignore")
    adata = sc.read_h5ad(path, backed="r" if backed else None)
    if method == "brisc":
        adata = for_brisc(adata)
    else:
        METHODS[method](sc.AnnData(adata.X[:500]))  # compiles or loads the kernels
    Path("/proc/self/clear_refs").write_text("5")  # forgets the peak so far
    resident, peak = gigabytes("VmRSS"), 0.0
    seconds: list[float] = []
    for _ in range(repeats):
        if seconds and not backed and method != "brisc":  # the peers have normalised in place
            adata = sc.read_h5ad(path)
        start = time.perf_counter()
        METHODS[method](adata)
        seconds.append(time.perf_counter() - start)
        peak = peak or gigabytes("VmHWM")
    n_comps = adata.obsm["X_smssvd"].shape[1] if "X_smssvd" in adata.obsm else 50
    return {"seconds": float(np.median(seconds)), "extra GB": peak - resident, "peak GB": peak, "components": n_comps}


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


def real_file(paths: list[Path], folder: Path) -> Path:
    """Join some files of counts on the genes that they share."""
    parts = [sc.read_h5ad(path) for path in paths]
    for part in parts:
        sc.pp.filter_genes(part, min_cells=3)
        part.var_names_make_unique()
    sc.AnnData(sp.csr_matrix(ad.concat(parts, index_unique="-").X, dtype=np.float32)).write_h5ad(
        path := folder / "real.h5ad"
    )
    return path


def report_methods(path: Path, title: str, args: argparse.Namespace) -> None:
    rows = {name: in_new_process(name, path, repeats=args.repeats) for name in args.methods}
    rows["smssvd, backed"] = in_new_process("smssvd", path, backed=True, repeats=args.repeats)
    with tempfile.TemporaryDirectory() as folder:
        log_normalize(sc.read_h5ad(path)).write_h5ad(logs := Path(folder) / "logs.h5ad")
        for name, backed in (("smssvd, log values", False), ("smssvd, log values, backed", True)):
            rows[name] = in_new_process("smssvd", logs, backed=backed, repeats=args.repeats)
    if args.earlier:
        with patch.object(sys, "path", [str(args.earlier.resolve()), *sys.path]):  # a new process inherits the path
            rows["smssvd, earlier release"] = in_new_process("smssvd", path, repeats=args.repeats)
    print(f"\n{title}, {path.stat().st_size / 1e9:.2f} GB\n{pd.DataFrame(rows).T.round(2)}", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--cells", type=int, nargs="*", default=[10_000, 100_000], help="none times only --real")
    parser.add_argument(
        "--real", type=Path, nargs="+", action="append", default=[], help="h5ad files to join; repeatable"
    )
    parser.add_argument("--earlier", type=Path, metavar="FOLDER", help="also time the smssvd_sc in this folder")
    parser.add_argument("--oracle", action="store_true", help="only race the literal algorithm, which takes minutes")
    parser.add_argument("--methods", nargs="+", choices=METHODS, default=list(METHODS))
    parser.add_argument("--repeats", type=int, default=3)
    parser.add_argument("--threads", type=int, help="confine every method to so many cores")
    args = parser.parse_args()
    if args.threads:
        os.sched_setaffinity(0, sorted(os.sched_getaffinity(0))[: args.threads])
        os.environ |= dict.fromkeys(("NUMBA_NUM_THREADS", "OMP_NUM_THREADS", "POLARS_MAX_THREADS"), str(args.threads))
    if args.oracle:
        report_paper_shape()
    else:
        if args.cells:
            report_first_call()
        for n_cells in args.cells:
            report_methods(simulated_file(n_cells), f"{n_cells:,} simulated cells", args)
        with tempfile.TemporaryDirectory() as folder:
            if not args.real:
                sc.AnnData(sc.datasets.pbmc68k_reduced().raw.X.expm1()).write_h5ad(path := Path(folder) / "pbmc.h5ad")
                report_methods(path, "scanpy's 700 real cells", args)
            for joined in args.real:
                report_methods(real_file(joined, Path(folder)), " + ".join(path.stem for path in joined), args)


if __name__ == "__main__":
    main()
