"""Run the code of docs/recipes.md on real data, and say what it gave."""

import argparse
import re
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import scanpy as sc
from sklearn.cluster import KMeans
from sklearn.metrics import adjusted_rand_score

import smssvd_sc
from quality import prepare

Load = Callable[[str], sc.AnnData]
# A language model chose these.
TEXTBOOK = {
    "B": ["CD79A", "MS4A1", "CD19"],
    "CD8 T": ["CD8B", "CD8A"],
    "NK": ["KLRF1", "GNLY", "NCAM1"],
    "monocyte": ["S100A9", "LYZ", "CD14"],
    "dendritic": ["FCER1A", "CD1C", "CLEC10A"],
}


def recipe(heading: str, **given: Any) -> dict[str, Any]:
    """Run the imports and the code under this heading, and return its variables."""
    start, *sections = (Path(__file__).parents[1] / "docs/recipes.md").read_text("utf-8").split("\n## ")
    (section,) = (section for section in sections if section.startswith(heading))
    exec("\n".join(re.findall(r"```python\n(.*?)```", start + section, re.DOTALL)), given)
    return given


def _ari(scores: Any, labels: pd.Series) -> float:
    return adjusted_rand_score(labels, KMeans(labels.nunique(), n_init=10, random_state=0).fit_predict(scores))


def spatial(load: Load) -> None:
    for name in ("dlpfc_visium", "her2_spatial"):
        adata = load(name)
        adata.obs["slide"] = adata.obs.get("sample", "one")
        made, pca = recipe("Spatial", adata=adata), sc.pp.pca(adata.X)
        embeddings = {"smoothed": adata.obsm["X_smooth"], "plain": adata.obsm["X_smssvd"]}
        known = adata.obs.assign(row=range(adata.n_obs)).query("label not in ['unlabelled', 'undetermined']")
        slides = [spots for _, spots in known.groupby("slide", observed=True)]
        for kind, scores in (embeddings | {"smoothed PCA": (made["nearby"] @ pca + pca) / 7}).items():
            by_slide = [_ari(scores[spots["row"]], spots["label"]) for spots in slides]
            print(f"{name}, {kind}: ARI {np.mean(by_slide):.2f}")
        print(made["patterns"].tail(4).round(2))


def trajectories(load: Load) -> None:
    blood = load("paul15")
    for adata, start in (
        (blood[blood.obs["label"].str.contains("Ery|MEP")].copy(), "7MEP"),
        (load("intestine_villus"), "zone0"),
    ):
        trends = recipe("Programs along", adata=adata, start=start)["trends"]
        stage = adata.obs["label"].str.extract(r"(\d+)")[0].astype(int)
        print(f"from {start}: {abs(stage.corr(adata.obs['dpt_pseudotime'], 'spearman')):.2f} with the labels' order")
        print(trends.iloc[[0, 1, -2, -1]].round(2))


def genes_and_shares(load: Load) -> None:
    adata = load("kang_paired")
    adata.obs["donor"] = adata.obs["batch"]
    made = recipe("From a finding", adata=adata, markers=None)
    print(made["best"][["label", "group", "effect"]], f"{(made['by_donor'] > 0).all().sum()} genes rise in all donors")
    print(made["by_donor"].median().describe().round(1), made["change_of_shares"].mean().round(3))


def labels(load: Load) -> None:
    adata, calls = load("baron_human"), []
    for donor in adata.obs["batch"].unique():
        new, reference = (adata[(adata.obs["batch"] == donor) == side].copy() for side in (True, False))
        calls.append(recipe("Labels from", adata=new, reference=reference)["adata"].obs)
    obs = pd.concat(calls)
    is_right, is_unknown = obs["label"] == obs["transferred"], obs["transferred"] == "unknown"
    print(f"right {is_right.mean():.2f}, unknown {is_unknown.mean():.2f}")


def bulk(load: Load) -> None:
    cells, samples = load("pbmc3k"), load("bulk_pbmc_monaco")
    made, rows = recipe("Programs of single", adata=cells, bulk=samples), {}
    projected = smssvd_sc.get.activity(smssvd_sc.tl.project(samples, cells, copy=True))
    for name, markers in TEXTBOOK.items():
        program = smssvd_sc.get.gene_scores(cells, programs=True)[markers[0]].argmax()
        scores = {"top genes": made["in_bulk"].iloc[:, program], "projected": projected.iloc[:, program]}
        scores["textbook"] = made["standardised"].filter(markers).mean(axis=1)
        rows[name] = pd.DataFrame(scores).corrwith(samples.obsm["proportions"][name])
    print(pd.DataFrame(rows).assign(mean=lambda table: table.mean(axis=1)).round(2))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, help="the h5ad files that docs/evaluation.md lists")
    folder = parser.parse_args().folder
    warnings.simplefilter("ignore")

    def load(name: str) -> sc.AnnData:
        adata = sc.read_h5ad(folder / f"{name}.h5ad")
        adata.var_names_make_unique()
        adata.layers["counts"] = adata.X.copy()
        return prepare(adata, None)

    for study in (spatial, trajectories, genes_and_shares, labels, bulk):
        study(load)


if __name__ == "__main__":
    main()
