"""Finding components, a round of candidates at a time."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ...._messages import progress_bar
from ...._result.decomposition import Round
from ...._types import Bools, Floats
from .. import constants
from ..subsample.held import Subsample
from .candidates import broad_candidates, capacity, narrow_candidates
from .components import Components, separating_rotation, span
from .significance import noise_ratio, shared_reads
from .support import Support, final_directions, reweighted

_MOST_COMPONENTS_OF_DEPTH = 3  # more cannot all be sequencing depth, so they need no test for it


@dataclass(frozen=True)
class SearchResult:
    """The components that stand out from noise, and their directions after the last reweighting.

    `capped` says that the limit ended the search.
    """

    components: Components
    directions: Floats
    noise_ratio: Floats
    beyond_depth: bool
    capped: bool
    rounds: tuple[Round, ...]


@dataclass(frozen=True)
class _State:
    """In `subsample`, genes that were caught sharing reads have lost their weight. `tried` genes are no seeds again.

    `leading` are the residual's leading directions, as the last broad round left them.
    """

    subsample: Subsample
    accepted: Components
    leading: Components
    tried: Bools
    rounds: tuple[Round, ...] = ()


def find_components(subsample: Subsample, limit: int) -> SearchResult:
    state = _State(subsample, Components.none(subsample), Components.none(subsample), ~subsample.genes.searched)
    with progress_bar("signals", limit, "component") as bar:
        while kind := next_round(state.rounds, count_like=subsample.count_like):
            most = min(constants.CANDIDATES, capacity(subsample, state.accepted), limit - state.accepted.size)
            if most <= 0:
                break
            state = _after_round(state, kind, most)
            bar.update(state.rounds[-1].accepted)
    return _final_components(state, capped=state.accepted.size == limit)


def next_round(rounds: Sequence[Round], *, count_like: bool = True) -> str | None:
    """Name the next round's kind, or None once the last round of each kind has proposed little but noise."""
    last = {round_.kind: round_ for round_ in rounds}
    # In counts, broad rounds turn to faint programs once one of them has had candidates to spare.
    is_full = "broad" not in last or last["broad"].accepted > constants.FULL_YIELD * last["broad"].drafted
    broad = "faint" if count_like and not is_full else "broad"
    goes_on = {
        broad: lambda round_: round_.accepted > constants.BROAD_YIELD * round_.drafted,
        "narrow": lambda round_: round_.excess > constants.NARROW_YIELD,
    }
    productive = [kind for kind in goes_on if kind not in last or goes_on[kind](last[kind])]
    if len(productive) == 2 and rounds and rounds[-1].kind != "narrow":
        # The kinds take turns, but in counts seeds are wasted while most broad candidates still pass. Bulk data cannot
        # wait, since broad rounds use up the few degrees of freedom that a small program needs.
        can_wait = count_like and 2 * rounds[-1].accepted > rounds[-1].drafted
        return broad if can_wait else "narrow"
    return productive[0] if productive else None


def _after_round(state: _State, kind: str, most: int) -> _State:
    subsample, accepted, leading, tried = state.subsample, state.accepted, state.leading, state.tried.copy()
    if kind != "narrow":
        candidates, leading = broad_candidates(subsample, accepted, most, leading, faint=kind == "faint")
    else:
        candidates, seeds = narrow_candidates(subsample, accepted, most, tried)
        tried[seeds] = True
    new = reweighted(subsample, candidates, accepted, sparse=kind == "narrow")
    excess = 0.0
    if new.size:
        support, ratio = _tested(Support(subsample, new, accepted), pool=kind == "narrow" and subsample.count_like)
        families = shared_reads(support, ratio)
        passes = (ratio > 1) & ~families.is_family
        # Gene families are endless in some data, and must not keep the search going.
        new, excess = support.components[passes], float(np.where(families.is_suspect, 1, ratio - 1)[passes].sum())
        subsample, tried[families.copies] = subsample.without(families.copies), True
    rounds = (*state.rounds, Round(kind, candidates.size, new.size, excess))
    return _State(subsample, accepted + new, leading, tried, rounds)


def _tested(support: Support, *, pool: bool) -> tuple[Support, Floats]:
    """Return the candidates as they were last tested, and their noise ratios.

    Several seeds of one small program each get a share of it, and every share can fail the test that the whole passes.
    So with `pool`, rejected candidates that agree are turned to their principal axes and tested again.
    """
    ratio = noise_ratio(support)
    rotation, rejected = np.eye(len(ratio)), np.ix_(ratio <= 1, ratio <= 1)
    if not (pool and np.triu(support.cosines[rejected] > constants.POOLED_COSINE, 1).any()):
        return support, ratio
    rotation[rejected] = np.linalg.eigh(support.agreement[rejected])[1][:, ::-1]
    return _tested(replace(support, components=support.components.rotated(rotation)), pool=False)


def _final_components(state: _State, *, capped: bool) -> SearchResult:
    """Rotate the components of all rounds together, reweight them, and test them again before the last reweighting."""
    subsample, accepted, nothing = state.subsample, state.accepted, Components.none(state.subsample)
    if accepted.size:
        accepted = span(subsample, final_directions(subsample, _separated(subsample, accepted, n_sweeps=5)))
    if not accepted.size:
        return SearchResult(nothing, nothing.directions, np.empty(0), False, False, state.rounds)
    accepted = _separated(subsample, accepted, n_sweeps=2)
    support, ratio = _tested(Support(subsample, accepted, nothing), pool=subsample.count_like)
    kept = (ratio > 1) & ~shared_reads(support, ratio).is_family
    is_doubtful = subsample.count_like & (ratio < constants.DOUBTFUL_RATIO)
    kept &= ~(is_doubtful & _has_a_stronger_twin(support, ratio * kept))
    beyond_depth = kept.sum() > _MOST_COMPONENTS_OF_DEPTH or (noise_ratio(support, beyond_depth=True)[kept] > 1).any()
    accepted = support.components[kept]
    directions = final_directions(subsample, accepted, is_doubtful[kept]) if accepted.size else accepted.directions
    return SearchResult(accepted, directions, ratio[kept], bool(beyond_depth), capped, state.rounds)


def _has_a_stronger_twin(support: Support, ratio: Floats) -> Bools:
    """Mark those that the same genes support as a stronger one, as when two rounds each found half of a program."""
    return np.count_nonzero((support.cosines > constants.SAME_RAY) & (ratio[:, None] > ratio), axis=0) > 0


def _separated(subsample: Subsample, components: Components, n_sweeps: int) -> Components:
    return components.rotated(separating_rotation(subsample, components.images, n_sweeps))
