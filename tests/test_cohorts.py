"""Programs within the samples of a cohort."""

import anndata as ad
import numpy as np
import pandas as pd
import pytest
import scipy.sparse as sp

from helpers import assert_close, log_normalize
from smssvd_sc import decompose, get, pl, tl
from smssvd_sc._cli import main
from smssvd_sc._matrix.sources.local_source import LocalSource

PATIENT = np.repeat(np.arange(6), [400, 300, 300, 200, 150, 150])
PLANTED = {"g0": [0, 1, 2, 3, 4, 5], "g30": [0, 2, 3], "g60": [1]}


def cohort():
    """Three programs of 30 genes, the first of them faint in the last patient, and a block of 40 genes for each."""
    rng, n_cells = np.random.default_rng(0), len(PATIENT)
    rates = np.tile(rng.lognormal(0, 0.3, 600), (n_cells, 1))
    for program, patients in enumerate(PLANTED.values()):
        cells = np.isin(PATIENT, patients) & (rng.random(n_cells) < 0.3)
        rates[cells, 30 * program : 30 * program + 30] *= np.where(PATIENT[cells] == 5, 3, 12)[:, None]
    rates *= np.where((np.arange(600) - 200) // 40 == PATIENT[:, None], 3, 1)
    values = log_normalize(rng.poisson(rates * rng.lognormal(-0.5, 0.3, (n_cells, 1))))
    obs = pd.DataFrame({"patient": [f"p{number}" for number in PATIENT]}, [f"c{i}" for i in range(n_cells)])
    return ad.AnnData(sp.csr_matrix(values), obs, pd.DataFrame(index=[f"g{gene}" for gene in range(600)]))


@pytest.fixture(scope="module")
def within():
    return tl.smssvd(cohort(), within="patient", dtype="float64", copy=True)


def program_of(adata, gene):
    return int(get.gene_scores(adata, programs=True)[gene].argmax())


def block_programs(adata):
    return [genes for genes in get.programs(adata)["genes"] if all(200 <= int(gene[1:]) < 440 for gene in genes[:10])]


def test_shared_and_private_programs_are_told_apart(within):
    table, by_sample = get.programs(within), get.sharing(within)
    for gene, patients in PLANTED.items():
        program = program_of(within, gene)
        assert by_sample.query(f"program == {program} and shows")["sample"].tolist() == [f"p{n}" for n in patients]
        assert table["shared_by"][program] == len(patients)
    assert table["private_to"].dropna().to_dict() == {program_of(within, "g60"): "p1"}


def test_a_patients_block_of_genes_is_no_program(within):
    assert len(block_programs(tl.smssvd(cohort(), copy=True))) >= 5
    assert not block_programs(within)


def test_the_result_is_an_ordinary_one(within, flavor):
    result = decompose(within.X, 3, within=PATIENT, flavor=flavor, dtype="float64")
    assert_close(result.loadings.T @ result.loadings, np.eye(3))
    assert_close(result.scores, (within.X.toarray() - result.mean) @ result.projection)


def test_new_cells_get_the_same_activities(within):
    assert_close(get.activity(tl.project(cohort(), within, copy=True)), get.activity(within).to_numpy(), 1e-3)


def test_it_goes_with_batches_and_refits(within):
    table = get.programs(tl.smssvd(cohort(), within="patient", batch_key=PATIENT % 2, n_refits=2, copy=True))
    assert sorted(table["shared_by"]) == sorted(get.programs(within)["shared_by"])
    assert (table["recurrence"] == 1).all()


@pytest.mark.parametrize("layout", ["dense", "h5-csr", "dask-csr"], indirect=True)
def test_every_kind_of_matrix_gives_the_same(within, layout):
    programs = decompose(layout(within.X.toarray()), within=PATIENT).programs
    assert_close(programs.sharing.evidence.T.ravel(), get.sharing(within)["evidence"], 1e-3)


def test_it_takes_no_more_passes(within, monkeypatch):
    labels, scan = [], LocalSource.scan
    monkeypatch.setattr(LocalSource, "scan", lambda *given: labels.append(given[2]) or scan(*given))
    decompose(within.X)
    n_plain = len(labels)
    decompose(within.X, within=PATIENT)
    assert len(labels) == 2 * n_plain


def test_a_faint_patient_can_be_measured_against_their_own_level(within):
    program = program_of(within, "g0")
    plain, by_sample = (get.activity(within, active=True, within=name) for name in (None, "patient"))
    assert plain.iloc[PATIENT == 5, program].mean() < 0.2 < by_sample.iloc[PATIENT == 5, program].mean() < 0.4
    assert not by_sample.iloc[PATIENT != 1, program_of(within, "g60")].any()


def test_genes_that_another_program_explains_do_not_make_a_program_shared():
    """In the second sample, the first program also raises half of the second one's genes."""
    rng, sample = np.random.default_rng(0), np.arange(1200) // 600
    first, second = rng.standard_normal((2, 1200, 1))
    values = rng.standard_normal((1200, 300))
    values[:, :30] += first
    values[:600, 30:50] += 2 * second[:600]
    values[600:, 30:40] += 0.7 * first[600:]
    programs = decompose(values, within=sample).programs
    assert programs.shared_by[programs.evidence[45].argmax()] == 1


def test_a_program_that_only_the_largest_sample_can_show_is_not_private():
    rng, sample = np.random.default_rng(0), np.repeat([0, 1, 2], [1000, 25, 25])
    values = rng.standard_normal((1050, 300))
    values[::3, :30] += 0.8
    programs = decompose(values, within=sample).programs
    assert (programs.shared_by.tolist(), programs.sharing.private_to.tolist()) == ([1], [""])


def test_a_program_that_is_a_little_commoner_in_the_largest_sample_is_not_private():
    rng, sample = np.random.default_rng(0), np.repeat([0, 1, 2], [1000, 24, 24])
    values = rng.standard_normal((1048, 300))
    values[np.arange(1048) % np.where(sample, 4, 2) == 0, :30] += 0.8
    programs = decompose(values, within=sample).programs
    assert programs.sharing.share_active.argmax() == 0
    assert (programs.shared_by.tolist(), programs.sharing.private_to.tolist()) == ([1], [""])


def test_a_sample_need_not_pay_the_whole_cost_of_genes_that_other_cells_picked():
    rng, sample = np.random.default_rng(0), np.repeat([0, 1], [1000, 70])
    values = rng.standard_normal((1070, 300))
    values[::3, :30] += 0.8
    assert decompose(values, within=sample).programs.shared_by.tolist() == [2]


def test_a_sample_of_few_cells_is_left_out_with_a_word():
    adata = cohort()[:-140].copy()
    with pytest.warns(UserWarning, match="fewer than 20 cells.*'p5'"):
        tl.smssvd(adata, within="patient")
    assert get.programs(adata)["shared_by"].max() == 5
    assert len(pl.sharing(adata, show=False).get_xticklabels()) == 5


def test_the_plot_and_the_report_mark_what_is_private(within, tmp_path):
    ax = pl.sharing(within, show=False)
    rows = [label.get_text().partition(":")[0] for label in ax.get_yticklabels()]
    notes = dict(zip(map(int, rows), (text.get_text() for text in ax.texts), strict=True))
    assert [notes[program_of(within, gene)] for gene in PLANTED] == ["shared by 6", "shared by 3", "private to p1"]
    pl.report(within, page := tmp_path / "page.html")
    assert "private to p1" in page.read_text(encoding="utf-8")


def test_the_command_writes_the_table(within, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    cohort().write_h5ad("in.h5ad")
    assert main(["in.h5ad", "-o", "out.h5ad", "--within", "patient", "--sharing-table", "sharing.csv"]) == 0
    assert pd.read_csv("sharing.csv")["shows"].tolist() == get.sharing(within)["shows"].tolist()
    assert get.sharing(ad.read_h5ad("out.h5ad"))["sample"].tolist() == get.sharing(within)["sample"].tolist()


def test_says_what_is_wrong(within, fitted):
    with pytest.raises(ValueError, match="without `within`"):
        get.sharing(fitted)
    with pytest.raises(ValueError, match="`within` gives 1500 samples"):
        tl.smssvd(cohort(), within=np.arange(1500))
    with pytest.raises(ValueError, match="the run had no samples"):
        get.activity(within, within=PATIENT)


def test_genes_that_only_go_with_depth_do_not_make_a_program_shared():
    """In the second sample, the program's genes are detected in the deep cells alone."""
    rng, sample = np.random.default_rng(0), np.arange(1200) // 600
    rates = np.tile(rng.lognormal(-1, 0.3, 600), (1200, 1))
    rates[:200, :30] *= 6
    depth = np.where(sample, rng.lognormal(0, 0.5, 1200), 1)[:, None]
    rates *= depth
    rates[:, :30] *= depth**0.6
    programs = decompose(log_normalize(rng.poisson(rates)), within=sample).programs
    assert programs.shared_by[programs.evidence[:30].sum(axis=0).argmax()] == 1
