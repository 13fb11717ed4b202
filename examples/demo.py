"""Take the PBMCs that ship with scanpy through SMSSVD, neighbours and UMAP. Usage: demo.py PICTURE.png."""

import sys

import matplotlib.pyplot as plt
import scanpy as sc

import smssvd_sc


def main(picture: str) -> None:
    adata = sc.datasets.pbmc68k_reduced().raw.to_adata()
    smssvd_sc.tl.smssvd(adata)
    print(smssvd_sc.get.signals(adata).to_string(float_format="{:.2f}".format))

    print("\nComputing neighbours and UMAP (the first run compiles them, which takes a minute or two)", flush=True)
    sc.pp.neighbors(adata, use_rep="X_smssvd")
    sc.tl.umap(adata)

    figure, (left, right) = plt.subplots(1, 2, figsize=(15, 5), layout="constrained", width_ratios=(2, 3))
    smssvd_sc.pl.overview(adata, ax=left, show=False)
    sc.pl.umap(adata, color="bulk_labels", title="UMAP of the SMSSVD scores", ax=right, show=False)
    figure.savefig(picture, dpi=110)
    print(f"Saved {picture}")


if __name__ == "__main__":
    plt.switch_backend("agg")
    main(sys.argv[1] if len(sys.argv) > 1 else "demo.png")
