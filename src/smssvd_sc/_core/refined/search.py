"""Finding components, a round of candidates at a time."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..._messages import progress_bar
from ..._types import Bools, Floats
from ..result import Round
from .broad import broad_drafts, room
from .components import Components, span
from .constants import Constants
from .narrow import narrow_drafts
from .rotation import quartimax
from .sample import Sample
from .shared_reads import shared_reads
from .significance import noise_ratio
from .support import Support
from .vote import polished_directions, sharpen

_DRAFTS = {"broad": broad_drafts, "narrow": narrow_drafts}


@dataclass(frozen=True)
class Findings:
    """The components that stand out from noise, and their directions after the last vote.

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
    """In `sample`, genes that were caught sharing reads have lost their say. `tried` genes are no seeds again."""

    sample: Sample
    found: Components
    tried: Bools
    rounds: tuple[Round, ...] = ()


def find_components(sample: Sample, limit: int) -> Findings:
    state = _State(sample, Components.none(sample), sample.genes.weights == 0)
    with progress_bar("signals", limit, "component") as bar:
        while kind := next_round(state.rounds, sample.constants):
            if (most := min(room(sample, state.found), limit - state.found.size)) <= 0:
                break
            state = _after_round(state, kind, most)
            bar.update(state.rounds[-1].accepted)
    return _settled(state, capped=state.found.size == limit)


def next_round(rounds: Sequence[Round], constants: Constants) -> str | None:
    """Name the next round's kind, or None once the last round of each kind has drafted little but noise."""
    n_found, last = sum(own.accepted for own in rounds), {own.kind: own for own in rounds}
    yields = {"broad": constants.broad_yield, "narrow": constants.narrow_yield}
    fruitful = [kind for kind, share in yields.items() if kind not in last or last[kind].accepted > share * n_found]
    # The kinds take turns, but seeds are wasted while most broad drafts still pass.
    if len(fruitful) == 2 and rounds and rounds[-1].kind == "broad" and 2 * rounds[-1].accepted <= rounds[-1].drafted:
        return "narrow"
    return fruitful[0] if fruitful else None


def _after_round(state: _State, kind: str, most: int) -> _State:
    sample, found, tried = state.sample, state.found, state.tried.copy()
    drafts, seeds = _DRAFTS[kind](sample, found, most, tried)
    tried[seeds] = True
    new = sharpen(sample, drafts, found)
    if new.size:
        support = Support(sample, new, found)
        is_family, copies = shared_reads(support)
        new = new[(noise_ratio(support) > 1) & ~is_family]
        sample, tried[copies] = sample.without(copies), True
    return _State(sample, found + new, tried, (*state.rounds, Round(kind, drafts.size, new.size)))


def _settled(state: _State, *, capped: bool) -> Findings:
    """Rotate the components of all rounds together, vote on them, and test them again before the last vote."""
    sample, found, nothing = state.sample, state.found, Components.none(state.sample)
    for _ in range(sample.constants.final_votes - 1):
        if found.size:
            found = span(sample, polished_directions(sample, _separated(sample, found)))
    if not found.size:
        return Findings(nothing, nothing.directions, np.empty(0), False, False, state.rounds)
    support = Support(sample, _separated(sample, found), nothing)
    ratio = noise_ratio(support)
    kept = (ratio > 1) & ~shared_reads(support)[0]
    # Depth accounts for a component or two.
    beyond_depth = kept.sum() > 3 or (noise_ratio(support, beyond_depth=True)[kept] > 1).any()
    found = support.components[kept]
    directions = polished_directions(sample, found) if found.size and sample.constants.final_votes else found.directions
    return Findings(found, directions, ratio[kept], bool(beyond_depth), capped, state.rounds)


def _separated(sample: Sample, components: Components) -> Components:
    return components @ quartimax(components.images * sample.genes.weights.astype(sample.dtype)[:, None], n_sweeps=5)
