"""The time and the peak memory of matching a large catalogue, and of filling gaps. Memory is what Python allocates."""

import time
import tracemalloc
import warnings
from collections.abc import Callable
from functools import partial

import numpy as np
import scanpy as sc

from smssvd_sc import get, tl


def cost(step: Callable[[], object]) -> str:
    start = time.perf_counter()
    step()
    seconds = time.perf_counter() - start
    tracemalloc.start()
    step()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return f"{seconds:.1f} s, {peak / 1e6:.0f} MB"


def with_programs(n_samples: int, n_genes: int, n_programs: int, rng: np.random.Generator) -> sc.AnnData:
    values = rng.normal(20, 1, (n_samples, n_genes))
    values[:, : 30 * n_programs] += np.repeat(rng.normal(size=(n_samples, n_programs)), 30, axis=1)
    return sc.AnnData(values)


def main() -> None:
    warnings.simplefilter("ignore")
    rng = np.random.default_rng(0)
    tl.smssvd(many := with_programs(1_500, 15_000, 200, rng))
    sets = {f"set {number}": rng.choice(many.var_names, rng.integers(20, 300)) for number in range(5_000)}
    print(f"{len(get.programs(many))} programs against {len(sets)} sets: {cost(partial(tl.match, many, sets))}")
    for n_samples in (400, 4_000):
        whole = with_programs(n_samples, 3_000, 40, rng)
        gappy = sc.AnnData(np.where(rng.random(whole.shape) < 0.1, np.nan, whole.X))
        costs = [cost(partial(tl.smssvd, adata, allow_missing=True)) for adata in (whole, gappy)]
        print(f"{n_samples} samples, {whole.X.nbytes / 1e6:.0f} MB: {costs[0]} whole, and {costs[1]} with gaps")


if __name__ == "__main__":
    main()
