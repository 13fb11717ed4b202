"""Values that were not measured."""

from contextlib import nullcontext

import anndata as ad
import numpy as np
import pandas as pd
import pytest
import scipy.sparse as sp

from helpers import assert_close, fails_in_one_line
from smssvd_sc import decompose, get, tl
from smssvd_sc._cli import main


def whole(n_samples=120):
    """Two programs of 60 genes, in noise."""
    rng = np.random.default_rng(0)
    values = rng.normal(10, 1, (n_samples, 500))
    for first, size in ((0, 2), (60, 1.3)):
        values[:, first : first + 60] += size * rng.standard_normal((n_samples, 1))
    return values


def masked(values, share):
    return np.where(np.random.default_rng(1).random(values.shape) < share, np.nan, values)


HALF = np.resize([0, 0.5], 120)[:, None]


def test_complete_data_gives_what_it_gave(flavor):
    plain, allowed = (decompose(whole(), 2, flavor=flavor, allow_missing=flag) for flag in (False, True))
    np.testing.assert_array_equal(plain.scores, allowed.scores)


def test_samples_with_gaps_keep_their_scores(flavor):
    gappy = masked(whole(), HALF)
    result, expected = decompose(gappy, 2, flavor=flavor, allow_missing=True), decompose(whole(), 2, flavor=flavor)
    slopes = [np.polyfit(expected.scores[rows, 0], result.scores[rows, 0], 1)[0] for rows in np.s_[::2, 1::2]]
    assert slopes[1] / slopes[0] == pytest.approx(1, abs=0.07)
    assert_close(result.loadings.T @ result.loadings, np.eye(2))
    assert_close(result.scores[::2], (gappy[::2] - result.mean) @ result.projection, 1e-5)


def test_a_genes_t_counts_the_values_that_it_has(flavor):
    gappy = whole()
    gappy[::2, :15] = np.nan
    t = np.abs(decompose(gappy, 2, flavor=flavor, allow_missing=True).evidence).max(axis=1)
    assert t[:15].mean() / t[15:60].mean() == pytest.approx(np.sqrt(0.5), abs=0.08)


def test_denoised_values_and_activities_fill_the_gaps():
    adata, complete = ad.AnnData(masked(whole(), HALF)), tl.smssvd(ad.AnnData(whole()), copy=True)
    tl.smssvd(adata, allow_missing=True)
    gaps = np.isnan(adata.X)[:, :120]
    assert np.square(get.denoised(adata).to_numpy() - whole())[:, :120][gaps].mean() < 1.15
    assert np.abs(get.activity(adata).to_numpy() - get.activity(complete).to_numpy()).mean() < 0.08


def test_many_faint_components_do_not_spoil_the_gaps():
    adata = ad.AnnData(masked(whole(60), 0.02))
    tl.smssvd(adata, 45, allow_missing=True)
    assert np.square(get.denoised(adata).to_numpy() - whole(60))[np.isnan(adata.X)].mean() < 1.6


@pytest.mark.parametrize("pattern", ["plexes", "samples"])
def test_gaps_in_noise_are_no_signal(pattern):
    rng = np.random.default_rng(0)
    values = rng.normal(rng.normal(10, 2, 1500), 1, (100, 1500))
    share = 0.3 if pattern == "plexes" else np.linspace(0, 0.7, 100)[:, None]
    values[np.repeat(rng.random((10, 1500)), 10, axis=0) < share] = np.nan
    with pytest.warns(UserWarning, match="No signal"):
        decompose(values, allow_missing=True)


def test_new_samples_are_fitted_to_their_own_values(flavor):
    reference = tl.smssvd(ad.AnnData(whole()), 2, flavor=flavor, copy=True)
    new = ad.AnnData(masked(whole(), 0.5))
    with pytest.raises(ValueError, match="`allow_missing=True`"):
        tl.project(new, reference)
    with pytest.warns(UserWarning, match="noisier") if flavor == "refined" else nullcontext():
        tl.project(new, reference, allow_missing=True)
    assert np.polyfit(reference.obsm["X_smssvd"][:, 0], new.obsm["X_smssvd"][:, 0], 1)[0] == pytest.approx(1, abs=0.06)
    assert np.isnan(new.X).any()


