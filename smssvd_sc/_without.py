"""The `without` argument of `get.scores`."""

import numpy as np
import pandas as pd

from . import _store
from ._core.joint_moments import JointMoments, joint_moments
from ._core.removal import share_left, without_activity, without_rays
from ._matrix import spread_cells
from ._messages import warn
from ._types import Floats

_NOTABLE_SHARE_LEFT = 0.25
_CELLS_TO_JUDGE_BY = 20_000


def chooses_nothing(choice: _store.Choice) -> bool:
    items = [] if choice is None else _store.as_items(choice)
    return all(item is pd.NA or (isinstance(item, bool | np.bool_) and not item) for item in items)


def signals_and_programs(stored: _store.Stored, without: _store.Choice) -> tuple[list[int], list[int]]:
    """Take numbers and components' labels for signals, and other names for programs."""
    if chooses_nothing(without):
        return [], []
    if _store.is_mask(items := _store.as_items(without)):
        if isinstance(without, pd.Series) and without.index.name == "program":
            return [], _store.StoredPrograms(stored).chosen(without)
        return _store.chosen_signals(stored, without), []
    names = [item for item in items if isinstance(item, str) and not stored.signals_labelled(item)]
    signals = [_store.chosen_signals(stored, item)[0] for item in items if item not in names]
    return signals, _store.StoredPrograms(stored).chosen(names) if names else []


def scores_without(found: _store.StoredPrograms, programs: list[int]) -> tuple[Floats, list[int]]:
    """Also return the signals that this uses up."""
    stored, signal = found.stored, found.stored.summary["component_signal"]
    if not found.has_amounts:
        return without_rays(stored.scores, signal, found.fields["rays"], programs, stored.score_deviations)
    return without_activity(stored.scores, signal, found.activity(programs), programs, _moments(found))


def _moments(found: _store.StoredPrograms) -> JointMoments:
    """Release 0.4 did not store them, so the object's cells stand in for the run's."""
    if found.stored.format.has_moments:
        return JointMoments(**found.fields["moments"])
    stored = found.stored
    if stored.adata.n_obs <= found.size:
        raise ValueError(f"{stored.adata.n_obs} cells cannot tell {found.size} programs apart. Use the whole object.")
    if stored.has("novelty") or stored.adata.n_obs != stored.n_cells_in_the_run:
        warn(
            "This result was stored by release 0.4, and these are not the cells of its run, so their scores without a "
            "program differ from those in the whole object or the reference. Run `tl.smssvd` again to make them agree."
        )
    return joint_moments(found.activity(found.chosen(None)), stored.scores)


def report_what_is_left(found: _store.StoredPrograms, programs: list[int], rest: Floats) -> None:
    cells = spread_cells(len(rest), _CELLS_TO_JUDGE_BY)
    if len(cells) <= rest.shape[1]:
        return
    shares = share_left(rest[cells], found.activity(programs)[cells])
    if left := [
        f"{shares[i]:.0%} of {found.label(programs[i], 3)!r}" for i in np.flatnonzero(shares > _NOTABLE_SHARE_LEFT)
    ]:
        warn(
            f"The remaining scores still predict {', and '.join(left)}, because other programs go with that. "
            "Look for them in `get.activity(adata).corr()`, and leave them out too if they are unwanted."
        )
