"""True and false matches between two studies, beside the overlap of 50 top genes with a hypergeometric test.

A match is *true* if the two activities correlate above 0.5 in the second study's cells, onto which the first is
projected, and *false* below 0.2. `possible` counts the programs that have any true partner. `shuffled` counts the
matches that are left once the second study's genes swap names with others of like expression.
"""

import argparse
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import scanpy as sc
from scipy.stats import false_discovery_control, hypergeom

from quality import prepare
from smssvd_sc import get, tl

N_TOP, TRUE, FALSE = 50, 0.5, 0.2


def by_cosine(one: sc.AnnData, other: sc.AnnData) -> pd.Series:
    return tl.match(one, other)["match"].dropna().astype(int)


def by_overlap(one: sc.AnnData, other: sc.AnnData) -> pd.Series:
    common = one.var_names.intersection(other.var_names)
    ours, theirs = (
        np.array([common.isin(genes[:N_TOP]) for genes in get.programs(study)["genes"]], int) for study in (one, other)
    )
    p_values = hypergeom.sf(ours @ theirs.T - 1, len(common), ours.sum(axis=1)[:, None], theirs.sum(axis=1))
    adjusted = false_discovery_control(p_values.clip(0, 1), axis=None).reshape(p_values.shape)
    return pd.Series(p_values.argmin(axis=1))[adjusted.min(axis=1) < 0.01]


def with_shuffled_names(adata: sc.AnnData) -> sc.AnnData:
    rng, names, shuffled = np.random.default_rng(0), adata.var_names.to_numpy(copy=True), adata[:0].copy()
    for alike in np.array_split(np.argsort(adata.var["smssvd_mean"].to_numpy()), adata.n_vars // 200):
        names[alike] = rng.permutation(names[alike])
    shuffled.var_names = names
    return shuffled


def figures(one: sc.AnnData, other: sc.AnnData) -> pd.DataFrame:
    common = one.var_names.intersection(other.var_names)
    one, other = (tl.smssvd(study[:, common].copy(), copy=True) for study in (one, other))
    projected = tl.project(other, one, copy=True)
    table, replicates = {}, get.programs(projected)["replicates"].fillna(False)
    agreement = np.corrcoef(get.activity(projected).T, get.activity(other).T)[: len(replicates), len(replicates) :]
    is_possible = np.nan_to_num(agreement).max(axis=1) > TRUE
    for method in (by_cosine, by_overlap):
        matched = method(one, other)
        of_matches = np.nan_to_num(agreement[matched.index, matched])
        table[method.__name__] = {
            "programs": len(replicates),
            "possible": is_possible.sum(),
            "matched": len(matched),
            "true": (of_matches > TRUE).sum(),
            "false": (of_matches < FALSE).sum(),
            "shuffled": len(method(one, with_shuffled_names(other))),
            "replicate": replicates.sum(),
            "replicate, of the possible": replicates[is_possible].sum(),
        }
    return pd.DataFrame(table).T


def study(path: Path) -> sc.AnnData:
    adata = sc.read_h5ad(path)
    adata.var_names = adata.var_names.str.upper().str.replace(".", "-")
    return prepare(adata[:, ~adata.var_names.duplicated()].copy(), None)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--halves", type=Path, nargs="+", default=[], help="files to split at random")
    parser.add_argument("--same", type=Path, nargs="+", default=[], help="pairs of files of one tissue")
    parser.add_argument("--unrelated", type=Path, nargs="+", default=[], help="pairs of files of different tissues")
    args, tables = parser.parse_args(), {}
    warnings.simplefilter("ignore")
    for path in args.halves:
        is_first = np.random.default_rng(0).random((adata := study(path)).n_obs) < 0.5
        tables["halves", path.stem] = figures(adata[is_first], adata[~is_first])
    for kind in ("same", "unrelated"):
        for one, other in np.reshape(getattr(args, kind), (-1, 2)):
            tables[kind, f"{one.stem} in {other.stem}"] = figures(study(one), study(other))
    print(pd.concat(tables).to_string())


if __name__ == "__main__":
    main()
