"""Programs, which may correlate and outnumber the signals that they are read from."""

import anndata as ad
import numpy as np
import pandas as pd
import pytest

from helpers import assert_close, batched, cells, log_normalize, planted, programs
from smssvd_sc import get, pl, tl
from smssvd_sc._core.refined.programs.amounts import off_and_on
from smssvd_sc._core.refined.programs.gene_lists import _without_leakage, evidence_by_ray, find_rays
from switches import without

pytestmark = pytest.mark.filterwarnings("ignore::PendingDeprecationWarning", "ignore::DeprecationWarning")


def fit(rates, rng):
    return tl.smssvd(ad.AnnData(log_normalize(rng.poisson(rates))), copy=True)


def best_program(adata, truth):
    match = np.corrcoef(truth, get.activity(adata).to_numpy().T)[0, 1:]
    return match.argmax(), match.max()


def genes_of(adata, program):
    return {int(gene) for gene in get.programs(adata).loc[program, "genes"]}


@pytest.fixture(scope="module")
def _four_types():
    return tl.smssvd(cells(n_cells=400, n_types=4), copy=True)


@pytest.fixture
def four_types(_four_types):
    return _four_types.copy()


def test_four_types_in_three_dimensions_are_four_programs(four_types):
    table, activity = get.programs(four_types), get.activity(four_types)
    assert four_types.obsm["X_smssvd"].shape[1] == 3
    assert table.index.tolist() == [0, 1, 2, 3]
    for kind in range(4):
        members = np.arange(400) % 4 == kind
        program, _ = best_program(four_types, members)
        assert len(set(table.loc[program, "genes"]) ^ {f"g{j}" for j in range(20 * kind, 20 * kind + 20)}) <= 1
        assert activity.iloc[members, program].median() == pytest.approx(1, abs=0.02)
        assert (
            np.abs(activity.iloc[~members, program].groupby(four_types.obs["type"], observed=True).mean()).max() < 0.15
        )
        assert (get.activity(four_types, program, active=True).iloc[:, 0] == members).mean() > 0.99
        assert table.loc[program, "share_active"] == pytest.approx(0.25, abs=0.01)
        closest = np.abs(np.corrcoef(activity.iloc[:, program], four_types.obsm["X_smssvd"].T)[0, 1:]).argmax()
        assert table.loc[program, "signal"] == four_types.uns["smssvd"]["component_signal"][closest]


def test_a_sub_state_and_programs_that_share_genes_come_back_whole():
    rng = np.random.default_rng(0)
    state, first, second = rng.random((3, 1200)) < [[0.4], [0.2], [0.2]]
    truths = [(state, range(30)), (state & (rng.random(1200) < 0.5), range(30, 60))]
    truths += [(first, range(100, 130)), (second, range(120, 150))]
    rates = np.tile(rng.lognormal(-0.5, 0.3, 600), (1200, 1))
    for members, genes in truths:
        rates[np.ix_(members, genes)] += 3
    adata = fit(rates, rng)
    for members, genes in truths:
        program, match = best_program(adata, members)
        assert match > 0.95
        assert len(genes_of(adata, program) ^ set(genes)) <= 2


def test_a_ray_leaves_its_axis_only_as_far_as_its_genes_agree():
    def tilt(in_the_type):
        evidence = np.vstack([np.column_stack([np.full(30, 20.0), in_the_type]), np.tile([0.0, 60.0], (30, 1))])
        ray = find_rays(evidence)[0]
        return ray[1] / ray[0]

    assert tilt(np.full(30, 5.0)) == pytest.approx(0.25)
    assert tilt(np.linspace(-4, 14, 30)) == 0


def test_a_ray_goes_to_the_nearer_of_two_groups_of_genes_and_none_repeats():
    def on_rays(*angles):
        return 20 * np.repeat(np.column_stack([np.cos(np.radians(angles)), np.sin(np.radians(angles))]), 10, axis=0)

    assert find_rays(on_rays(10, -65))[0] @ on_rays(10)[0] / 20 > 0.999
    assert np.prod(find_rays(on_rays(45)), axis=0).sum() < 0.8


