"""Batches, new donors and the removal of a program, on h5ad files with `obs["label"]` and `obs["batch"]`.

mixing: the share of a cell's neighbours that have its label and another batch, over that share under perfect
mixing; averaged over the labels with 30 cells or more that are spread over batches.
"""

import argparse
import time
import warnings
from pathlib import Path
from typing import Any

import harmonypy
import numpy as np
import pandas as pd
import scanpy as sc
import scranpy
from sklearn.metrics import roc_auc_score
from sklearn.neighbors import KNeighborsClassifier, kneighbors_graph

import smssvd_sc
from quality import agreement, prepare


def purity_and_mixing(adata: sc.AnnData, embedding: Any) -> dict[str, float]:
    graph = kneighbors_graph(embedding, 15 if adata.n_obs > 400 else 7)
    (cell, neighbour), labels, batches = graph.nonzero(), *(pd.factorize(adata.obs[c])[0] for c in ("label", "batch"))
    across = pd.Series((labels[cell] == labels[neighbour]) & (batches[cell] != batches[neighbour]))
    ideal = 1 - np.square(pd.crosstab(labels, batches, normalize="index")).sum(axis=1)
    mixing = (across.groupby(labels[cell]).mean() / ideal)[(np.bincount(labels) >= 30) & (ideal >= 0.1)]
    return {"purity": agreement(graph, labels).mean(), "mixing": mixing.clip(upper=1).mean()}


def pca(adata: sc.AnnData, *, scale: bool, regress: str | None = None, batch_key: str | None = None) -> sc.AnnData:
    adata = adata.copy()
    sc.pp.highly_variable_genes(adata, n_top_genes=2000, batch_key=batch_key, subset=True)
    if regress:
        sc.pp.regress_out(adata, regress)
    if scale:
        sc.pp.scale(adata, max_value=10)
    sc.pp.pca(adata)
    return adata


def harmony(adata: sc.AnnData, scores: Any) -> Any:
    fitted = harmonypy.run_harmony(scores.astype(float), adata.obs, "batch", verbose=False, random_state=0)
    return np.reshape(fitted.Z_corr if len(fitted.Z_corr) == adata.n_obs else fitted.Z_corr.T, scores.shape)


def batches(adata: sc.AnnData, _: argparse.Namespace) -> dict[str, dict[str, float]]:
    ours = smssvd_sc.decompose(adata.X, batch_key=adata.obs["batch"])
    plain, scaled = (pca(adata, scale=scale, batch_key="batch").obsm["X_pca"] for scale in (False, True))
    linear = np.asarray(ours.unaligned_scores, np.float64)
    embeddings = {
        "smssvd": ours.scores,
        "smssvd + Harmony": harmony(adata, ours.scores),
        "unaligned": linear,
        "unaligned + Harmony": harmony(adata, linear),
        "unaligned + MNN": np.asarray(scranpy.correct_mnn(linear.T, list(adata.obs["batch"]))["corrected"]).T,
        "PCA 50 + Harmony": harmony(adata, plain),
        "scaled PCA 20 + Harmony": harmony(adata, scaled[:, :20]),
    }
    return {name: purity_and_mixing(adata, embedding) for name, embedding in embeddings.items()}


