"""In the default flavor a signal is one gene program."""

import anndata as ad
import numpy as np
import pytest
import scipy.sparse as sp

from helpers import assert_close, assert_same, counts, log_normalize, planted, programs, purity, unit_scores
from smssvd_sc import datasets, decompose, get, tl
from smssvd_sc._core.evidence import Influence
from smssvd_sc._core.refined.search.components import quartimax


def best_match(result, activity):
    """The signed correlation of the component most like `activity`, and its signal's genes."""
    match = np.corrcoef(activity, result.scores.T)[0, 1:]
    component = np.abs(match).argmax()
    return match[component], set(np.flatnonzero(result.selected[:, result.component_signal[component]]))


def assert_recovered(result, truths, activity=0.8):
    for genes, level in truths:
        match, selected = best_match(result, level)
        assert match > activity
        assert 2 * len(selected & set(genes)) / (len(selected) + len(genes)) > 0.85


def test_overlaid_programs_come_back_one_each_with_their_genes_and_score_high():
    raw, truths = programs()
    result = decompose(log_normalize(raw))
    assert_recovered(result, truths)
    assert (np.diff(result.scores.std(axis=0)) < 0).all()


@pytest.mark.parametrize("zero_center", [True, False])
@pytest.mark.parametrize("noise", [1e-5, 1e-3])
def test_components_that_share_their_genes_are_one_signal(zero_center, noise):
    adata = datasets.synthetic(n_signals=3, rank=2, disjoint=True, noise=noise)
    result = decompose(adata.X, zero_center=zero_center)
    assert [signal.n_dims for signal in result.signals] == [2, 2, 2]
    assert ((result.selected != adata.varm["true_support"]).sum(axis=0) <= 3).all()
    assert {signal.n_dims for signal in decompose(adata.X, max_signal_dim=1).signals} == {1}


def test_effects_and_evidence_are_those_of_a_regression_on_the_scores():
    data = log_normalize(programs()[0])
    result = decompose(data, dtype="float64")
    standard = result.scores / result.scores.std(axis=0, ddof=1)
    slopes, squares, *_ = np.linalg.lstsq(standard, data - data.mean(axis=0))
    assert_close(result.effects, slopes.T)
    t = slopes.T * np.sqrt((len(data) - 1) * (len(data) - 1 - len(slopes)) / squares)[:, None]
    assert_close(result.evidence, t, 0.1)  # a little smaller for the genes that define a component


def test_noise_is_what_a_gene_keeps_when_it_is_left_out_of_the_components():
    rng = np.random.default_rng(0)
    data, directions = rng.standard_normal((50, 8)), rng.standard_normal((8, 3))
    directions = directions @ np.linalg.inv(np.linalg.qr(data @ directions)[1])
    noise = Influence.of(directions, data.T @ data @ directions).noise(np.square(data).sum(axis=0))
    for gene in range(8):
        others = np.delete(data, gene, axis=1) @ np.delete(directions, gene, axis=0)
        assert noise[gene] == pytest.approx(np.linalg.lstsq(others, data[:, gene])[1][0])


def test_quartimax_undoes_a_rotation_of_separate_programs():
    rng = np.random.default_rng(0)
    loadings = np.kron(np.diag([30, 3, 1, 0.5]), rng.uniform(1, 2, (10, 1)))
    mixed = loadings @ np.linalg.qr(rng.standard_normal((4, 4)))[0]
    assert_close(np.sort(np.abs(mixed @ quartimax(mixed, 10))), np.sort(loadings), 1e-8)


def test_a_sample_of_the_cells_finds_the_programs_and_all_cells_get_exact_scores(constants):
    constants(subsample_cells=500, subsample_entries=(1, 1e9))
    raw, truths = programs()
    result = decompose(sp.csr_matrix(log_normalize(raw)), dtype="float64")
    assert_recovered(result, truths)
    assert_close(unit_scores(result).T @ unit_scores(result), np.eye(result.scores.shape[1]))
    assert_close(result.scores, (log_normalize(raw) - result.mean) @ result.projection)


