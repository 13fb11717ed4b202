"""Find the gene programs of the PBMCs that ship with scanpy, show where they are active, and take one out.

Usage: demo.py PICTURE.png
"""

import sys

import matplotlib.pyplot as plt
import scanpy as sc

import smssvd_sc as sm

N_STRONGEST = 5


def umap_of(adata: sc.AnnData, scores_key: str, start: str) -> sc.AnnData:
    adata = adata.copy()
    sc.pp.neighbors(adata, use_rep=scores_key)
    sc.tl.umap(adata, min_dist=1.0, init_pos=start)
    return adata


def draw(whole: sc.AnnData, rest: sc.AnnData, removed: int, picture: str) -> None:
    figure, grid = plt.subplots(2, 4, figsize=(13, 6.2), layout="constrained")
    first, *middle, last = grid.ravel()
    sc.pl.umap(whole, color="bulk_labels", title="cell types", frameon=False, size=30, ax=first, show=False)
    figure.legend(*first.get_legend_handles_labels(), loc="outside lower center", ncols=5, frameon=False)
    first.get_legend().remove()
    strongest = [signal for signal in range(N_STRONGEST + 1) if signal != removed][:N_STRONGEST]
    for signal, ax in zip([*strongest, removed], middle, strict=True):
        sm.pl.embedding(whole, "umap", signal, size=30, ax=ax, show=False)
    sm.pl.embedding(rest, "umap", removed, size=30, ax=last, show=False)
    last.set_title(f"the same, on a UMAP without signal {removed}", fontsize=10)
    figure.savefig(picture, dpi=90)


def main(picture: str) -> None:
    adata = sc.datasets.pbmc68k_reduced().raw.to_adata()
    sm.tl.smssvd(adata)
    print(sm.get.signals(adata)[["n_dims", "n_genes", "noise_ratio", "top_genes"]].round(1).to_string())

    genes = sm.get.genes(adata)
    cycle = int(genes.loc[genes.query("gene == 'PCNA'")["evidence"].idxmax(), "signal"])
    print(f"\nSignal {cycle} is the cell cycle:")
    print(sm.get.genes(adata, cycle)[["gene", "effect", "evidence"]].head().round(2).to_string(index=False))
    adata.obsm["X_rest"] = sm.get.scores(adata, without=cycle).to_numpy()

    print("\nComputing UMAPs with and without it (UMAP compiles first, which takes a minute or two)", flush=True)
    whole = umap_of(adata, "X_smssvd", start="spectral")
    draw(whole, umap_of(whole, "X_rest", start="X_umap"), cycle, picture)
    print(f"Saved {picture}")


if __name__ == "__main__":
    plt.switch_backend("agg")
    main(sys.argv[1] if len(sys.argv) > 1 else "demo.png")