def test_a_gene_of_two_correlated_programs_is_split_between_them():
    rays = np.array([[1, 0], [0.6, 0.8]])
    assert_close(evidence_by_ray(np.array([[20, 15]]) @ rays, rays), np.array([[20, 15]]), 1e-4)


def test_a_gene_is_not_credited_to_a_program_that_it_falls_with():
    rays = np.array([[1, 0], [-0.9, np.sqrt(0.19)]])
    assert evidence_by_ray(np.array([[30.0, 10.0]]), rays)[0].tolist() == [30, 0]


def test_a_faint_rare_state_is_not_half_of_the_cells():
    values = np.random.default_rng(0).standard_normal(5000) + 7 * (np.arange(5000) < 50)
    assert off_and_on(values) == pytest.approx((0, 7), abs=0.3)
    with without(split_cost=0, far_above=np.inf):
        assert off_and_on(values)[1] < 2


def test_a_gene_that_is_very_strong_in_one_program_does_not_leak_into_another():
    evidence = np.array([[200.0, 12.0], [0.0, 12.0]])
    assert _without_leakage(evidence, evidence)[:, 1] == pytest.approx([0, 12], abs=0.2)


def test_a_contrast_within_a_rare_type_is_not_active_in_all_other_cells():
    rng = np.random.default_rng(0)
    rates = np.tile(rng.lognormal(-0.5, 0.3, 600), (1500, 1))
    rates[:, :75] = 0.01
    rates[:150, :60], rates[:150, 60:75] = 6, 8
    rates[:30, 60:75], rates[120:150, 60:75] = 3, 14
    adata = fit(rates, rng)
    contrasts = [p for p in get.programs(adata).index if len(genes_of(adata, p) & set(range(60, 75))) > 10]
    assert contrasts
    assert get.activity(adata, contrasts, active=True)[150:].mean().max() < 0.05


def test_activity_keeps_its_unit_in_a_subset_and_for_new_cells(four_types):
    part = four_types[four_types.obs["type"] == "1"].copy()
    pd.testing.assert_frame_equal(get.activity(part), get.activity(four_types).loc[part.obs_names])
    assert sorted(get.programs(part)["share_active"].round()) == [0, 0, 0, 1]