@pytest.mark.parametrize("shift", [0, -1])
def test_every_layout_gives_the_same_sparse_sample(layout, constants, monkeypatch, shift):
    data = log_normalize(counts(300, 200)[0]) + shift
    expected = decompose(data)
    monkeypatch.setattr("smssvd_sc._core.refined.subsample.selection.DENSE_ENTRIES", 0)
    constants(subsample_cells=250, subsample_entries=(1, 1e9))
    result = decompose(layout(data))
    assert_same(result, decompose(data))
    assert np.abs(np.corrcoef(result.scores.T, expected.scores.T)[:2, -2:]).max() > 0.8


def test_reaching_the_cap_is_said_and_n_comps_lifts_it(constants):
    constants(max_components=2)
    data = log_normalize(programs()[0])
    with pytest.warns(UserWarning, match="limit of 2 components.*n_comps"):
        assert decompose(data).scores.shape[1] == 2
    assert sum(signal.noise_ratio > 1 for signal in decompose(data, 4).signals) == 4


def test_fewer_components_are_the_first_ones():
    data = log_normalize(programs()[0])
    assert_close(decompose(data, 2).scores, decompose(data).scores[:, :2], 1e-5)


def test_thresholds_and_max_genes_choose_among_the_genes_by_evidence():
    data = log_normalize(programs()[0])
    for options in ({}, {"thresholds": [0.8, 0.5]}, {"max_genes": 7}):
        result = decompose(data, **options)
        signal, level = result.signals[0], np.abs(result.evidence[:, 0])
        np.testing.assert_array_equal(result.selected[:, 0], level / level.max() >= signal.threshold - 1e-6)
        assert signal.projection_score == signal.surface.scores[signal.surface.thresholds == signal.threshold]
        assert signal.n_genes <= options.get("max_genes", 60)
        assert signal.threshold in options.get("thresholds", [signal.threshold])


def test_the_projection_score_is_the_papers_for_the_selected_genes():
    adata = ad.AnnData(planted()[:, 15:])
    tl.smssvd(adata, 1)
    expected = tl.projection_score(adata, get.genes(adata)["gene"], max_dim=1)["projection_score"][0]
    assert get.signals(adata)["projection_score"][0] == pytest.approx(expected, abs=0.005)


def test_only_count_like_data_is_weighted():
    data = log_normalize(counts()[0])
    weighted = decompose(data)
    assert weighted.params["noise_weights"] == "trend"
    assert np.corrcoef(weighted.weight, data.std(axis=0))[0, 1] < -0.7
    for result in (decompose(planted()), decompose(data, 2, flavor="paper")):
        assert result.params["noise_weights"] == "none"
        assert (result.weight == 1).all()


@pytest.mark.parametrize("options", [{}, {"groups": np.arange(240) % 3, "n_resamples": 2}])
@pytest.mark.parametrize(
    "change", [lambda x: x - 1, lambda x: x / np.log(2) - 1, lambda x: x + np.linspace(-3, 3, 300)]
)
def test_origin_and_log_base_change_nothing(change, options):
    data = log_normalize(counts()[0])
    assert_same(decompose(change(data), **options), decompose(data, **options), 1e-5)


@pytest.mark.parametrize("value", [-1e-6, -0.1])
def test_a_few_negative_entries_change_little(layout, value):
    data = log_normalize(counts()[0])
    expected = decompose(data)
    data[0, np.flatnonzero(data[0] == 0)[:5]] = value
    assert_close(decompose(layout(data)).scores[1:], expected.scores[1:], 0.005)


def test_separates_cell_types():
    raw, types = counts()
    assert purity(decompose(log_normalize(raw)).scores, types).mean() > 0.99


def test_a_rare_state_gets_a_neighbourhood():
    raw, _ = counts(1000, 600)
    rare = np.arange(1000) < 15
    genes = 60 + np.argsort(raw[:, 60:].mean(axis=0))[:15]
    raw[np.ix_(rare, genes)] += np.random.default_rng(1).poisson(3, (15, 15))
    result = decompose(log_normalize(raw))
    assert purity(result.scores, rare)[rare].mean() > 0.8
    assert result.score_scale[np.abs(unit_scores(result)[rare].sum(axis=0)).argmax()] > 1.2


