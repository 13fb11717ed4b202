"""Plant programs of 5 to 15 genes in complete bulk data, and give the share that is found, without each step in turn.

The genes keep their variance, of which the program is two thirds, and a fifth of the samples have it. It is found if
it holds most of a row's top genes, and that row's activity correlates above 0.8 with it.
"""

import argparse
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import scanpy as sc

import smssvd_sc
from switches import BULK_CHANGES, without

SIZES, SHARE_OF_SAMPLES, SHARE_OF_VARIANCE = (5, 6, 8, 10, 15), 0.2, 2 / 3


def share_found(real: np.ndarray, rng: np.random.Generator) -> float:
    values = (real - real.mean(axis=0)).astype(float)
    planted = np.split(rng.permutation(real.shape[1]), np.cumsum(SIZES))[:-1]
    states = sc.pp.scale(
        rng.permuted(np.tile(np.linspace(0, 1, len(real)) < SHARE_OF_SAMPLES, (len(SIZES), 1)), axis=1).T * 1.0
    )
    for genes, state in zip(planted, states.T, strict=True):
        signal = np.outer(state, values[:, genes].std(axis=0))
        values[:, genes] = np.sqrt(1 - SHARE_OF_VARIANCE) * values[:, genes] + np.sqrt(SHARE_OF_VARIANCE) * signal

    adata = sc.AnnData(values + real.mean(axis=0))
    smssvd_sc.tl.smssvd(adata)
    rows, activity = smssvd_sc.get.programs(adata)["genes"], smssvd_sc.get.activity(adata).to_numpy()
    n_found = 0
    for genes, state in zip(planted, states.T, strict=True):
        shares = [np.isin(np.array(row[: len(genes)], int), genes).mean() for row in rows]
        n_found += max(shares) > 0.5 and np.corrcoef(activity[:, np.argmax(shares)], state)[0, 1] > 0.8
    return n_found / len(SIZES)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("files", type=Path, nargs="+", help="h5ad files of dense values on a log scale")
    parser.add_argument(
        "--without", nargs="+", choices=["nothing", *BULK_CHANGES], default=["nothing", *list(BULK_CHANGES)[:3]]
    )
    parser.add_argument("--draws", type=int, default=5)
    args, table = parser.parse_args(), {}
    warnings.simplefilter("ignore")
    for path in args.files:
        real = sc.read_h5ad(path).X
        real = real[:, ~np.isnan(real).any(axis=0)]
        for step in args.without:
            with without(step):
                shares = [share_found(real, np.random.default_rng(100 + draw)) for draw in range(args.draws)]
            table[step, path.stem] = np.mean(shares)
    print(pd.Series(table).unstack().round(2).to_string())


if __name__ == "__main__":
    main()