def test_batches_do_not_change_the_activity():
    adata = batched(np.arange(600) % 3, np.arange(600) // 300)
    plain, aligned = (get.activity(tl.smssvd(adata, batch_key=key, copy=True)) for key in (None, "batch"))
    pd.testing.assert_frame_equal(plain, aligned)


def test_a_program_of_one_batch_is_marked_even_if_nothing_moves():
    rng, donor = np.random.default_rng(0), np.arange(800) // 200
    rates = np.tile(rng.lognormal(-0.5, 0.5, 400), (800, 1))
    rates[donor >= 2, :30] *= 5
    with pytest.warns(UserWarning, match="left where they are"):
        adata = tl.smssvd(ad.AnnData(log_normalize(rng.poisson(rates))), batch_key=donor, copy=True)
    assert get.programs(adata)["differs_by_batch"][best_program(adata, donor >= 2)[0]]


def test_rows_start_with_what_explains_most_and_count_their_cells():
    raw, truths = programs()
    adata = tl.smssvd(ad.AnnData(log_normalize(raw)), copy=True)
    table = get.programs(adata)
    assert table["variance_ratio"].is_monotonic_decreasing
    assert best_program(adata, truths[0][1])[0] < best_program(adata, truths[3][1])[0]
    assert table["n_active"].tolist() == (get.activity(adata) > 0.5).sum().tolist()
    top_five = np.sort(get.gene_scores(adata, programs=True), axis=1)[:, -5:]
    np.testing.assert_allclose(table["strength"], top_five.mean(axis=1), rtol=1e-5)


def test_max_genes_keeps_a_programs_strongest(four_types):
    short = tl.smssvd(four_types, max_genes=7, copy=True)
    expected = {tuple(genes[:7]) for genes in get.programs(four_types)["genes"]}
    assert set(map(tuple, get.programs(short)["genes"])) == expected


def test_a_program_keeps_its_genes_and_its_label_in_a_subset_of_the_genes(four_types):
    part = four_types[:, ::-3].copy()
    pd.testing.assert_frame_equal(get.programs(part), get.programs(four_types))
    pd.testing.assert_frame_equal(get.activity(part), get.activity(four_types))


@pytest.mark.filterwarnings("ignore:.*zarr")
@pytest.mark.parametrize("kind", ["h5ad", "zarr"])
def test_labels_can_be_saved_as_columns(four_types, tmp_path, kind):
    four_types.var_names = four_types.var_names + "/a"
    tl.annotate(four_types, names={0: "G2/M"})
    four_types.obsm["table"] = activity = get.activity(four_types)
    getattr(four_types, f"write_{kind}")(tmp_path / "saved")
    back = getattr(ad, f"read_{kind}")(tmp_path / "saved")
    assert back.obsm["table"].columns.tolist() == activity.columns.tolist()
    assert get.activity(back, activity.columns[0]).columns.tolist() == [activity.columns[0]]


def test_gene_sets_and_rankings_by_program(four_types):
    four_types.var["symbol"] = four_types.var_names.str.upper()
    options = {"gene_symbols": "symbol"}
    table, sets = get.programs(four_types, **options), get.gene_sets(four_types, programs=True, **options)
    assert list(sets) == get.activity(four_types, **options).columns.tolist()
    assert list(sets.values()) == table["genes"].tolist()
    ranking = get.gene_scores(four_types, programs=1, **options)
    assert ranking.shape == (1, 300)
    assert ", ".join(ranking.iloc[0].nlargest(5).index) == table.loc[1, "top_genes"]
    with pytest.raises(ValueError, match="Pass one of them"):
        get.gene_sets(four_types, 0, programs=0)
    with pytest.raises(ValueError, match="no program 4"):
        get.activity(four_types, 4)


def test_plots_show_programs(four_types):
    four_types.obsm["X_umap"], activity = np.arange(800).reshape(400, 2), get.activity(four_types)
    panels = pl.embedding(four_types, programs=True, show=False)
    assert [ax.get_title() for ax in panels] == activity.columns.tolist()
    assert_close(np.sort(panels[1].collections[0].get_array()), np.sort(activity.iloc[:, 1]))
    sizes = pl.dotplot(four_types, "type", programs=True, show=False).collections[0].get_sizes()
    assert ((sizes > 0.9 * sizes.max()).sum(), (sizes < 0.02 * sizes.max()).sum()) == (4, 12)


def test_results_without_programs_say_what_to_do(adata):
    tl.smssvd(adata)
    tl.smssvd(adata, 2, flavor="paper")
    assert "smssvd_program_evidence" not in adata.varm
    assert_close(get.activity(adata).std(), [1, 1], 1e-5)  # the components stand in
    noise = tl.smssvd(ad.AnnData(planted()[:, 50:]), 2, copy=True)
    assert get.programs(noise).empty
    assert get.activity(noise).shape == (120, 0)


def test_genes_without_weight_are_in_no_program(adata):
    tl.smssvd(adata, gene_weights=np.arange(300) % 2)
    assert all(int(gene[1:]) % 2 for genes in get.programs(adata)["genes"] for gene in genes)


def test_the_variance_ratio_is_what_a_regression_of_all_genes_on_the_activity_explains():
    rng = np.random.default_rng(0)
    values = rng.normal(size=(150, 1_000)) + np.outer(np.arange(150) % 3 == 0, np.r_[[4] * 30, rng.normal(size=970)])
    adata = tl.smssvd(ad.AnnData(values), copy=True)
    activity = get.activity(adata).to_numpy()[:, 0]
    explained = np.square(np.corrcoef(activity, values.T)[0, 1:]) @ values.var(axis=0) / values.var(axis=0).sum()
    assert get.programs(adata)["variance_ratio"][0] == pytest.approx(explained, rel=0.05)


def test_rounding_does_not_turn_a_ray_by_deciding_which_of_two_genes_steers_it():
    def ray(rounding):
        evidence = np.column_stack([np.r_[np.linspace(20, 12, 29), 10 + rounding, 10], np.r_[[4] * 29, 0, 8]])
        return find_rays(evidence)[0]

    np.testing.assert_allclose(ray(1e-4), ray(-1e-4), atol=1e-5)