def disjoint(adata: sc.AnnData, _: argparse.Namespace) -> dict[str, dict[str, float]]:
    """Split some labels into two batches that share none, ten times, and count the splits that alignment harms."""
    rng, labels, losses = np.random.default_rng(0), adata.obs["label"], []
    common = labels.value_counts().loc[lambda sizes: sizes >= 15].index.to_numpy()
    for _split in range(10):
        shuffled, (n_first, n_second) = rng.permutation(common), rng.integers(1, len(common) // 2 + 1, 2)
        cells = rng.permutation(np.flatnonzero(labels.isin(shuffled[: n_first + n_second])))[:1_500]
        types = labels.iloc[cells]
        result = smssvd_sc.decompose(adata.X[cells], batch_key=types.isin(shuffled[:n_first]).to_numpy())
        graphs = (kneighbors_graph(scores, 7) for scores in (result.unaligned_scores, result.scores))
        before, after = (agreement(graph, types.to_numpy()).mean() for graph in graphs)
        losses.append(before - after)
    return {"purity": {"share that lose 0.03": float(np.mean(np.array(losses) > 0.03)), "worst loss": max(losses)}}


def new_donor(adata: sc.AnnData, _: argparse.Namespace) -> dict[str, dict[str, float]]:
    """Leave each batch out in turn, and label its cells by their 15 nearest in the reference. Needs scanpy 1.12."""
    rows = {}
    for batch in adata.obs["batch"].unique():
        reference, query = (adata[(adata.obs["batch"] == batch) == side].copy() for side in (False, True))
        smssvd_sc.tl.smssvd(reference, batch_key="batch")
        smssvd_sc.tl.project(query, reference)
        peer = pca(reference, scale=False)
        sc.pp.neighbors(peer)
        ingested = sc.tl.ingest(query[:, peer.var_names].copy(), peer, embedding_method="pca", inplace=False)
        for name, known, new in (
            ("project", reference.obsm["X_smssvd"], query.obsm["X_smssvd"]),
            ("project, unaligned", reference.obsm["X_smssvd"], query.obsm["X_smssvd_unaligned"]),
            ("ingest", peer.obsm["X_pca"], ingested.obsm["X_pca"]),
        ):
            right = KNeighborsClassifier(15).fit(known, reference.obs["label"]).predict(new) == query.obs["label"]
            near = kneighbors_graph(np.vstack([known, new]), 15)[len(known) :, : len(known)]
            rows[name, batch] = {
                "accuracy": right.mean(),
                "by label": right.groupby(query.obs["label"], observed=True).mean().mean(),
                "mixing": near.sum() / (15 * len(new)) / (len(known) / adata.n_obs),
            }
    return pd.DataFrame(rows).T.groupby(level=0).mean().T.to_dict()


def novelty(adata: sc.AnnData, _: argparse.Namespace) -> dict[str, dict[str, float]]:
    """Project a random third onto the rest, which lacks one label in turn, and find that label by its novelty."""
    is_new = np.random.default_rng(0).random(adata.n_obs) < 1 / 3
    query, scores = adata[is_new].copy(), []
    for label in query.obs["label"].value_counts().loc[lambda sizes: sizes >= 10].index:
        smssvd_sc.tl.smssvd(reference := adata[~is_new & (adata.obs["label"] != label)].copy())
        smssvd_sc.tl.project(query, reference)
        scores.append(roc_auc_score(query.obs["label"] == label, query.obs["smssvd_novelty"]))
    return {
        "AUC": {"median": float(np.median(scores)), "least": min(scores), "most": max(scores), "labels": len(scores)}
    }


def removal(adata: sc.AnnData, args: argparse.Namespace) -> dict[str, dict[str, float]]:
    """Drop the programs that are named interferon, or regress the markers' score out."""
    rows, markers = {}, adata.var_names.intersection(args.markers)

    def record(name: str, embedding: Any, start: float) -> None:
        rows[name] = {"seconds": time.perf_counter() - start, **purity_and_mixing(adata, embedding)}

    smssvd_sc.decompose(adata.X)  # loads the kernels
    start = time.perf_counter()
    smssvd_sc.tl.smssvd(adata)
    fitting = time.perf_counter() - start
    record("all signals", adata.obsm["X_smssvd"], start)
    start = time.perf_counter() - fitting
    smssvd_sc.tl.annotate(adata)
    print(smssvd_sc.get.programs(adata).query("name == 'interferon'")["top_genes"].to_string())
    record("without those", smssvd_sc.get.scores(adata, without_programs="interferon"), start)
    for name, regress in (("scaled PCA", None), ("regress_out + scaled PCA", "score")):
        start = time.perf_counter()
        if regress:
            sc.tl.score_genes(adata, markers)
        record(name, pca(adata, scale=True, regress=regress).obsm["X_pca"], start)
    return rows


def main() -> None:
    studies = {study.__name__: study for study in (batches, disjoint, new_donor, novelty, removal)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("study", choices=studies)
    parser.add_argument("files", type=Path, nargs="+")
    parser.add_argument("--markers", nargs="+", default=["ISG15", "IFI6", "MX1", "IFIT1", "IFIT3", "LY6E"])
    args = parser.parse_args()
    warnings.simplefilter("ignore")
    study = studies[args.study]
    table = pd.concat(
        {path.stem: pd.DataFrame(study(prepare(sc.read_h5ad(path), None), args)).T for path in args.files}
    )
    print(f"{table.round(3).to_string()}\n\nmean\n{table.groupby(level=1, sort=False).mean().round(3).to_string()}")


if __name__ == "__main__":
    main()
