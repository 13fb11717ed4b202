"""Programs, which may correlate and outnumber the signals that they are read from."""

import anndata as ad
import numpy as np
import pandas as pd
import pytest

from helpers import assert_close, batched, cells, log_normalize, planted
from smssvd_sc import get, pl, tl
from smssvd_sc._core.refined.constants import Constants
from smssvd_sc._core.refined.programs import off_and_on
from smssvd_sc._core.refined.rays import evidence_by_ray, find_rays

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
    def tilt(in_the_type, **changes):
        evidence = np.vstack([np.column_stack([np.full(30, 20.0), in_the_type]), np.tile([0.0, 60.0], (30, 1))])
        ray = find_rays(evidence, Constants(**changes))[0]
        return ray[1] / ray[0]

    some = np.linspace(-4, 14, 30)
    assert tilt(np.full(30, 5.0)) == pytest.approx(0.25)
    assert tilt(some) == 0
    assert tilt(some, dissent=0) > 0.2


def test_a_ray_goes_to_the_nearer_of_two_groups_of_genes_and_none_repeats():
    def on_rays(*angles):
        return 20 * np.repeat(np.column_stack([np.cos(np.radians(angles)), np.sin(np.radians(angles))]), 10, axis=0)

    assert find_rays(on_rays(10, -65), Constants(dissent=0))[0] @ on_rays(10)[0] / 20 > 0.999
    assert np.prod(find_rays(on_rays(45), Constants()), axis=0).sum() < 0.8


def test_a_gene_of_two_correlated_programs_is_split_between_them():
    rays = np.array([[1, 0], [0.6, 0.8]])
    assert_close(evidence_by_ray(np.array([[20, 15]]) @ rays, rays, Constants()), np.array([[20, 15]]), 1e-4)


def test_a_gene_is_not_credited_to_a_program_that_it_falls_with():
    rays = np.array([[1, 0], [-0.9, np.sqrt(0.19)]])
    assert evidence_by_ray(np.array([[30.0, 10.0]]), rays, Constants())[0].tolist() == [30, 0]


def test_a_faint_rare_state_is_not_half_of_the_cells():
    values = np.random.default_rng(0).standard_normal(5000) + 7 * (np.arange(5000) < 50)
    assert off_and_on(values, values, Constants()) == pytest.approx((0, 7), abs=0.3)
    assert off_and_on(values, values, Constants(split_cost=0))[1] < 2


def test_a_type_far_below_the_rest_does_not_make_the_rest_active():
    kind, noise = np.repeat([0, 1, 2], [60, 740, 200]), np.random.default_rng(0).normal(0, 0.5, (2, 1000))
    values, expression = np.array([[-12, 0, 4], [-0.5, 0, 4]])[:, kind] + noise
    np.testing.assert_array_equal(values > np.mean(off_and_on(values, expression, Constants())), kind == 2)
    assert np.mean(values > np.mean(off_and_on(values, expression, Constants(least_rise=0)))) > 0.9


def test_a_cut_at_which_the_top_genes_fall_is_not_taken():
    kind, noise = np.repeat([0, 1, 2], [60, 740, 200]), np.random.default_rng(0).normal(0, 0.5, (2, 1000))
    values, expression = np.array([[-12, 0, 4], [8, 0, 4]])[:, kind] + noise
    np.testing.assert_array_equal(values > np.mean(off_and_on(values, expression, Constants())), kind == 2)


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


def test_activity_is_linear_in_x_with_batches():
    adata = tl.smssvd(batched(np.arange(600) % 3, np.arange(600) // 300), batch_key="batch", copy=True)
    design, activity = np.column_stack([adata.X.toarray(), np.ones(600)]), get.activity(adata).to_numpy()
    assert_close(design @ np.linalg.lstsq(design, activity)[0], activity, 1e-5)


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
    with pytest.raises(ValueError, match=r"no programs.*default flavor"):
        get.programs(adata)
    noise = tl.smssvd(ad.AnnData(planted()[:, 50:]), 2, copy=True)
    assert get.programs(noise).empty
    assert get.activity(noise).shape == (120, 0)


def test_genes_without_weight_are_in_no_program(adata):
    tl.smssvd(adata, gene_weights=np.arange(300) % 2)
    assert all(int(gene[1:]) % 2 for genes in get.programs(adata)["genes"] for gene in genes)
