"""The data as it comes gives the result of clean input."""

import anndata as ad
import numpy as np
import pytest
import scanpy as sc

from helpers import assert_close, cells, counts, log_normalize
from smssvd_sc import decompose, get, tl

RAW = counts()[0]
DEPTH = RAW.sum(axis=1, keepdims=True)


def logged(raw, total):
    return np.log1p(raw / raw.sum(axis=1, keepdims=True) * total)


def is_linear_in(values, result):
    return np.allclose((values - result.mean) @ result.projection, result.scores, atol=1e-3)


@pytest.fixture(scope="module")
def clean():
    return decompose(log_normalize(RAW))


def test_counts_are_log_normalised_in_every_storage(layout, clean):
    result = decompose(layout(RAW))
    assert_close(result.scores, clean.scores, 1e-4)
    assert f"total of {np.median(DEPTH):.0f}" in result.preparation.steps


def test_the_matrix_is_left_as_it_was():
    values = RAW.astype(np.float32)
    decompose(values)
    np.testing.assert_array_equal(values, RAW)


@pytest.mark.parametrize("values", [RAW * 1.37, RAW / DEPTH * 1e4], ids=["fractions", "one total"])
def test_other_unlogged_values_are_logged(values):
    assert_close(decompose(values).scores, decompose(log_normalize(values)).scores, 1e-4)


@pytest.mark.parametrize(
    "other",
    [RAW, logged(RAW, 1e4), logged(RAW, 1e6) / np.log(2), RAW / DEPTH * 1e4],
    ids=["counts", "total", "log2", "unlogged"],
)
def test_parts_on_different_scales_are_brought_to_one(other):
    with pytest.warns(UserWarning, match="brought to one"):
        result = decompose(np.vstack([logged(RAW, 200)[:150], other[150:]]))
    assert_close(result.scores, decompose(logged(RAW, result.preparation.total)).scores, 1e-3)


@pytest.mark.parametrize(
    "values",
    [
        logged(RAW, 1e4),
        logged(RAW, 200) / np.log(10),
        logged(RAW, 200)[:, :120],
        np.log1p(RAW / DEPTH * 200 * np.random.default_rng(0).lognormal(0, 1, (240, 1))),
        logged(RAW, 200) - logged(RAW, 200).mean(axis=0),
        logged(RAW, 200)[np.argsort(counts()[1], kind="stable")],
    ],
    ids=["one total", "log10", "some genes", "size factors", "centred", "sorted"],
)
def test_clean_values_are_not_touched(values):
    assert is_linear_in(values, decompose(values))


def test_normalize_false_takes_the_matrix_as_it_is():
    assert is_linear_in(RAW, decompose(RAW, normalize=False))


@pytest.mark.parametrize("options", [{}, {"zero_center": False}])
def test_scaling_is_undone(adata, clean, options):
    adata.X = adata.X.toarray()
    sc.pp.scale(adata, **options)
    with pytest.warns(UserWarning, match="was undone"):
        tl.smssvd(adata)
    assert_close(adata.obsm["X_smssvd"], clean.scores, 1e-3)


def test_clipped_values_get_back_what_their_gene_lost(adata):
    adata.X = adata.X.toarray()
    adata.X[5:, 0], adata.X[:5, 0] = 0, 2
    means = adata.X.mean(axis=0)
    sc.pp.scale(adata, max_value=5)
    with pytest.warns(UserWarning, match="was undone"):
        tl.smssvd(adata)
    np.testing.assert_allclose(adata.var["smssvd_mean"], means, rtol=1e-3)