def test_one_outlying_cell_or_one_noisy_gene_is_no_signal():
    data = planted()
    data[0, 100:140] += 5
    data[:, 150] *= 30
    assert [signal.n_dims for signal in decompose(data).signals] == [2, 1]


def test_depth_is_reported_and_scaled_down(constants):
    rng = np.random.default_rng(0)
    raw, types = counts(600, 800)
    raw = rng.binomial(raw, rng.uniform(0.6, 1, (600, 1)) * np.where(types == 0, 0.25, 1)[:, None])
    result = decompose(log_normalize(raw))
    depth = np.log1p((raw > 0).sum(axis=1))
    assert_close(result.depth_correlation, np.corrcoef(depth, result.scores.T)[0, 1:], 1e-4)
    follower = np.abs(result.depth_correlation).argmax()
    assert abs(result.depth_correlation[follower]) > 0.6
    constants(depth_power=0)
    undamped = decompose(log_normalize(raw))
    same = np.abs(undamped.depth_correlation).argmax()
    assert result.score_scale[follower] < 0.9 * undamped.score_scale[same]
    assert len(result.singular_values) <= 4  # unequal noise does not pass as further signals


def test_a_scores_length_is_cut_by_the_share_of_it_that_is_noise(constants):
    rng = np.random.default_rng(0)
    activities, data = rng.standard_normal((2, 2_000)), rng.standard_normal((2_000, 400))
    data[:, :20] += np.repeat(activities.T * [3, 0.4], 10, axis=1)
    shrunk = decompose(data).score_scale
    constants(doubtful_ratio=0)
    result = decompose(data)
    assert_close(result.score_scale, np.diag(np.corrcoef(activities, result.scores.T)[:2, 2:]) ** 2, 0.05)
    # A noisy component that barely stands out is cut again, and a clear one is not.
    assert_close(shrunk / result.score_scale, [1, 1 / np.sqrt(1 + 5 / result.signals[1].noise_ratio)], 0.01)


@pytest.mark.parametrize("seed", range(3))
def test_a_weak_program_in_a_small_panel_is_not_cut_up_among_the_candidates(seed):
    rng = np.random.default_rng(seed)
    activities, data = rng.standard_normal((2, 2_000)), rng.standard_normal((2_000, 40))
    data[:, :20] += np.repeat(activities.T * [3, 0.4], 10, axis=1)
    assert decompose(data).signals[1].noise_ratio > 1


def test_components_beyond_the_signal_are_faded():
    result = decompose(planted(), 8)
    assert (result.score_scale[:3] > 0.9).all()
    assert (result.score_scale[3:] < 0.3).all()


@pytest.mark.parametrize("smallest", [1e-2, 1e-4])
def test_stays_orthogonal_on_noise_free_signals_of_very_different_size(smallest):
    rng = np.random.default_rng(0)
    data = rng.standard_normal((80, 4)) * np.geomspace(1, smallest, 4) @ rng.standard_normal((4, 300))
    samples = unit_scores(decompose(data, 4, dtype="float64"))
    assert_close(samples.T @ samples, np.eye(4), 1e-5)


@pytest.mark.parametrize("null", ["permutation", "bootstrap"])
def test_resampled_nulls_agree_with_the_analytic_one_on_balanced_cells(null):
    data = sp.csr_matrix(log_normalize(counts()[0]))
    analytic, resampled = (decompose(data, 2, null=kind).signals[0].surface.scores for kind in ("analytic", null))
    assert np.abs(analytic - resampled).max() < 0.015


@pytest.mark.filterwarnings("ignore:24 cells")
def test_two_dozen_samples_suffice_for_a_strong_signal():
    result = decompose(planted(24))
    assert sum(signal.n_dims for signal in result.signals if signal.noise_ratio > 1) == 3
