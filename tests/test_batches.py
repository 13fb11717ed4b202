"""`batch_key`, on simulated cells with a known truth."""

import anndata as ad
import numpy as np
import pytest

from helpers import assert_close, assert_same, batched, keys_of, purity
from smssvd_sc import decompose, get, tl

# The third batch is small, and alone has type 3; the second lacks type 0.
TYPES = np.r_[np.arange(450) % 3, 1 + np.arange(240) % 2, np.arange(120) % 4]
BATCHES = np.repeat([0, 1, 2], [450, 240, 120])


@pytest.fixture(scope="module")
def _aligned():
    return tl.smssvd(batched(TYPES, BATCHES), batch_key="batch", dtype="float64", copy=True)


@pytest.fixture
def aligned(_aligned):
    return _aligned.copy()


def mixing(scores, types, batches, kind):
    """The share of a type's neighbours from other batches, over that share under perfect mixing."""
    shares = np.bincount(batches[types == kind]) / (types == kind).sum()
    return (1 - purity(scores, batches)[types == kind].mean()) / (1 - np.square(shares).sum())


def test_like_cells_mix_and_a_type_of_one_batch_stays_apart(aligned):
    scores = aligned.obsm["X_smssvd"]
    assert mixing(decompose(aligned.X).scores, TYPES, BATCHES, 1) < 0.1
    assert mixing(scores, TYPES, BATCHES, 1) > 0.85
    assert min(purity(scores, TYPES)[kind == TYPES].mean() for kind in range(4)) > 0.95


def test_no_signal_is_the_batch_and_a_program_keeps_its_genes(aligned):
    design = np.column_stack([np.eye(4)[TYPES], aligned.obs["active"]])
    scores = aligned.obsm["X_smssvd"]
    left = scores - design @ np.linalg.lstsq(design, scores)[0]
    assert np.abs([left[batch == BATCHES].mean(axis=0) / scores.std(axis=0) for batch in range(3)]).max() < 0.35
    component = np.corrcoef(aligned.obs["active"], scores.T)[0, 1:].argmax()
    rising = get.genes(aligned).query(f"component == {component} and effect > 0")
    assert set(rising["gene"]) == {f"g{j}" for j in range(200, 230)}


def test_a_batch_of_a_single_type_joins_that_type():
    types, batches = np.r_[np.arange(450) % 3, np.zeros(150, int)], np.repeat([0, 1], [450, 150])
    scores = decompose(batched(types, batches).X, batch_key=batches).scores
    assert purity(scores, types).mean() > 0.98
    assert mixing(scores, types, batches, 0) > 0.8


def test_the_identities_hold_for_the_unaligned_scores(aligned, flavor):
    tl.smssvd(aligned, 4, flavor=flavor, batch_key="batch", dtype="float64")
    linear, summary = aligned.obsm["X_smssvd_unaligned"], aligned.uns["smssvd"]
    assert_close(
        linear, (aligned.X.toarray() - aligned.var["smssvd_mean"].to_numpy()) @ aligned.varm["smssvd_projection"]
    )
    within = linear - np.array([linear[batch == BATCHES].mean(axis=0) for batch in range(3)])[BATCHES]
    assert_close(within.T @ within, np.diag(summary["singular_values"] * summary["score_scale"]) ** 2)
    assert_close(aligned.varm["smssvd_loadings"].T @ aligned.varm["smssvd_loadings"], np.eye(4))


def test_every_layout_agrees(layout):
    values, batches = batched(TYPES[::4], BATCHES[::4]).X.toarray(), BATCHES[::4]
    assert_same(decompose(layout(values), batch_key=batches), decompose(values, batch_key=batches), 1e-4)


def test_hundreds_of_batches_and_one_of_a_single_cell():
    types, batches = np.arange(2401) % 3, np.arange(2401) // 12
    scores = decompose(batched(types, batches).X, batch_key=batches).scores
    assert purity(scores, types).mean() > 0.98
    assert purity(scores, batches).mean() < 0.03


def test_a_single_batch_changes_nothing(adata):
    adata.obs["one"] = "a"
    tl.smssvd(adata, batch_key="one")
    np.testing.assert_array_equal(adata.obsm["X_smssvd"], decompose(adata.X).scores)


def test_several_columns_combine_and_survive_writing(aligned, tmp_path):
    expected = aligned.obsm["X_smssvd"]
    aligned.obs["first"], aligned.obs["last"] = BATCHES == 0, (BATCHES == 2) * 0.5
    tl.smssvd(aligned, batch_key=["first", "last"], dtype="float64")
    assert_close(aligned.obsm["X_smssvd"], expected, 1e-4)
    aligned.write_h5ad(tmp_path / "out.h5ad")
    query = aligned.copy()
    tl.project(query, ad.read_h5ad(tmp_path / "out.h5ad"))
    assert mixing(query.obsm["X_smssvd"], TYPES, BATCHES, 1) > 0.85


def test_a_run_without_batches_leaves_no_unaligned_scores(aligned):
    tl.smssvd(aligned)
    assert list(aligned.obsm) == ["X_smssvd"]


def test_a_new_batch_lands_among_its_own_type():
    types, batches = np.r_[np.arange(600) % 3, np.arange(150) % 2], np.repeat([0, 1, 2], [300, 300, 150])
    adata = batched(types, batches)
    reference, query = adata[batches < 2].copy(), adata[batches == 2].copy()
    tl.smssvd(reference, batch_key="batch")
    tl.project(query, reference)
    joint, linear = (np.vstack([reference.obsm["X_smssvd"], query.obsm[key]]) for key in query.obsm)
    assert purity(joint, types)[600:].mean() > 0.98
    assert purity(joint, batches)[600:].mean() < min(0.4, purity(linear, batches)[600:].mean())


@pytest.mark.parametrize(
    ("options", "error", "message"),
    [
        ({"batch_key": "nope"}, KeyError, "no column 'nope'"),
        ({"batch_key": []}, ValueError, "is empty"),
        ({"batch_key": ["type", "gaps"]}, ValueError, "80 cells have no batch label"),
        ({"batch_key": "depth"}, ValueError, "240 batches for 240 cells"),
        ({"batch_key": "type", "zero_center": False}, ValueError, "zero_center"),
        ({"batch_key": "type", "n_comps": 238}, ValueError, "at most 237"),
    ],
)
def test_says_what_is_wrong(adata, options, error, message):
    adata.obs["gaps"], adata.obs["depth"] = adata.obs["type"].where(adata.obs["type"] != "0"), np.linspace(0, 1, 240)
    before = keys_of(adata)
    with pytest.raises(error, match=message):
        tl.smssvd(adata, **options)
    assert keys_of(adata) == before
