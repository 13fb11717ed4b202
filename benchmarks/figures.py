"""Rerun the figures of the manual, and keep each benchmark's output in a file of its name.

The folder holds the h5ad files that docs/evaluation.md lists. All of it takes about three hours, a third of that for
cNMF. The benchmarks of time need a machine that does nothing else.
"""

import argparse
import shlex
import subprocess
import sys
from pathlib import Path

LABELLED = (
    "@aml_vangalen @baron_human @baron_mouse1 @cellmix @goolam @hsmm @kang_8donors @kang_ifnb_celltypes @li_cell_lines "
    "@merfish_poa @mix_5cl_celseq2 @pancreas_3tech @paul15 @pbmc3k @pollen @rnamix_celseq2 @worm_embryo "
    "@zheng_pbmc_facs"
)
BLOOD, TWO_OF_BLOOD = "@zheng_pbmc_facs @pbmc3k @kang_ifnb_celltypes", "@pbmc3k @kang_ifnb_celltypes"
ARRAYS = "@bulk_all @bulk_khan @bulk_nakayama"
BATCHED = (
    "@baron_human @kang_8donors @kang_ifnb_celltypes @li_cell_lines @mesc_2batch @mix_3cl @pancreas_3tech @villani_dc "
    "@worm_embryo"
)
RARE = f"quality.py {BLOOD} --rare --methods smssvd hvg+pca hvg+scale+pca"
REAL = "--real @aml_vangalen --real @baron_human"
PEERS = "--methods smssvd 'scanpy, arpack' 'scanpy, scaled' brisc"

# A word that starts with @ is a file of the data, and @ alone is their folder.
FIGURES = {
    "programs": f"programs.py {TWO_OF_BLOOD} --methods smssvd ica ica-detected",
    "related_programs": f"programs.py {TWO_OF_BLOOD} --related --methods smssvd ica ica-detected",
    "programs_cnmf": f"programs.py {TWO_OF_BLOOD} --methods cnmf cnmf-detected",
    "related_programs_cnmf": "programs.py @pbmc3k --related --methods cnmf-detected",
    "faint": "faint.py @pbmc3k @zheng_pbmc_facs --draws 8",
    "stability": "stability.py @pbmc3k @baron_human --methods smssvd refits",
    "stability_cnmf": "stability.py @pbmc3k @baron_human --methods cnmf",
    "conditions_kang": "conditions.py @kang_8donors 4v4 2v6",
    "conditions_aml": "conditions.py @aml_vangalen 7v8 3v12 --condition AML --kinds unchanged responding --studies 30",
    "traits": f"traits.py @aml_vangalen @kang_paired @her2_spatial @pbmc3k {ARRAYS}",
    "removal": "integration.py removal @kang_ifnb_celltypes",
    "cell_types": (
        "cell_types.py blood @pbmc3k blood @kang_ifnb_celltypes blood @zheng_pbmc_facs pancreas @baron_human skin "
        "@skin_lymphoma blood @kang_paired pancreas @pancreas_3tech pancreas @baron_mouse1 marrow @aml_vangalen "
        "pancreas @pancreas_endocrine brain @merfish_poa"
    ),
    "matching": (
        "matching.py --halves @pbmc3k @baron_human --same @pbmc3k @zheng_pbmc_facs @baron_human @baron_mouse1 "
        "--unrelated @baron_human @pbmc3k @intestine_villus @zheng_pbmc_facs"
    ),
    "embeddings": f"quality.py {LABELLED}",
    "graphs": f"graphs.py {BLOOD} @aml_vangalen @baron_human @baron_mouse1 @kang_8donors @paul15 @worm_embryo",
    "rare_states": f"{RARE} --seeds 10 11 12",
    "rare_states_of_few_genes": f"{RARE} --seeds 20 21 --state-share 0.02 --state-genes 10",
    "faint_rare_states": f"{RARE} --seeds 20 21 --state-genes 40 --state-counts 0.7",
    "atlas": "atlas.py @zheng_pbmc_facs",
    "false_signals": "false_signals.py",
    "recovery": "recovery.py --genes 5000 --rank 2",
    "aic": f"aic.py {ARRAYS}",
    "small_programs": f"small_programs.py {ARRAYS} @proteomics_endometrium --draws 3",
    "missing": f"missing.py {ARRAYS} @proteomics_endometrium",
    "cohorts": "cohorts.py @her2_spatial --splits 10",
    "batches": f"integration.py batches {BATCHED}",
    "disjoint_batches": "integration.py disjoint @baron_human @kang_ifnb_celltypes @li_cell_lines @paul15 @pbmc3k",
    "new_donor": "integration.py new_donor @baron_human",
    "novelty": "integration.py novelty @baron_human @pbmc3k @zheng_pbmc_facs",
    "recipes": "recipes.py @",
    "time_on_two_threads": f"speed.py --cells {REAL} {PEERS} --threads 2",
    "scale": "scale.py",
    "scale_on_dask": "scale.py --cells 1000000 --workers 2",
    "r_memory": "r_memory.py",
}


def _in_folder(data: Path, word: str) -> Path | str:
    return data if word == "@" else data / f"{word[1:]}.h5ad" if word.startswith("@") else word


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path)
    parser.add_argument("output", type=Path, help="a folder")
    parser.add_argument("--only", nargs="+", choices=FIGURES, default=list(FIGURES))
    args, failed = parser.parse_args(), []
    args.output.mkdir(exist_ok=True)
    for name in args.only:
        script, *words = shlex.split(FIGURES[name])
        arguments = [_in_folder(args.data, word) for word in words]
        with (args.output / f"{name}.txt").open("w") as output:
            call = [sys.executable, Path(__file__).with_name(script), *arguments]
            failed += [name] * bool(subprocess.run(call, stdout=output, check=False).returncode)
    sys.exit(f"These failed: {', '.join(failed)}" if failed else 0)


if __name__ == "__main__":
    main()
