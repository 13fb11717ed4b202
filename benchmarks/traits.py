"""The level of `tl.associate`: the share of traits, drawn at random, that get any finding.

The samples are those in `obs["batch"]` of single cells, or the rows of bulk data. Cells of one donor are dealt into 40
samples. Rare programs, which under a tenth of the samples have at a third of the highest mean, are also counted apart.
"""

import argparse
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import scanpy as sc

import smssvd_sc
from quality import prepare

TRAITS: dict[str, Callable[[np.random.Generator, int], Any]] = {
    "normal": lambda rng, n: rng.normal(size=n),
    "log-normal": lambda rng, n: rng.lognormal(size=n),
    "two halves": lambda rng, n: rng.permutation(n) < n / 2,
    "a small arm": lambda rng, n: rng.permutation(n) < max(2, n / 6),
}
MOST_BULK_SAMPLES, N_DEALT = 200, 40


def samples_of(adata: sc.AnnData) -> Any:
    if adata.n_obs <= MOST_BULK_SAMPLES:
        return np.arange(adata.n_obs)
    return pd.factorize(adata.obs["batch"])[0] if "batch" in adata.obs else np.arange(adata.n_obs) % N_DEALT


def levels(adata: sc.AnnData, n_draws: int) -> dict[str, float]:
    rng, sample = np.random.default_rng(0), samples_of(adata)
    means = smssvd_sc.get.activity(adata).groupby(sample).mean()
    is_rare = ((means > means.max() / 3).sum() <= max(1, len(means) / 10)).to_numpy()
    figures, tables = {"samples": len(means), "rare programs": is_rare.sum()}, []
    for kind, draw in TRAITS.items():
        traits = {f"{kind} {number}": draw(rng, len(means))[sample] for number in range(n_draws)}
        adata.obs = adata.obs.assign(sample=sample, **traits)
        tables.append(table := smssvd_sc.tl.associate(adata, list(traits), sample_key="sample"))
        figures[kind] = (table["p_adjusted"] < 0.05).groupby(table["trait"]).any().mean()
    tested = pd.concat(tables).query("tested")
    of_rare = tested["p_value"][is_rare[tested["program"]]]
    return figures | {"p < 0.01": (tested["p_value"] < 0.01).mean(), "the same, if rare": (of_rare < 0.01).mean()}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("files", type=Path, nargs="+")
    parser.add_argument("--draws", type=int, default=100)
    args, table = parser.parse_args(), {}
    warnings.simplefilter("ignore")
    for path in args.files:
        smssvd_sc.tl.smssvd(adata := prepare(sc.read_h5ad(path), None))
        table[path.stem] = levels(adata, args.draws)
    print(pd.DataFrame(table).T.round(3).to_string())


if __name__ == "__main__":
    main()
