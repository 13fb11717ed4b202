"""Ways to switch off one step of the default flavor, for the ablations and the tests."""

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from typing import Any
from unittest.mock import patch

import numpy as np

from smssvd_sc._core.refined.constants import SEEDS
from smssvd_sc._core.refined.search.candidates import _seeds, best_genes, detection_weight, excess_dispersion
from smssvd_sc._core.refined.search.components import quartimax
from smssvd_sc._core.refined.search.rounds import next_round
from smssvd_sc._core.refined.search.support import final_directions


def _common_seeds(subsample: Any, accepted: Any, residual: Any, tried: Any) -> Any:
    if not subsample.count_like:
        return _seeds(subsample, accepted, residual, tried)
    return best_genes(excess_dispersion(subsample, residual) * np.sqrt(detection_weight(subsample)), SEEDS, tried)


def _rare_seeds(subsample: Any, accepted: Any, residual: Any, tried: Any) -> Any:
    with patch(f"{_REFINED}.search.candidates.detection_weight", return_value=1):
        return _seeds(subsample, accepted, residual, tried)


_REFINED = "smssvd_sc._core.refined"
# A step is off with these constants, or with these attributes, whose names start with a dot, in place of its own.
CHANGES: dict[str, dict[str, Any]] = {
    "nothing": {},
    "gene weights": {".noise_weights": lambda problem: np.ones(len(problem.genes))},
    "unusual cells": {"unusual_share": 0},
    "balancing": {".subsample.held._row_weight": lambda rows, _: np.ones(len(rows.n_nonzero()))},
    "least noise": {"least_noise": 0},
    "tail correction": {"tail_z": np.inf},
    "full t of certain genes": {"certain_z": np.inf},
    "settling": {"settled_rise": np.inf},
    "later broad rounds": {"broad_yield": 1},
    "detection in faint rounds": {"detection_power": 0},
    "plain rounds while they are full": {"full_yield": 1},
    "narrow rounds": {"seeds": 0},
    "later narrow rounds": {"narrow_yield": np.inf},
    "common seeds": {".search.candidates._seeds": _rare_seeds},
    "rare seeds": {".search.candidates._seeds": _common_seeds},
    "least seed score": {"least_seed_score": 0},
    "reweighting of candidates": {".search.rounds.reweighted": lambda _, candidates, *__, **___: candidates},
    "final reweighting": {".search.rounds.final_directions": lambda _, accepted, *__: accepted.directions},
    "pooling": {"pooled_cosine": np.inf},
    "dropping twins": {".search.rounds._has_a_stronger_twin": lambda *_: False},
    "no self-support in doubt": {".search.rounds.final_directions": lambda *given: final_directions(*given[:2])},
    "least weight": {"least_weight": 0},
    "cap on genes": {"fewest_genes": 1},
    "cap on cells": {"fewest_cells": 1},
    "genes to agree": {"fewest_genes_to_agree": 2},
    "informative share": {"least_informative_share": 1e-30},
    "shared reads": {"follower_evidence": 0},
    "background genes": {".programs.amounts._BACKGROUND_GENES": 0},
    "chance discount": {".signals.measures.Measures.explained_by_chance": 0.0},
    "depth": {"depth_power": 0},
    "rarity": {"state_cells": np.inf},
    "shrinking weak components": {"doubtful_ratio": 0},
}
# These change only data that is not like counts.
BULK_CHANGES: dict[str, dict[str, Any]] = {
    "seeds by correlation": {".search.candidates._partner_correlation": lambda _, __, residual: residual},
    "an early narrow round": {".search.rounds.next_round": lambda rounds, **_: next_round(rounds)},
    "a standardised rotation": dict.fromkeys(
        [".search.rounds.separating_rotation", ".signals.arranging.separating_rotation"],
        lambda _, images, n_sweeps: quartimax(images, n_sweeps),
    ),
    "less weight for gaps": {"missing_power": 0},
}


@contextmanager
def without(step: str = "nothing", **constants: Any) -> Iterator[None]:
    changes = (CHANGES | BULK_CHANGES)[step] | constants
    with ExitStack() as stack:
        for name, value in changes.items():
            stack.enter_context(
                patch(_REFINED + (name if name.startswith(".") else f".constants.{name.upper()}"), value)
            )
        yield
