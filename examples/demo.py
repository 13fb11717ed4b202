"""Find the gene programs of the blood cells that ship with scanpy, and draw their map.

Usage: demo.py PICTURE.png
"""

import sys

import matplotlib.pyplot as plt
import scanpy as sc

import smssvd_sc as sm


def main(picture: str) -> None:
    adata = sc.datasets.pbmc68k_reduced().raw.to_adata()
    sm.tl.smssvd(adata)
    sm.tl.annotate(adata)
    print(sm.get.programs(adata)[["name", "top_genes", "parent", "fold_change"]].round(1).to_string(na_rep=""))
    sm.pl.tree(adata, groupby="bulk_labels", show=False)
    plt.savefig(picture, dpi=110)
    print(f"Saved {picture}")


if __name__ == "__main__":
    plt.switch_backend("agg")
    main(sys.argv[1] if len(sys.argv) > 1 else "demo.png")
