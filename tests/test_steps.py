"""Each step of the default flavor earns its place: some simulation succeeds with it, and fails without."""

from dataclasses import replace

import numpy as np
import pytest

import scenes
from helpers import planted
from smssvd_sc import decompose, tl
from smssvd_sc._core.refined.search import rounds as search
from smssvd_sc._core.refined.search.components import span
from smssvd_sc._core.refined.signals.arranging import group_components
from smssvd_sc._result.decomposition import Round
from switches import without

pytestmark = pytest.mark.filterwarnings("ignore:No signal", "ignore:.*too few values")
NO_NARROW = {"seeds": 0}

# The scene, the figure to reach, the constants for both runs, and the step or the constants that switch it off.
STEPS = [
    (scenes.rare_state, 0.65, {}, "gene weights"),
    (scenes.shallow_cells, -1, {}, "balancing"),
    (scenes.tiny_types_with_private_genes, 0.9, {}, "least noise"),
    (scenes.one_rare_type, -4, {}, "informative share"),
    (scenes.genes_of_a_rare_state, 0.95, {}, "tail correction"),
    (scenes.small_types, 9, {}, "full t of certain genes"),
    (scenes.forty_broad_programs, 40, NO_NARROW, "later broad rounds"),
    (scenes.sub_state, 0.9, {"candidates": 16, **NO_NARROW}, "later broad rounds"),
    (scenes.faint_programs, 3, NO_NARROW, "settling"),
    (scenes.weak_broad_program, 0.66, {}, "least weight"),
    (scenes.small_types, 9, {}, "narrow rounds"),
    (scenes.small_types, 10, {"seeds": 32}, "later narrow rounds"),
    (
        scenes.small_types_among_rare_genes,
        12,
        {"seeds": 32, "narrow_yield": np.inf, "broad_yield": 1},
        "common seeds",
    ),
    (scenes.smallest_types_among_rich_ones, 9, {}, "rare seeds"),
    (scenes.faint_programs_among_rare_genes, 4, {}, "detection in faint rounds"),
    (scenes.programs_of_rare_genes, 11, NO_NARROW, "plain rounds while they are full"),
    (scenes.small_types, 9, {}, "cap on genes"),
    (scenes.types_of_five_genes, 9, {}, "reweighting of candidates"),
    (scenes.one_strong_marker, 0.94, {}, "final reweighting"),
    (scenes.outlying_cells, -3, {}, "cap on cells"),
    (scenes.outlying_cells, -3, {}, "genes to agree"),
    (scenes.shared_reads, -2, {}, "shared reads"),
    (scenes.five_genes, 0.85, {}, {"least_excess": np.inf}),
    (scenes.panel, 19, {}, {"panel_genes": 0}),
    (scenes.genes_of_nearly_noise_free_signals, -200, {}, {"leak": 0}),
    (scenes.dimensions_of_noisy_signals, 6, {}, {"most_contrast": 0}),
    (scenes.unequal_dimensions, 2, {}, {"same_genes": np.inf}),
    (scenes.one_program, 0.95, {}, "background genes"),
    (scenes.few_cells_and_many_genes, 0.99, {}, "chance discount"),
    (scenes.rare_state, 0.65, {}, "rarity"),
    (scenes.small_programs_in_bulk, 7, {}, "seeds by correlation"),
    (scenes.small_programs_in_bulk, 7, {}, "a standardised rotation"),
    (scenes.small_programs_beside_gaps, 7, {}, "less weight for gaps"),
]


@pytest.mark.parametrize(("scene", "target", "both", "off"), STEPS, ids=[f"{s[0].__name__}-{s[3]}" for s in STEPS])
def test_a_step_is_needed(scene, target, both, off):
    with without(**both):
        assert scene() >= target
    with without(off, **both) if isinstance(off, str) else without(**both, **off):
        assert scene() < target


def test_bulk_data_is_probed_for_small_programs_before_broad_ones_use_up_its_samples():
    rng = np.random.default_rng(0)
    values = rng.standard_normal((200, 1200)) + np.repeat(rng.standard_normal((200, 40)), 30, axis=1)
    first, second, *_ = decompose(values).rounds
    assert first.accepted > first.drafted / 2
    assert second.kind == "narrow"
    with without("an early narrow round"):
        assert decompose(values).rounds[1].kind == "broad"


def test_types_of_five_genes_are_not_taken_for_shared_reads():
    assert scenes.types_of_five_genes() >= 9


def test_copies_lose_their_weight_and_their_original_keeps_it(monkeypatch):
    weights, finish = [], search._final_components
    monkeypatch.setattr(
        search, "_final_components", lambda s, **k: weights.append(s.subsample.genes.weights) or finish(s, **k)
    )
    scenes.with_copies()
    by_family = weights[0][:20] + weights[0][1000::2] + weights[0][1001::2]
    assert (by_family == 1).sum() >= 16
    assert weights[0][100:105].all()


