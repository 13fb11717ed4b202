"""The contract of `tl.smssvd`."""

import dataclasses
import io
import re
from pathlib import Path

import anndata as ad
import numpy as np
import pytest
import scanpy as sc

import smssvd_sc
from helpers import assert_close, encodings, keys_of, planted
from smssvd_sc import _messages, tl


def leaves(tree, path=()):
    for name, value in tree.items():
        yield from leaves(value, (*path, name)) if isinstance(value, dict) else [((*path, name), value)]


@pytest.fixture
def log():
    verbosity, file = sc.settings.verbosity, sc.settings.logfile
    sc.settings.logfile = stream = io.StringIO()
    yield stream
    sc.settings.verbosity, sc.settings.logfile = verbosity, file


def test_stores_the_documented_keys(adata, flavor):
    assert tl.smssvd(adata, 4, flavor=flavor) is None
    summary = adata.uns["smssvd"]
    n_signals, loadings = len(summary["signals"]["n_dims"]), adata.varm["smssvd_loadings"]
    assert adata.obsm["X_smssvd"].shape == (240, 4)
    assert adata.obsm["X_smssvd"].dtype == np.float32
    assert adata.varm["smssvd_selected"].shape == (300, n_signals)
    assert (adata.varm["smssvd_selected"].sum(axis=0) == summary["signals"]["n_genes"]).all()
    assert (np.bincount(summary["component_signal"]) == summary["signals"]["n_dims"]).all()
    assert flavor != "paper" or (loadings.max(axis=0) == np.abs(loadings).max(axis=0)).all()
    weighted = adata.X.toarray() * adata.var["smssvd_weight"].to_numpy()
    assert_close(summary["variance_ratio"], summary["variance"] / weighted.var(axis=0, ddof=1).sum())
    for key in (*summary, *summary["signals"], *adata.obsm, *adata.varm, *adata.var):
        assert re.search(f'["`]{key}["`]', (Path(__file__).parents[1] / "docs/format.md").read_text("utf-8"))


@pytest.mark.parametrize("zero_center", [True, False])
def test_scores_are_the_projection_of_the_data(adata, flavor, zero_center):
    tl.smssvd(adata, 4, flavor=flavor, zero_center=zero_center, dtype="float64")
    centred = adata.X.toarray() - adata.var["smssvd_mean"].to_numpy()
    assert_close(adata.obsm["X_smssvd"], centred @ adata.varm["smssvd_projection"], 1e-10)


def test_the_input_is_untouched_and_a_second_run_is_identical(adata, flavor):
    before = adata.copy()
    first, second = (tl.smssvd(adata, 4, flavor=flavor, copy=True) for _ in range(2))
    np.testing.assert_array_equal(first.obsm["X_smssvd"], second.obsm["X_smssvd"])
    assert keys_of(adata) == keys_of(before)
    for part in ("data", "indices", "indptr"):
        np.testing.assert_array_equal(getattr(adata.X, part), getattr(before.X, part))


def test_layer_and_highly_variable_genes(adata):
    expected = smssvd_sc.decompose(adata.X).scores
    adata = ad.AnnData(layers={"log": adata.X}, obs=adata.obs, var=adata.var.assign(highly_variable=False))
    tl.smssvd(adata, layer="log")
    np.testing.assert_array_equal(adata.obsm["X_smssvd"], expected)
    assert adata.uns["smssvd"]["params"]["layer"] == "log"


def test_key_added_follows_scanpy(adata):
    tl.smssvd(adata, key_added="k")
    assert keys_of(adata) == {
        "obs": ["k_n_detected", "k_run", "type"],
        "var": ["k_mean", "k_program_gene", "k_weight"],
        "obsm": ["k", "k_activity"],
        "varm": [
            "k",
            "k_effects",
            "k_evidence",
            "k_program_evidence",
            "k_program_selected",
            "k_projection",
            "k_selected",
        ],
        "uns": ["k"],
    }


