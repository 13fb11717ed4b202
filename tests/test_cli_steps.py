"""The command's steps after a run give what the Python functions give."""

import re
from pathlib import Path

import anndata as ad
import numpy as np
import pandas as pd
import pytest
import scipy.sparse as sp

from helpers import assert_close, cells, counts
from helpers import fails_in_one_line as fails
from smssvd_sc import get, pl, tl
from smssvd_sc._cli import main

COMPARE = ["compare", "in.h5ad", "--condition", "type", "--sample-key", "sample"]


@pytest.fixture(autouse=True)
def stored(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    adata = cells()
    adata.obs["sample"] = np.arange(240) % 12
    adata.obs["type"] = adata.obs["type"].cat.rename_categories(["-", "+", "1"])
    tl.smssvd(adata)
    adata.write_h5ad("in.h5ad")
    return adata


@pytest.mark.parametrize("mode", [[], ["--stream"]])
def test_annotate(stored, capsys, mode):
    Path("my sets.gmt").write_text("\t".join(["first", "na", *stored.var_names[:20]]))
    other = int(get.gene_scores(stored, programs=True)["g20"].argmax())
    flags = ["--gene-sets", "my sets.gmt", "--name", f"{other}=a=b", *mode]
    assert main(["annotate", "in.h5ad", "-o", "out.h5ad", *flags]) == 0
    tl.annotate(stored, "my sets.gmt", names={other: "a=b"})
    out = ad.read_h5ad("out.h5ad")
    pd.testing.assert_frame_equal(get.programs(out), get.programs(stored))
    assert (out.X != stored.X).nnz == 0
    assert "first" in capsys.readouterr().out


@pytest.mark.parametrize("name", ["findings.csv", "findings.tsv.gz"])
def test_compare_and_then_report(stored, name):
    assert main([*COMPARE, "--reference", "1", "-o", name]) == 0
    expected = tl.compare(stored, "type", sample_key="sample", reference="1")
    table = pd.read_csv(name, sep="," if "csv" in name else "\t")
    np.testing.assert_allclose(table[["effect", "p_adjusted"]], expected[["effect", "p_adjusted"]], rtol=1e-5)
    assert main(["report", "in.h5ad", "--findings", name, "--groupby", "type", "-o", "page.html"]) == 0
    pl.report(stored, "expected.html", groupby="type", findings=expected)
    shown, wanted = (
        re.sub("<.*?>", " ", Path(own).read_text("utf-8")).split() for own in ("page.html", "expected.html")
    )
    assert sorted(shown) == sorted(wanted)


def test_means(stored):
    assert main(["means", "in.h5ad", "--sample-key", "sample", "--columns", "type", "-o", "means.csv"]) == 0
    np.testing.assert_allclose(pd.read_csv("means.csv")["mean"], get.sample_means(stored, "sample")["mean"], rtol=1e-5)


@pytest.mark.parametrize("mode", [[], ["--stream"]])
def test_project_normalises_as_the_reference_was(mode):
    raw = ad.AnnData(sp.csr_matrix(counts()[0]))
    raw.write_h5ad("raw.h5ad")
    raw[np.argsort(np.ravel(raw.X.sum(axis=1)))[:60]].write_h5ad("shallow.h5ad")
    assert main(["raw.h5ad", "-o", "reference.h5ad", "--normalize"]) == 0
    assert (
        main(["project", "shallow.h5ad", "--reference", "reference.h5ad", "--normalize", "-o", "out.h5ad", *mode]) == 0
    )
    out = ad.read_h5ad("out.h5ad")
    assert_close(get.activity(out), get.activity(ad.read_h5ad("reference.h5ad")).loc[out.obs_names].to_numpy(), 1e-3)


def test_convert(stored):
    stored.to_df().to_csv("in.csv")
    assert main(["convert", "in.csv", "--genes-in", "columns", "-o", "out.h5ad"]) == 0
    assert_close(ad.read_h5ad("out.h5ad").to_df().to_numpy(), stored.X.toarray())


def test_an_input_that_has_the_name_of_a_step_is_still_fitted():
    Path("in.h5ad").rename("report")
    assert main(["report", "-o", "out.h5ad", "--key-added", "again"]) == 0
    assert "again" in ad.read_h5ad("out.h5ad").obsm


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ([*COMPARE, "-o", "in.h5ad", "--force"], "would be lost"),
        ([*COMPARE, "-o", "findings.xlsx"], "written as text"),
        ([*COMPARE, "-o", "findings.tsv", "--key", "nope"], "nope"),
        (["annotate", "in.h5ad", "-o", "out.h5ad", "--name", "NK"], "number and its name"),
        (["project", "in.h5ad", "--reference", "in.h5ad", "--normalize", "-o", "out.h5ad"], "log-transformed already"),
        (["report", "in.h5ad", "--findings", "in.h5ad", "-o", "page.html"], "smssvd-sc compare"),
    ],
)
def test_an_error_is_one_line(capsys, arguments, message):
    fails(capsys, message, *arguments)


def test_findings_that_a_spreadsheet_rewrote_are_read(stored, capsys):
    tl.compare(stored, "type", sample_key="sample").to_csv("findings.csv", sep=";", decimal=",", index=False)
    tl.compare(stored, "type", sample_key="sample").to_csv("plain.csv", index=False)
    for name in ("findings", "plain"):
        assert main(["report", "in.h5ad", "--findings", f"{name}.csv", "-o", f"{name}.html"]) == 0
    assert Path("findings.html").read_text() == Path("plain.html").read_text()
