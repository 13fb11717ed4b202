"""Tables of proteins as their programs write them."""

import gzip
import re
from pathlib import Path

import anndata as ad
import numpy as np
import pandas as pd
import pytest

from helpers import fails_in_one_line
from smssvd_sc._cli import main

pytestmark = pytest.mark.filterwarnings("default::UserWarning")  # the command prints them
RUN = ["in.tsv", "-o", "out.h5ad", "--genes-in", "rows", "--allow-missing"]
NAMES = {"protein": [f"P{row}" for row in range(300)]}


def intensities():
    rng = np.random.default_rng(0)
    values = rng.normal(22, 2, (300, 1)) + rng.normal(0, 0.4, (300, 30))
    values[:40] += rng.normal(size=30)
    return pd.DataFrame(values.round(3)).mask(rng.random(values.shape) < 0.1).add_prefix("run")


RUNS, PEPTIDES = intensities(), np.random.default_rng(1).integers(1, 40, 300)


@pytest.fixture(autouse=True)
def _in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def save(*parts, **options):
    pd.concat(map(pd.DataFrame, parts), axis=1).to_csv("in.tsv", sep="\t", index=False, **options)


def gives_the_runs(*flags):
    assert main([*RUN, *flags]) == 0
    out = ad.read_h5ad("out.h5ad")
    np.testing.assert_allclose(out.layers.get("smssvd_lognorm", out.X), RUNS.T, rtol=1e-5)
    assert out.var_names.tolist() == NAMES["protein"]


@pytest.mark.parametrize("annotation", [{"N.Sequences": PEPTIDES}, {"row m/z": 100.37 * PEPTIDES}])
def test_a_known_programs_column_is_set_aside_and_named(capsys, annotation):
    save(NAMES, annotation, RUNS)
    gives_the_runs()
    assert repr(*annotation) in capsys.readouterr().err


def suggested(capsys, *flags):
    line = fails_in_one_line(capsys, "several kinds of columns", *RUN, *flags)
    return re.findall(r"--sample-columns '(.+?)' for (\d+)", line)


@pytest.mark.parametrize(
    "other",
    [{"odd": PEPTIDES}, {"pI's (x)": PEPTIDES / 3.1}, {"all": RUNS.sum(axis=1)}, {"mean": RUNS.fillna(0).mean(axis=1)}],
)
def test_a_column_unlike_the_rest_needs_a_choice(capsys, other):
    save(NAMES, other, RUNS)
    (of_runs, _), (of_other, _) = suggested(capsys)
    assert [name for name in [*other, *RUNS] if re.search(of_other, name)] == [*other]
    gives_the_runs("--sample-columns", of_runs)


@pytest.mark.parametrize(
    "names", [("LFQ intensity {}", "Intensity {}"), ("{}.MS2", "{}.MS1"), ("area {}", "area raw {}")]
)
@pytest.mark.parametrize("flags", [[], ["--sample-columns", "run"]])
def test_several_quantities_need_a_choice(capsys, names, flags):
    parts = (
        (factor * 2**RUNS).fillna(0).rename(columns=name.format) for factor, name in zip((1, 0.3), names, strict=True)
    )
    save(NAMES, *parts)
    (first, n_first), (_, n_second) = suggested(capsys, *flags)
    assert n_first == n_second == "30"
    gives_the_runs("--sample-columns", first, "--log2")


@pytest.mark.parametrize("arms", [("N_{}", "PC_{}"), ("{} rest", "{} high intensity"), ("score {}", "peptides {}")])
def test_no_word_in_its_name_drops_a_sample(arms):
    save(NAMES, RUNS.set_axis([arms[i % 2].format(i // 2) for i in range(30)], axis=1))
    gives_the_runs()


@pytest.mark.parametrize("marks", [{"ids": ["P"] * 300 + ["REV__P"]}, {"Reverse": [""] * 300 + ["+"]}])
def test_decoys_are_set_aside_whichever_column_names_the_rows(marks):
    save(marks, {"protein": [*NAMES["protein"], "decoy"]}, pd.concat([RUNS, RUNS[:1]], ignore_index=True))
    gives_the_runs("--name-column", "protein")


def test_names_that_come_last_are_asked_for(capsys):
    save(RUNS, NAMES)
    fails_in_one_line(capsys, "--name-column", *RUN)
    gives_the_runs("--name-column", "protein")


@pytest.mark.parametrize(
    ("gap", "flags"), [("Filtered", []), ("n.d.", ["--missing-value=n.d."]), ("0", ["--missing-value=0"])]
)
def test_what_stands_for_a_gap(gap, flags):
    save(NAMES, RUNS, na_rep=gap)
    gives_the_runs(*flags)


def test_lines_that_end_before_their_empty_cells():
    save(NAMES, RUNS)
    Path("in.tsv").write_text("".join(line.rstrip() + "\n" for line in Path("in.tsv").read_text().splitlines()))
    gives_the_runs()


@pytest.mark.parametrize("pack", [bytes, gzip.compress])
@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_a_table_that_windows_saved(encoding, pack):
    save(NAMES | {"description": "\xb5-cha\xeene"}, RUNS, encoding=encoding, lineterminator="\r\n", decimal=",")
    Path("in.tsv").write_bytes(pack(Path("in.tsv").read_bytes()))
    gives_the_runs()
    assert ad.read_h5ad("out.h5ad").var["description"].iloc[0] == "\xb5-cha\xeene"


def test_logarithms_are_not_taken_twice(capsys):
    save(NAMES, RUNS)
    fails_in_one_line(capsys, "Leave out --log2", *RUN, "--log2")