def test_sparse_matrices_samples_and_batches_take_gaps():
    gappy, sample = masked(whole(), 0.2), np.arange(120) % 2
    expected = decompose(gappy, allow_missing=True)
    assert_close(decompose(sp.csr_array(gappy), allow_missing=True).scores, expected.scores)
    shifted = gappy + 5 * sample[:, None] * (np.arange(500) >= 400)
    assert decompose(shifted, within=sample, n_refits=1, allow_missing=True).programs.shared_by.tolist() == [2, 2]


def test_too_few_values_are_left_out_with_a_word():
    gappy = whole()
    gappy[5:, 7], gappy[:, 8], gappy[3, 10:] = np.nan, np.nan, np.nan
    with pytest.warns(UserWarning, match=r"2 genes have too few values.*'7', '8'.*1 samples have too few.*'3'"):
        result = decompose(gappy, allow_missing=True)
    assert not result.loadings[7:9].any()
    assert np.abs(result.scores[3]).max() < 0.05 * result.scores.std()


@pytest.mark.parametrize(("allowed", "message"), [(False, "`allow_missing=True`"), (True, "infinity in 1 genes: '9'")])
def test_infinity_stays_an_error(allowed, message):
    gappy = masked(whole(), 0.1)
    gappy[0, 9] = -np.inf
    with pytest.raises(ValueError, match=message):
        decompose(gappy, allow_missing=allowed)


@pytest.mark.parametrize("mark", ["", "NA", "NaN"])
def test_the_command_reads_gaps(tmp_path, monkeypatch, capsys, mark):
    monkeypatch.chdir(tmp_path)
    table = pd.DataFrame(masked(whole(), 0.2)).add_prefix("g").add_prefix("s", axis=0).T
    table.to_csv("in.csv", na_rep=mark)
    arguments = ["in.csv", "-o", "out.h5ad", "--genes-in", "rows"]
    fails_in_one_line(capsys, "--allow-missing", *arguments)
    assert main([*arguments, "--allow-missing"]) == 0
    np.testing.assert_array_equal(np.isnan(ad.read_h5ad("out.h5ad").X), table.T.isna())
    table.astype(object).mask(table > 13, "high").to_csv("in.csv", na_rep=mark)
    fails_in_one_line(capsys, "'high'", *arguments, "--allow-missing", "--force")


def test_many_gaps_are_filled_until_they_settle():
    values = whole()
    filled = get.denoised(tl.smssvd(ad.AnnData(masked(values, 0.7)), allow_missing=True, copy=True)).to_numpy()
    truth, found = (table[:60, :50].mean(axis=1) for table in (values, filled))
    assert np.polyfit(truth, found, 1)[0] > 0.9


def test_a_patient_in_whom_a_program_was_not_measured_does_not_show_it():
    rng, patient = np.random.default_rng(0), np.arange(400) // 100
    values = rng.normal(20, 1, (400, 300))
    values[patient == 0, :30] += 2 * rng.normal(size=(100, 1))
    values[patient == 1, :30] = np.nan
    values[patient == 2] = masked(values[patient == 2], 0.4)
    adata = tl.smssvd(ad.AnnData(values), within=patient, allow_missing=True, copy=True)
    table = get.sharing(adata).query("program == 0")
    assert table["shows"].tolist() == [True, False, False, False]
    assert table["evidence"].isna().tolist() == [False, True, False, False]


def test_new_samples_that_lack_a_whole_program_are_told():
    values = whole()
    values[:, 200:260] += np.random.default_rng(2).normal(size=(120, 1))
    reference = tl.smssvd(ad.AnnData(values.copy()), copy=True)
    values[:, 60:120] = np.nan
    with pytest.warns(UserWarning, match="lack"):
        table = get.programs(tl.project(ad.AnnData(values), reference, allow_missing=True, copy=True))
    assert table["share_missing"].tolist() == pytest.approx([0, 1, 0], abs=0.02)
    assert table["replicates"].isna().tolist() == [False, True, False]


def test_single_new_samples_that_lack_a_program_are_named():
    reference, values = tl.smssvd(ad.AnnData(whole()), copy=True), whole()
    values[7, 60:120] = np.nan
    with pytest.warns(UserWarning, match=r"1 samples \('7'\) lack nearly all values of '1: "):
        tl.project(ad.AnnData(values), reference, allow_missing=True)


def test_a_protein_without_values_is_not_denoised():
    values = whole()
    values[:, 400] = np.nan
    with pytest.warns(UserWarning, match="too few values"):
        adata = tl.smssvd(ad.AnnData(values), allow_missing=True, copy=True)
    assert get.denoised(adata).isna().any().loc[lambda lacks: lacks].index.tolist() == ["400"]
