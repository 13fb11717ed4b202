"""Embed the blood cells that ship with scanpy, and draw their UMAP beside the map of their programs.

Usage: demo.py PICTURE.png
"""

import sys

import matplotlib.pyplot as plt
import scanpy as sc

import smssvd_sc as sm


def main(picture: str) -> None:
    adata = sc.datasets.pbmc68k_reduced().raw.to_adata()
    sm.tl.smssvd(adata)
    sc.pp.neighbors(adata, use_rep="X_smssvd")
    sc.tl.umap(adata)
    sm.tl.annotate(adata)
    print(sm.get.programs(adata)[["name", "kind", "top_genes"]].to_string(na_rep=""))
    _, (left, right) = plt.subplots(1, 2, figsize=(14, 4), width_ratios=[1, 2], layout="constrained")
    style = {"legend_fontsize": 7, "size": 40, "frameon": False}
    sc.pl.umap(adata, color="bulk_labels", title="UMAP, with the data's own labels", ax=left, show=False, **style)
    sm.pl.tree(adata, groupby="bulk_labels", ax=right, show=False)
    plt.savefig(picture, dpi=110)
    print(f"Saved {picture}")


if __name__ == "__main__":
    plt.switch_backend("agg")
    main(sys.argv[1] if len(sys.argv) > 1 else "demo.png")
