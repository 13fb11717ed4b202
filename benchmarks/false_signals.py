"""How often pure noise is reported as a signal."""

import argparse
import warnings
from typing import Any

import numpy as np
import pandas as pd

import smssvd_sc

SHAPES = [(12, 1_000), (24, 1_000), (60, 1_000), (300, 1_000), (2_000, 500)]
KINDS = ["Gaussian", "Gaussian, unequal genes", "Poisson, uneven depth"]


def draw(kind: str, n_cells: int, n_genes: int, rng: np.random.Generator) -> Any:
    if kind.startswith("Gaussian"):
        return rng.normal(size=(n_cells, n_genes)) * rng.lognormal(0, 0.5 * ("unequal" in kind), n_genes)
    counts = rng.poisson(rng.lognormal(0, 0.5, (n_cells, 1)) * rng.lognormal(-1.5, 1.5, n_genes))
    depth = counts.sum(axis=1, keepdims=True)
    return np.log1p(counts / depth * np.median(depth))


def finds_signal(data: Any, flavor: Any) -> bool:
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        smssvd_sc.decompose(data, flavor=flavor)
    return not any("No signal was found" in str(warning.message) for warning in caught)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--draws", type=int, default=40)
    parser.add_argument("--flavors", nargs="+", default=["refined", "paper"])
    parser.add_argument("--most-cells", type=int, default=2_000)
    args = parser.parse_args()
    n_draws, rng = args.draws, np.random.default_rng(0)
    counts = {
        f"{n} x {p}": {
            (flavor, kind): sum(finds_signal(draw(kind, n, p, rng), flavor) for _ in range(n_draws))
            for flavor in args.flavors
            for kind in KINDS
        }
        for n, p in SHAPES
        if n <= args.most_cells
    }
    print(f"false signals in {n_draws} draws\n{pd.DataFrame(counts).to_string()}")


if __name__ == "__main__":
    main()
