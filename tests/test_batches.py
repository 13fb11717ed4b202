"""`batch_key`, on simulated cells with a known truth."""

import tracemalloc

import anndata as ad
import numpy as np
import pytest
from sklearn.neighbors import kneighbors_graph

from helpers import assert_close, assert_same, batched, keys_of, log_normalize, programs, purity
from smssvd_sc import decompose, get, tl
from smssvd_sc._core.alignment import align, align_to, alignment_bytes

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


def test_the_batch_leaves_the_embedding_and_keeps_its_marked_rows(aligned):
    design = np.column_stack([np.eye(4)[TYPES], aligned.obs["active"]])
    scores = aligned.obsm["X_smssvd"]
    left = scores - design @ np.linalg.lstsq(design, scores)[0]
    assert np.linalg.norm([left[batch == BATCHES].mean(axis=0) for batch in range(3)]) < 0.1 * scores.std(axis=0).max()
    table, activity = get.programs(aligned), get.activity(aligned)
    program = np.corrcoef(aligned.obs["active"], activity.T)[0, 1:].argmax()
    assert set(table.loc[program, "genes"]) == {f"g{j}" for j in range(200, 230)}
    follows_batch = (activity.groupby(BATCHES).transform("mean").var() > 0.5 * activity.var()).to_numpy()
    assert table["differs_by_batch"][follows_batch].all()
    assert not table["differs_by_batch"][program]
    assert follows_batch.any()
    assert_close(activity.to_numpy(), get.activity(tl.smssvd(aligned, dtype="float64", copy=True)).to_numpy())


