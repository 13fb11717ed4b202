"""The shares of right, wrong and unknown cells, beside Leiden with marker scores from the same table.

Each file holds counts or log-normalised values, with the study's labels in `obs["label"]`. The table below says which
built-in types, with their subtypes, are right for a label; a language model wrote it. A call is `broader` if it is a
parent of such a type. Other labels are left out, and the shares are averaged over the rows of the table. A call is
`sure` at a confidence of 0.8 or more; those figures are shares of the cells.
"""

import argparse
import re
import warnings
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
import scanpy as sc

import smssvd_sc
from quality import prepare
from smssvd_sc._naming.gene_sets import comparable
from smssvd_sc._naming.taxonomy import Taxonomy, are_mouse_genes

RIGHT = {
    r"CD4|CD8|^T\b(?!/| or)|^t_cell|^CTL|T cell$": "T cell",
    r"(?<!/)(?<!or )NK|^natural killer": "natural killer cell",
    r"^T/NK|^T or NK|^lymphocyte": "lymphocyte",
    r"(?i)^B\b(?!.*plasma)|^B_cell|CD19": "B cell",
    r"^B or plasma": "lymphocyte of B lineage",
    r"^myeloid$": "mononuclear phagocyte",
    r"^Plasma|plasmablast": "plasma cell",
    r"(?<!Pro)Mono|monocyte$": "monocyte",
    r"(?i)^macrophage|^Kupffer": "macrophage",
    r"^c?DC|^Dendritic": "conventional dendritic cell",
    r"^pDC": "plasmacytoid dendritic cell",
    r"(?i)Platelet|^Mk|Megakaryo": "platelet or megakaryocyte",
    r"CD34|^HSC|^Prog": "hematopoietic progenitor cell",
    r"Ery|^erythrocyte": "erythroid lineage cell",
    r"(?i)stellate|fibroblast|^mesenchymal|^stromal|pericyte|^smooth muscle|^bladder cell": "stromal cell",
    r"(?i)endothelial|^endocardial": "endothelial cell",
    r"(?i)^mast": "mast cell",
    r"(?i)^alpha|^pancreatic A\b": "pancreatic alpha cell",
    r"(?i)^beta|^type B pancreatic": "pancreatic beta cell",
    r"(?i)^delta|^pancreatic D\b": "pancreatic delta cell",
    r"(?i)^gamma|\bPP": "pancreatic PP cell",
    r"(?i)^epsilon": "pancreatic epsilon cell",
    r"(?i)acinar": "pancreatic acinar cell",
    r"(?i)ductal": "ductal cell",
    r"(?i)^astrocyte|^Bergmann": "astrocyte",
    r"(?i)^microglia": "microglial cell",
    r"(?i)^oligodendrocyte$": "oligodendrocyte",
    r"^OPC|^OD Immature|^oligodendrocyte precursor": "oligodendrocyte precursor cell",
    r"^Inhibitory|^Excitatory": "neuron",
    r"^OD Mature": "oligodendrocyte",
    r"^Ependymal": "ependymal cell",
    r"^Ngn3|^Pre-endocrine": "epithelial cell",
    r"^keratinocyte$": "epithelial cell",
    r"satellite": "skeletal muscle satellite cell",
    r"^Brush cell": "tuft cell",
    r"^enterocyte of.*large intestine": "colonocyte",
    r"intestine goblet": "intestinal goblet cell",
    r"collecting duct": "kidney epithelial cell",
    **{f"(?i)^{name}$": name for name in ("neuron", "hepatocyte", "melanocyte", "epithelial cell of lung")},
    **{name: f"{name} cell" for name in ("basal", "ciliated", "urothelial", "enteroendocrine")},
    **{name: name for name in ("cardiac muscle cell", "epithelial cell of proximal tubule")},
    r"^luminal epithelial": "luminal epithelial cell of mammary gland",
}


def by_leiden(adata: sc.AnnData, taxonomy: Taxonomy) -> pd.Series:
    """Give each cluster of scaled PCA the type whose markers have the highest mean scaled value, in two steps."""
    scaled = adata[:, sc.pp.highly_variable_genes(adata, n_top_genes=2000, inplace=False)["highly_variable"]].copy()
    sc.pp.scale(scaled, max_value=10)
    sc.pp.pca(scaled)
    sc.pp.neighbors(scaled)
    sc.tl.leiden(scaled, flavor="igraph", n_iterations=2)
    genes, scores = pd.Index(map(comparable, adata.var_names)), {}
    for name, markers in taxonomy.markers.items():
        if (found := genes.isin(markers)).sum() >= max(2, len(markers) / 2):
            scores[name] = sc.pp.scale(adata.X[:, found].toarray(), max_value=10).mean(axis=1)
    means = pd.DataFrame(scores).groupby(scaled.obs["leiden"].to_numpy()).mean()

    def best(row: pd.Series) -> str:
        if not row.index.isin(taxonomy.subtypes(None)).any():
            return "unknown"
        main = row[row.index.isin(taxonomy.subtypes(None))].idxmax()
        finer = row[row.index.isin(taxonomy.subtypes(main))]
        return finer.idxmax() if len(finer) else main

    return scaled.obs["leiden"].astype(str).map(means.apply(best, axis=1))


def shares(calls: pd.Series, labels: pd.Series, taxonomy: Taxonomy, confidence: pd.Series | None = None) -> pd.Series:
    def verdict(call: str, truth: str) -> str:
        if call == "unknown":
            return call
        return "right" if truth in taxonomy.lineage(call) else "broader" if call in taxonomy.lineage(truth) else "wrong"

    by_type = []
    for pattern, truth in RIGHT.items():
        if (cells := np.array([bool(re.search(pattern, label)) for label in labels])).any():
            by_type.append(calls[cells].astype(str).map(partial(verdict, truth=truth)))
    table = pd.DataFrame([verdicts.value_counts(normalize=True) for verdicts in by_type])
    means = table.reindex(columns=["right", "broader", "wrong", "unknown"]).fillna(0).mean()
    if confidence is not None:
        verdicts = pd.concat(by_type)
        is_sure = confidence[verdicts.index].to_numpy() >= 0.8
        means["sure"], means["sure, wrong"] = is_sure.mean(), (verdicts[is_sure] == "wrong").mean()
    return means


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("studies", nargs="+", metavar="TISSUE FILE", help="each file follows its tissue")
    warnings.simplefilter("ignore")
    table = {}
    for tissue, path in np.reshape(parser.parse_args().studies, (-1, 2)).tolist():
        adata = prepare(sc.read_h5ad(path), None)
        taxonomy = Taxonomy.built_in(map(comparable, adata.var_names), mouse=are_mouse_genes(adata.var_names))
        smssvd_sc.tl.smssvd(adata)
        rows = {}
        for name, given in (("no tissue", None), ("tissue", tissue)):
            smssvd_sc.tl.cell_types(adata, tissue=given)
            obs = adata.obs
            rows[name] = shares(obs["smssvd_cell_type"], obs["label"], taxonomy, obs["smssvd_cell_type_confidence"])
        rows["Leiden"] = shares(by_leiden(adata, taxonomy), adata.obs["label"], taxonomy)[["right", "wrong"]]
        table[Path(path).stem] = pd.concat(rows)
    figures = pd.DataFrame(table).T
    figures.loc["mean"] = figures.mean()
    print(figures.round(2).to_string())


if __name__ == "__main__":
    main()
