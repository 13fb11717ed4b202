"""Each step of the default flavor earns its place: some simulation succeeds with it, and fails without."""

import numpy as np
import pytest

import scenes
from helpers import planted
from smssvd_sc import decompose, tl
from smssvd_sc._core.refined import search
from smssvd_sc._core.refined.constants import Constants
from smssvd_sc._core.refined.grouping import group_components
from smssvd_sc._core.result import Round

pytestmark = pytest.mark.filterwarnings("ignore:No signal")
NO_NARROW = {"narrow_candidates": 0}

# scene, the figure to reach, constants for both runs, and those that switch the step off
STEPS = [
    (scenes.weak_markers_beside_noisy_genes, 0.92, {}, {"weigh_genes": False}),
    (scenes.shallow_cells, -1, {}, {"balance_cells": False}),
    (scenes.one_rare_type, -4, {}, {"least_noise": 0}),
    (scenes.one_rare_type, -4, {}, {"most_crowding": np.inf}),
    (scenes.genes_of_a_rare_state, 0.95, {}, {"tail_z": np.inf}),
    (scenes.rare_type_with_bystanders, 9, {}, {"certain_z": np.inf}),
    (scenes.forty_broad_programs, 40, NO_NARROW, {"broad_yield": np.inf}),
    (scenes.sub_state, 0.9, {"broad_candidates": 16, **NO_NARROW}, {"broad_yield": np.inf}),
    (scenes.weak_broad_program, 0.66, {}, {"krylov_steps": 0}),
    (scenes.weak_broad_program, 0.66, {}, {"least_weight": 0}),
    (scenes.small_types, 9, {}, NO_NARROW),
    (scenes.small_types, 9, {}, {"least_seed_score": 0}),
    (scenes.small_types, 10, {"seeds": 16}, {"narrow_yield": np.inf}),
    (
        scenes.small_types_among_rare_genes,
        12,
        {"seeds": 32, "narrow_yield": np.inf, "broad_candidates": 1},
        {"well_detected": 1e-9},
    ),
    (scenes.small_types, 9, {}, {"fewest_genes": 1}),
    (scenes.overlaid_programs, 0.9, {}, {"candidate_reweightings": 0}),
    (scenes.one_strong_marker, 0.94, {}, {"final_reweightings": 0}),
    (scenes.outlying_cells, -3, {}, {"fewest_cells": 1}),
    (scenes.outlying_cells, -3, {}, {"fewest_genes_to_agree": 2}),
    (scenes.shared_reads, -2, {}, {"follower_evidence": 0}),
    (scenes.five_genes, 0.85, {}, {"least_excess": np.inf}),
    (scenes.panel, 19, {}, {"panel_genes": 0}),
    (scenes.genes_of_nearly_noise_free_signals, -200, {}, {"leak": 0}),
    (scenes.dimensions_of_noisy_signals, 6, {}, {"most_contrast": 0}),
    (scenes.unequal_dimensions, 2, {}, {"same_genes": np.inf}),
    (scenes.few_cells_and_many_genes, 0.97, {}, {"discount_chance": False}),
    (scenes.rare_state, 0.65, {}, {"state_cells": np.inf}),
]


@pytest.mark.parametrize(("scene", "target", "both", "off"), STEPS, ids=[f"{s[0].__name__}-{min(s[3])}" for s in STEPS])
def test_a_step_is_needed(constants, scene, target, both, off):
    constants(**both)
    assert scene() >= target
    constants(**both, **off)
    assert scene() < target


def test_types_of_five_genes_are_not_taken_for_shared_reads():
    assert scenes.types_of_five_genes() >= 9


def test_copies_lose_their_say_and_their_original_keeps_it(monkeypatch):
    weights, settle = [], search._settled
    monkeypatch.setattr(search, "_settled", lambda s, **k: weights.append(s.sample.genes.weights) or settle(s, **k))
    scenes.with_copies()
    voices = weights[0][:20] + weights[0][1000::2] + weights[0][1001::2]
    assert (voices == 1).sum() >= 16
    assert weights[0][100:105].all()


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
    assert len(group_components(levels, np.ones(2), 2, Constants(same_genes=np.inf))) == n_signals


@pytest.mark.parametrize(
    ("history", "kind"),
    [
        ([], "broad"),
        ([("broad", 32, 30)], "broad"),
        ([("broad", 32, 3)], "narrow"),
        ([("broad", 32, 3), ("narrow", 0, 0)], "broad"),  # the residual has not yet been seen to be noise
        ([("broad", 32, 3), ("narrow", 0, 0), ("broad", 32, 0)], None),
        ([("broad", 32, 0)], "narrow"),
        ([("broad", 32, 0), ("narrow", 5, 2)], "narrow"),
        ([("broad", 99, 99), ("broad", 32, 2), ("narrow", 9, 2)], None),
    ],
)
def test_the_rule_for_the_next_round(history, kind):
    assert search.next_round([Round(*own) for own in history], Constants()) == kind


def test_the_history_is_stored_and_logged(adata, monkeypatch):
    lines = []
    monkeypatch.setattr("scanpy.logging.info", lambda line, **_: lines.append(line))
    tl.smssvd(adata)
    rounds = adata.uns["smssvd"]["rounds"]
    assert rounds["accepted"].sum() >= adata.obsm["X_smssvd"].shape[1]
    assert {*rounds["kind"]} == {"broad", "narrow"}
    assert f"    round 1, broad: accepted {rounds['accepted'][0]} of 32 drafts" in lines
    assert decompose(planted(), flavor="paper").rounds == ()