@pytest.mark.filterwarnings("ignore::FutureWarning", "ignore::DeprecationWarning")
def test_regressed_values_give_way_to_raw_or_are_refused(adata, clean, tmp_path):
    adata.raw, adata.obs["depth"] = adata, DEPTH.ravel().astype(float)
    adata = adata[:, :200].copy()
    adata.X = adata.X.toarray()
    sc.pp.regress_out(adata, "depth")
    with pytest.raises(ValueError, match=r"regression.*normalize=False"):
        tl.smssvd(adata, use_raw=False)
    with pytest.warns(UserWarning, match="`raw` was read, with its 300 genes.*without_obs"):
        tl.smssvd(adata)
    adata.write_h5ad(tmp_path / "result.h5ad")
    adata = ad.read_h5ad(tmp_path / "result.h5ad")
    assert_close(adata.obsm["X_smssvd"], clean.scores, 1e-3)
    assert get.gene_scores(adata).shape[1] == 300
    assert get.scores(adata, without_obs="depth").corrwith(adata.obs["depth"]).abs().max() < 1e-4


@pytest.mark.parametrize(
    "order", [np.arange(600), np.random.default_rng(0).permutation(600)], ids=["in order", "shuffled"]
)
def test_genes_that_an_outer_join_filled_in_are_left_out(order):
    raw = counts(600)[0]
    lacking = 100 + np.argsort(-raw[:, 100:].sum(axis=0))[20:60]
    raw[:300, lacking] = 0
    with pytest.warns(UserWarning, match="40 genes are exactly zero.*outer join"):
        result = decompose(log_normalize(raw)[order])
    assert set(np.flatnonzero(~result.loadings.any(axis=1))) == set(lacking)


@pytest.mark.parametrize("kinds", [("Gene Expression", "Antibody Capture"), ("GEX", "ADT")])
def test_antibodies_count_neither_in_the_totals_nor_in_the_signals(clean, kinds):
    adata = ad.AnnData(np.hstack([RAW, 50 * RAW[::-1, :10]]))
    adata.var["feature_types"] = np.repeat(kinds, [300, 10])
    tl.smssvd(adata)
    assert_close(adata.obsm["X_smssvd"], clean.scores, 1e-4)


def test_empty_droplets_are_refused():
    with pytest.raises(ValueError, match="empty droplets"):
        decompose(np.vstack([RAW, np.random.default_rng(0).poisson(0.005, (1000, 300))]))


def intensities():
    rng = np.random.default_rng(0)
    values = rng.normal(20, 2, 400) + rng.normal(0, 0.4, (40, 400)) + np.outer(rng.normal(size=40), np.arange(400) < 40)
    return np.where(rng.random(values.shape) < 0.1, np.nan, values)


def test_zeros_among_log_intensities_are_missing():
    with pytest.raises(ValueError, match="allow_missing"):
        decompose(np.nan_to_num(intensities()))
    with pytest.warns(UserWarning, match="taken as missing"):
        result = decompose(np.nan_to_num(intensities()), 2, allow_missing=True)
    assert_close(result.scores, decompose(intensities(), 2, allow_missing=True).scores, 1e-4)


def test_intensities_are_logged_and_lose_their_load():
    load = np.random.default_rng(1).normal(0, 0.5, (40, 1))
    even, uneven = (decompose(2 ** (intensities() + shift), 1, allow_missing=True) for shift in (0, load))
    assert np.corrcoef(even.scores.T, uneven.scores.T)[0, 1] > 0.999
    assert uneven.selected[:, 0].sum() < 60


@pytest.mark.parametrize("values", [RAW, logged(RAW, 1e4), logged(RAW, 150) / np.log(2), RAW / DEPTH * 1e6])
def test_new_cells_are_brought_to_the_references_scale(fitted, values):
    new = tl.project(ad.AnnData(values, var=fitted.var[[]]), fitted, copy=True)
    assert_close(new.obsm["X_smssvd"], fitted.obsm["X_smssvd"], 1e-4)


def test_centred_new_cells_are_refused(fitted):
    new = cells(seed=1)
    new.X = new.X.toarray() - fitted.var["smssvd_mean"].to_numpy()
    with pytest.raises(ValueError, match="another scale"):
        tl.project(new, fitted)


@pytest.mark.parametrize("transform", [np.log1p, np.abs], ids=["logged", "unlogged"])
def test_zeros_of_shallow_counts_at_a_large_total_are_real(transform):
    values = transform(RAW / DEPTH * 1e5)[:, 10:]  # without these genes, no common total shows
    assert "missing" not in decompose(values).preparation.steps
