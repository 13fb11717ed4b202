"""A result stays with its own run, genes and scale."""

import os
import stat
from pathlib import Path

import anndata as ad
import numpy as np
import pandas as pd
import pytest

from helpers import assert_close, cells, fails_in_one_line
from smssvd_sc import get, pl, tl
from smssvd_sc._cli import main
from smssvd_sc._core.refined.programs.amounts import off_and_on
from switches import without

COMPARE = ["compare", "in.h5ad", "--condition", "type", "--sample-key", "sample"]


@pytest.fixture
def study(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    adata = cells()
    adata.obs["sample"] = np.arange(240) % 12
    tl.smssvd(adata)
    adata.write_h5ad("in.h5ad")
    return adata


def renumbered(study):
    """Thin the type of program 0, which then comes last."""
    first = get.activity(study, 0, active=True).iloc[:, 0].to_numpy()
    return tl.smssvd(study[~first | (np.arange(240) < 60)].copy(), copy=True)


def test_the_report_takes_only_the_findings_of_its_run(study):
    findings = tl.compare(study, "type", sample_key="sample")
    tl.annotate(study, names={0: "renamed (since)"})
    pl.report(study[:100], "page.html", findings=findings)
    with pytest.raises(ValueError, match="from another run"):
        pl.report(renumbered(study), "page.html", findings=findings)


def test_tables_and_masks_of_different_runs_are_refused(study):
    other = renumbered(study)
    with pytest.raises(ValueError, match="several runs"):
        pl.compare(pd.concat([tl.compare(own, "type", sample_key="sample") for own in (study, other)]))
    with pytest.raises(ValueError, match="another run"):
        get.activity(other, get.programs(study)["strength"] > 0)


def test_cells_of_different_runs_are_refused_but_projected_ones_join(study, flavor):
    first, second = (tl.smssvd(study[rows].copy(), 3, flavor=flavor, copy=True) for rows in np.s_[:120, 120:])
    options = {"merge": "first", "uns_merge": "first"}
    with pytest.raises(ValueError, match="not from the run"):
        get.scores(ad.concat([first, second], **options))
    tl.project(second, first)
    assert len(get.scores(ad.concat([first, second], **options))) == 240


def test_numbered_genes_are_matched_by_their_identifiers(study):
    reference, query = cells(), cells()[:, np.r_[:298, 299, 298]].copy()
    for adata in (reference, query):
        adata.var = adata.var.rename_axis("feature_id").reset_index().rename(index=str)
    tl.smssvd(reference)
    with pytest.raises(ValueError, match="gene_symbols='feature_id'"):
        tl.project(query, reference)
    tl.project(query, reference, gene_symbols="feature_id")
    assert_close(query.obsm["X_smssvd"], reference.obsm["X_smssvd"], 1e-4)


@pytest.mark.filterwarnings("ignore:The remaining scores still predict")
def test_scores_without_a_program_are_the_same_in_any_cells(study):
    whole, some = get.scores(study, without_programs=1), (study.obs["type"] == "0").to_numpy()
    for part in (study[some], study[:2], tl.project(cells()[some].copy(), study, copy=True)):
        assert_close(get.scores(part, without_programs=1), whole.loc[part.obs_names].to_numpy(), 1e-3)
    pd.testing.assert_frame_equal(whole, get.scores(study, without_programs=get.programs(study).index.to_series() == 1))
    assert main(["scores", "in.h5ad", "--without-programs", "1", "-o", "scores.csv"]) == 0
    assert_close(pd.read_csv("scores.csv", index_col="cell"), whole.to_numpy(), 1e-4)


@pytest.mark.parametrize("constant", [1, -1])
def test_an_added_constant_keeps_the_genes_detected(study, constant):
    shifted = ad.AnnData(study.X.toarray() + constant)
    tl.smssvd(shifted)
    for adata in (shifted, tl.project(shifted, shifted, copy=True)):
        np.testing.assert_array_equal(adata.obs["smssvd_n_detected"], study.obs["smssvd_n_detected"])


def test_a_few_cells_far_above_the_noise_are_the_state():
    amounts = np.r_[np.maximum(np.random.default_rng(0).normal(0.4, 1.1, 30_000), 0), np.linspace(10, 14, 20)]
    assert off_and_on(amounts)[1] == pytest.approx(12)
    with without(far_above=np.inf):
        assert off_and_on(amounts)[1] < 3


@pytest.mark.filterwarnings("ignore::PendingDeprecationWarning", "ignore::DeprecationWarning")
def test_each_slide_gets_its_own_panel(study):
    study.obsm["spatial"] = np.tile(np.column_stack(np.divmod(np.arange(120.0), 12)), (2, 1))
    with pytest.warns(UserWarning, match="share their coordinates"):
        pl.embedding(study, "spatial", programs=0, show=False)
    study.obs["which"] = np.repeat(["left", "right"], 120)
    for ax, slide in zip(
        pl.embedding(study, "spatial", programs=0, library_key="which", show=False), ("left", "right"), strict=True
    ):
        assert (ax.get_title().splitlines()[1], len(ax.collections[0].get_offsets())) == (slide, 120)


@pytest.mark.skipif(os.name == "nt", reason="Windows has no modes")
def test_a_file_keeps_its_rights_and_a_new_one_gets_the_usual(study):
    Path("usual").touch()
    Path("in.h5ad").chmod(0o640)
    for name in ("in.h5ad", "new.h5ad"):
        assert main(["annotate", "in.h5ad", "-o", name, "--force", "--name", "0=mine"]) == 0
    modes = {path.name: stat.S_IMODE(path.stat().st_mode) for path in Path().iterdir()}
    assert modes == {"in.h5ad": 0o640, "new.h5ad": modes["usual"], "usual": modes["usual"]}


@pytest.mark.filterwarnings("ignore:These columns or rows")
def test_labels_stay_text_and_gc_stays_a_gene(study):
    table = study.to_df().rename(columns={"g3": "GC"})
    table.assign(cluster=["01", "1.10"] * 120, doublet=["TRUE", "FALSE"] * 120).to_csv("cells.csv")
    assert main(["convert", "cells.csv", "--genes-in", "columns", "-o", "out.h5ad"]) == 0
    out = ad.read_h5ad("out.h5ad")
    assert out.var_names.tolist() == table.columns.tolist()
    assert out.obs[["cluster", "doublet"]][:2].to_numpy().tolist() == [["01", "TRUE"], ["1.10", "FALSE"]]


@pytest.mark.parametrize("name", ["findings.csv.bz2", "findings.tsv.xz", "findings.txt", "findings"])
def test_the_report_reads_every_table_that_compare_writes(study, name):
    assert main([*COMPARE, "-o", name]) == 0
    assert main(["report", "in.h5ad", "--findings", name, "-o", "page.html"]) == 0
    assert 'id="findings"' in Path("page.html").read_text(encoding="utf-8")


@pytest.mark.parametrize(
    "arguments",
    [
        ["annotate", "in.h5ad", "-o", "names.csv"],
        ["in.h5ad", "-o", "out.zarr"],
        ["report", "in.h5ad", "-o", "page.pdf"],
        [*COMPARE, "-o", "findings.h5ad"],
    ],
)
def test_an_output_is_what_its_name_says(study, capsys, arguments):
    fails_in_one_line(capsys, "End the name with", *arguments)


def test_a_run_with_the_same_scores_but_other_programs_is_another_run(study):
    refitted = tl.smssvd(study, n_refits=2, copy=True)
    np.testing.assert_array_equal(refitted.obsm["X_smssvd"], study.obsm["X_smssvd"])
    assert refitted.uns["smssvd"]["run"] != study.uns["smssvd"]["run"]