def test_a_program_of_whole_donors_is_reported_and_left_out_of_the_embedding():
    rng, types, donors = np.random.default_rng(0), np.arange(960) % 3, np.arange(960) // 120
    rates = rng.lognormal(-0.5, 0.5, 400) * np.where(np.arange(400) // 20 == types[:, None], 6.0, 1.0)
    rates[donors < 4, 300:330] *= 4
    adata = tl.smssvd(ad.AnnData(log_normalize(rng.poisson(rates))), batch_key=donors, copy=True)
    marked = get.programs(adata).query("differs_by_batch")
    assert [set(map(int, genes)) for genes in marked["genes"]] == [set(range(300, 330))]
    assert purity(adata.obsm["X_smssvd"], donors < 4).mean() < 0.55


@pytest.mark.parametrize("effect", [0, 0.3])
@pytest.mark.parametrize("n_batches", [2, 6])
def test_types_that_are_private_to_different_batches_stay_apart(n_batches, effect):
    batches = np.arange(300 * n_batches) // 300
    types = np.where(np.arange(len(batches)) % 10 < 7, 3 + batches, np.arange(len(batches)) % 3)  # most are private
    scores = decompose(batched(types, batches, effect=effect).X, batch_key=batches).scores
    assert purity(scores, types).mean() > 0.98
    assert mixing(scores, types, batches, 0) > 0.75


def test_random_batches_keep_the_neighbours():
    values, rng = log_normalize(programs()[0]), np.random.default_rng(0)
    before = kneighbors_graph(decompose(values).scores, 15)
    # Now and then a batch is shifted a little by chance, so one deal would pass or fail by luck.
    deals = [np.arange(900) % 6, *rng.integers(6, size=(7, 900))]
    graphs = (kneighbors_graph(decompose(values, batch_key=batches).scores, 15) for batches in deals)
    kept = [graph.multiply(before).sum() / before.sum() for graph in graphs]
    assert min(kept) > 0.8
    assert np.mean(kept) > 0.9


@pytest.mark.parametrize("types", [np.arange(600) // 300, np.arange(600) // 150], ids=["sorted", "lineages"])
def test_batches_without_a_common_type_stay_where_they_are_and_say_so(types):
    batches = np.arange(600) // 300
    with pytest.warns(UserWarning, match=r"left where they are: '[ab]'.*cannot tell batch from biology"):
        result = decompose(batched(types, batches, effect=0).X, batch_key=np.array(["a", "b"])[batches])
    np.testing.assert_array_equal(result.scores, result.unaligned_scores)


def two_batches(n_cells, extra_in_type_0):
    """Scores of three types. The second batch is shifted, and its first type further."""
    rng, types, batches = np.random.default_rng(0), np.arange(2 * n_cells) % 3, np.arange(2 * n_cells) // n_cells
    scores = rng.standard_normal((2 * n_cells, 8)) + 15 * np.eye(8)[types]
    scores[batches == 1, 3] += 5
    scores[(batches == 1) & (types == 0), 4] += extra_in_type_0
    return scores, types, batches


def test_a_type_that_responds_more_than_the_others_gets_its_own_offset():
    scores, types, batches = two_batches(600, 8)
    assert mixing(align(scores, batches, np.ones(scores.shape[1])).scores, types, batches, 0) > 0.9


def test_two_types_justify_a_large_shift_although_a_trajectory_is_longer():
    rng, types, batches = np.random.default_rng(0), np.arange(1200) % 2, np.arange(1200) // 600
    scores = rng.standard_normal((1200, 6))
    scores[:, :3] += np.column_stack([rng.normal(0, 8, 1200), 12 * types, 15 * batches])
    aligned = align(scores, batches, np.ones(6))
    assert not len(aligned.unmoved)
    assert mixing(aligned.scores, types, batches, 0) > 0.9


def test_every_cell_of_a_large_batch_is_aligned():
    scores, types, batches = two_batches(20_000, 8)
    aligned = align(scores, batches, np.ones(scores.shape[1])).scores
    ends = [aligned[(batches == batch) & (types == 0)][-2_000:].mean(axis=0) for batch in (0, 1)]
    assert np.linalg.norm(ends[0] - ends[1]) < 0.3


def test_the_memory_of_alignment_is_estimated_and_ignores_the_number_of_batches():
    rng, batches = np.random.default_rng(0), np.arange(15_000) // 50
    scores = (
        rng.standard_normal((15_000, 60)) + 20 * np.eye(60)[np.arange(15_000) % 3] + rng.normal(size=(300, 60))[batches]
    )
    tracemalloc.start()
    align(scores, batches, np.ones(scores.shape[1]))
    peak = tracemalloc.get_traced_memory()[1] - scores.nbytes
    tracemalloc.stop()
    assert peak < alignment_bytes(15_000, 60, 8) < 3 * peak


def test_denoised_values_keep_each_batchs_own_level(aligned):
    means = (np.asarray(values[BATCHES == 2].mean(axis=0)).ravel() for values in (get.denoised(aligned), aligned.X))
    assert np.corrcoef(*(mean - aligned.var["smssvd_mean"] for mean in means))[0, 1] > 0.9


def test_the_identities_hold_for_the_unaligned_scores(aligned, flavor):
    tl.smssvd(aligned, 4, flavor=flavor, batch_key="batch", dtype="float64")
    linear, summary = aligned.obsm["X_smssvd_unaligned"], aligned.uns["smssvd"]
    assert_close(
        linear, (aligned.X.toarray() - aligned.var["smssvd_mean"].to_numpy()) @ aligned.varm["smssvd_projection"]
    )
    means = np.array([linear[batch == BATCHES].mean(axis=0) for batch in range(3)])[BATCHES]
    within = linear - means * (flavor == "paper")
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
    assert list(aligned.obsm) == ["X_smssvd", "smssvd_activity"]


def test_a_new_batch_lands_among_its_own_type():
    types, batches = np.r_[np.arange(600) % 3, np.arange(150) % 2], np.repeat([0, 1, 2], [300, 300, 150])
    adata = batched(types, batches)
    reference, query = adata[batches < 2].copy(), adata[batches == 2].copy()
    tl.smssvd(reference, batch_key="batch")
    tl.project(query, reference)
    joint, linear = (
        np.vstack([reference.obsm["X_smssvd"], query.obsm[key]]) for key in ("X_smssvd", "X_smssvd_unaligned")
    )
    assert purity(joint, types)[600:].mean() > 0.98
    assert purity(joint, batches)[600:].mean() < min(0.4, purity(linear, batches)[600:].mean())


def test_the_references_batch_columns_split_the_new_cells():
    types, batches = np.arange(1200) % 3, np.arange(1200) // 300
    adata = batched(types, batches)
    reference, query = adata[batches < 2].copy(), adata[batches >= 2].copy()
    tl.smssvd(reference, batch_key="batch")
    by_default = tl.project(query, reference, copy=True).obsm["X_smssvd"]
    assert_close(by_default, tl.project(query, reference, batch_key=batches[600:], copy=True).obsm["X_smssvd"])
    assert (
        np.abs(by_default - tl.project(query, reference, batch_key=[0] * 600, copy=True).obsm["X_smssvd"]).max() > 0.01
    )


@pytest.fixture(scope="module")
def reference_and_query():
    """Without any batch effect. The reference lacks type 4, which has half of type 0's markers and half of 1's."""
    rng, types = np.random.default_rng(0), np.r_[np.arange(800) % 4, np.arange(500) % 5]
    fold = np.vstack([np.where(np.arange(400) // 20 == np.arange(4)[:, None], 6, 1), [6, 1] * 20 + [1] * 360])
    adata = ad.AnnData(log_normalize(rng.poisson(rng.lognormal(-0.5, 0.5, 400) * fold[types])), obs={"type": types})
    return tl.smssvd(adata[:800].copy(), batch_key=np.arange(800) // 400, copy=True), adata[800:].copy()


def test_a_type_that_the_reference_lacks_stays_away_and_is_novel(reference_and_query):
    reference, query = reference_and_query
    query, novel = tl.project(query, reference, copy=True), query.obs["type"] == 4
    assert_close(query.obsm["X_smssvd"], query.obsm["X_smssvd_unaligned"], 0.04)  # chance can shift a batch a little
    assert query.obs["smssvd_novelty"][~novel].median() == pytest.approx(1, abs=0.25)
    assert query.obs["smssvd_novelty"][novel].quantile(0.05) > query.obs["smssvd_novelty"][~novel].quantile(0.95)


def test_sorted_new_samples_stay_where_they_are_and_say_so(reference_and_query):
    reference, query = reference_and_query
    with pytest.warns(UserWarning, match="left where they are: '0', '1'"):
        query = tl.project(query, reference, batch_key="type", copy=True)
    assert_close(query.obsm["X_smssvd"], query.obsm["X_smssvd_unaligned"])


@pytest.mark.parametrize(
    ("options", "error", "message"),
    [
        ({"batch_key": "nope"}, KeyError, "no column 'nope'"),
        ({"batch_key": []}, ValueError, "is empty"),
        ({"batch_key": ["type", "gaps"]}, ValueError, "80 cells have no batch label"),
        ({"batch_key": "depth"}, ValueError, "240 batches for 240 cells"),
        ({"batch_key": "type", "zero_center": False}, ValueError, "zero_center"),
        ({"batch_key": "type", "n_comps": 238, "flavor": "paper"}, ValueError, "at most 237"),
    ],
)
def test_says_what_is_wrong(adata, options, error, message):
    adata.obs["gaps"], adata.obs["depth"] = adata.obs["type"].where(adata.obs["type"] != "0"), np.linspace(0, 1, 240)
    before = keys_of(adata)
    with pytest.raises(error, match=message):
        tl.smssvd(adata, **options)
    assert keys_of(adata) == before


def blobs(centres, n_cells, spread, seed=0):
    centres = np.repeat(np.array(centres, float), n_cells, axis=0)
    return centres + np.random.default_rng(seed).standard_normal(centres.shape) * spread


def test_new_cells_get_the_scale_that_the_references_components_got():
    corners = [[0, 0, 0], [20, 0, 0], [0, 20, 0]]
    scores = np.vstack([blobs(corners, 200, 1), blobs(corners, 200, 1, seed=1) + np.array([0, 0, 6])])
    reference = align(scores, np.repeat([0, 1], 600), np.ones(3))
    assert reference.clusters.scale[2] < 0.5
    moved = align_to(reference.clusters, blobs(corners, 200, 1, seed=2), np.zeros(600, int))[0]
    assert moved[:, 2].std() == pytest.approx(reference.scores[:, 2].std(), rel=0.2)


@pytest.mark.parametrize("two_types", [True, False])
def test_a_shift_beyond_a_batchs_own_spread_needs_two_distinct_types(two_types):
    """Depth stretches any type along one axis, so one stretched type could be moved onto any other."""
    cells = blobs([[-10, 0], [10, 0]], 400, 1) if two_types else blobs([[0, 0]], 800, [10, 1])
    result = align(np.vstack([cells, cells[::2] + np.array([0, 15])]), np.repeat([0, 1], [800, 400]), np.ones(2))
    assert result.unmoved.tolist() == ([] if two_types else [1])