def test_a_second_run_leaves_no_stale_keys(adata):
    fresh = tl.smssvd(adata, 2, copy=True)
    tl.smssvd(adata, 6, max_signal_dim=1, null="permutation", n_resamples=1, key_added="smssvd")
    tl.smssvd(adata, 2)
    assert keys_of(adata) == keys_of(fresh)
    assert dict(leaves(adata.uns["smssvd"])).keys() == dict(leaves(fresh.uns["smssvd"])).keys()


def test_a_view_gets_the_result_and_its_parent_does_not(fitted):
    before, view = fitted.copy(), fitted[:200, :250]
    expected = smssvd_sc.decompose(view.X.copy(), 2).scores
    tl.smssvd(view, 2)
    assert_close(view.obsm["X_smssvd"], expected)
    assert keys_of(fitted) == keys_of(before)
    np.testing.assert_equal(fitted.uns["smssvd"], before.uns["smssvd"])
    np.testing.assert_array_equal(fitted.obsm["X_smssvd"], before.obsm["X_smssvd"])


def test_names_may_repeat(adata):
    expected = smssvd_sc.decompose(adata.X).scores
    adata.obs_names, adata.var_names = ["cell"] * 240, ["gene"] * 300
    tl.smssvd(adata)
    np.testing.assert_array_equal(adata.obsm["X_smssvd"], expected)


@pytest.mark.filterwarnings("ignore:.*zarr")
@pytest.mark.parametrize("kind", ["h5ad", "zarr"])
@pytest.mark.parametrize("options", [{}, {"subspace": lambda r, _: r[:, 0], "n_comps": 2}, {"thresholds": [0.5, 0]}])
def test_survives_writing(adata, tmp_path, kind, options):
    tl.smssvd(adata, **options)
    getattr(adata, f"write_{kind}")(tmp_path / "out")
    back = getattr(ad, f"read_{kind}")(tmp_path / "out")
    assert keys_of(back) == keys_of(adata)
    np.testing.assert_equal(dict(back.varm), dict(adata.varm))
    np.testing.assert_equal(back.uns["smssvd"], adata.uns["smssvd"])


def test_uns_is_readable_from_r(adata, tmp_path):
    tl.smssvd(adata, random_state=None, null="bootstrap", n_resamples=1, mask_var=np.arange(300) < 200)
    for path, value in leaves(adata.uns["smssvd"]):
        assert all(re.fullmatch("[a-z][a-z0-9_]*", name) for name in path)
        assert all(isinstance(item, str) for item in np.ravel(value)) or np.asarray(value).dtype.kind in "bif"
    adata.write_h5ad(tmp_path / "out.h5ad")
    assert "null" not in encodings(tmp_path / "out.h5ad")


def test_decompose_returns_a_frozen_result():
    result = smssvd_sc.decompose(planted())
    with pytest.raises(dataclasses.FrozenInstanceError):
        result.scores = None
    with pytest.raises(ValueError, match="read-only"):
        result.loadings[0] = 0


def test_the_log_names_skipped_thresholds_and_the_next_call(adata, log):
    sc.settings.verbosity = "info"
    tl.smssvd(adata, 2, flavor="paper", max_genes=50)
    assert "max_genes=50" in log.getvalue()
    argument = "use='obsm.X_smssvd'" if hasattr(sc, "io") else "use_rep='X_smssvd'"
    assert f"sc.pp.neighbors(adata, {argument})" in log.getvalue()


@pytest.mark.parametrize("verbosity", ["warning", "info"])
def test_progress_bars_follow_the_verbosity(adata, log, capsys, monkeypatch, verbosity):
    monkeypatch.setattr(_messages, "_SECONDS_BEFORE_BAR", 0)
    sc.settings.verbosity = verbosity
    tl.smssvd(adata)
    assert ("signals" in capsys.readouterr().err) == bool(log.getvalue()) == (verbosity == "info")