@pytest.mark.parametrize("impostor", [[500, 600, 700, 800], [0, 1000, 1001]], ids=["noise", "shared reads"])
def test_the_final_test_drops_a_component_that_a_round_let_through(monkeypatch, impostor):
    settle, sizes = search._final_components, []

    def settle_with_an_impostor(state, **options):
        subsample = replace(state.subsample, genes=replace(state.subsample.genes, weights=np.ones(1040)))
        direction = np.isin(np.arange(1040), impostor)[:, None].astype(subsample.dtype)
        for found in (state.accepted, state.accepted + span(subsample, direction, state.accepted)):
            settled = settle(replace(state, subsample=subsample, accepted=found), **options)
            sizes.append((found.size, settled.components.size))
        return settled

    monkeypatch.setattr(search, "_final_components", settle_with_an_impostor)
    scenes.with_copies()
    assert sizes[1] == (sizes[0][0] + 1, sizes[0][1])


@pytest.mark.parametrize(
    ("n_cells", "parts", "step"),
    [
        (12, [range(15), range(15, 30)], "pooling"),
        (24, [range(15), range(15, 30)], "dropping twins"),
        (10, [range(2)], "no self-support in doubt"),
    ],
)
def test_a_state_that_the_rounds_found_in_parts_gets_one_row_with_its_own_cells(monkeypatch, n_cells, parts, step):
    settle = search._final_components

    def settle_from_the_parts(state, **options):
        directions = np.column_stack([np.isin(np.arange(state.subsample.n_genes), genes) for genes in parts])
        accepted = span(state.subsample, directions.astype(state.subsample.dtype))
        return settle(replace(state, accepted=accepted), **options)

    monkeypatch.setattr(search, "_final_components", settle_from_the_parts)
    assert scenes.small_state(n_cells) == [n_cells]
    with without(step):
        assert scenes.small_state(n_cells) != [n_cells]


def test_a_common_seed_finds_its_rare_partners():
    """Rare markers may have too few reads to be seeds themselves."""
    rng, mean = scenes.rates(4_000, 600, -1)
    mean[:, 1:13], mean[:60, 0], mean[:60, 1:13] = 0.001, 12, 0.5
    one_round_from_one_seed = {
        ".search.rounds.next_round": lambda rounds, **_: None if rounds else "narrow",
        ".search.candidates._seeds": lambda *_: np.arange(1),
    }
    with without(**one_round_from_one_seed):
        assert scenes.run(rng.poisson(mean)).programs.selected[:13].all(axis=0).any()


@pytest.mark.parametrize(
    ("angles", "n_signals"),
    [
        (np.linspace(0, 360, 40, endpoint=False), 1),
        (np.r_[[20] * 20, [70] * 20], 2),  # two programs with many genes in common
        (np.r_[[20, 200] * 10, [70, 250] * 10], 2),  # the same, with falling genes
        (np.linspace(-20, 160, 40), 2),  # no preferred axis, but most genes rise
    ],
)
def test_components_with_nearly_the_same_genes_join_only_if_no_direction_is_special(angles, n_signals):
    levels = 2.2 * np.column_stack([np.cos(np.radians(angles)), np.sin(np.radians(angles))])
    with without(same_genes=np.inf):
        assert len(group_components(levels, np.ones(2), 2)) == n_signals


@pytest.mark.parametrize(
    ("history", "kind"),
    [
        ([], "broad"),
        ([("broad", 32, 30, 900)], "broad"),
        ([("broad", 32, 12, 50)], "narrow"),
        ([("broad", 32, 12, 50), ("narrow", 0, 0, 0)], "faint"),
        ([("broad", 32, 3, 50), ("narrow", 0, 0, 0), ("faint", 32, 3, 1)], None),
        ([("broad", 32, 0, 0)], "narrow"),
        ([("broad", 32, 0, 0), ("narrow", 9, 2, 0.9), ("faint", 32, 0, 0)], None),
        # One clear find keeps the search going, however much was found before it.
        ([*[("broad", 32, 32, 9000)] * 4, ("broad", 32, 2, 1), ("faint", 32, 0, 0), ("narrow", 30, 1, 4)], "narrow"),
    ],
)
def test_the_rule_for_the_next_round(history, kind):
    assert search.next_round([Round(*own) for own in history]) == kind


def test_the_history_is_stored_and_logged(adata, monkeypatch):
    lines = []
    monkeypatch.setattr("scanpy.logging.info", lambda line, **_: lines.append(line))
    tl.smssvd(adata)
    rounds = adata.uns["smssvd"]["rounds"]
    assert rounds["accepted"].sum() >= adata.obsm["X_smssvd"].shape[1]
    assert {*rounds["kind"]} == {"broad", "faint", "narrow"}
    assert f"    round 1, broad: accepted {rounds['accepted'][0]} of 32 candidates" in lines
    assert decompose(planted(), flavor="paper").rounds == ()


def test_seeds_whose_partners_chance_explains_are_no_candidates():
    rng, mean = scenes.rates(1_000, 4_000)
    raw = rng.poisson(mean)

    def n_proposed(step):
        with without(step):
            return sum(own.drafted for own in scenes.run(raw).rounds if own.kind == "narrow")

    assert n_proposed("nothing") < n_proposed("least seed score") / 4
