"""Finding programs, a round of candidates at a time."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ..._messages import progress_bar
from ..._types import Bools, Floats
from .balanced import Balanced
from .components import WIDTH, Components
from .drafts import TOP_UP_WIDTH, broad_drafts, room, top_up_drafts
from .narrow import narrow_drafts
from .significance import noise_ratio
from .support import Support
from .votes import polish, separate, sharpen

_BROAD_VOTES, _NARROW_VOTES = 3, 2
_FULL_ROUND = WIDTH - 1  # broad candidates that pass
_FRUITFUL_ROUND, _CLEAR = 3, 2.0  # narrow ones that reach this noise ratio
_MANY_NARROW = 16


@dataclass(frozen=True)
class Programs:
    """The components that stand out from noise. `capped` says that the limit ended the search."""

    components: Components
    noise_ratio: Floats
    beyond_depth: bool
    capped: bool

    @property
    def size(self) -> int:
        return self.components.size


def find_programs(sample: Balanced, limit: int) -> Programs:
    found = _search(sample, limit)
    capped = found.size == limit
    if found.size:
        found = polish(sample, separate(sample, found))
    if not found.size:
        return Programs(found, np.empty(0), beyond_depth=False, capped=False)
    support = Support(sample, separate(sample, found), Components.none(sample))
    ratio = noise_ratio(support)
    # Depth accounts for a component or two.
    beyond_depth = (ratio > 1).sum() > 3 or (noise_ratio(support, beyond_depth=True)[ratio > 1] > 1).any()
    return Programs(support.components[ratio > 1], ratio[ratio > 1], bool(beyond_depth), capped)


def _search(sample: Balanced, limit: int) -> Components:
    found = Components.none(sample)
    tried = sample.gene_weights == 0  # as seeds, by drafts of any kind

    def one_round(
        draft: Callable[[Balanced, Components, int, Bools], Components], n_votes: int, counted_from: float = 1
    ) -> int:
        nonlocal found
        if (width := min(room(sample, found), limit - found.size)) <= 0:
            return 0
        new = sharpen(sample, draft(sample, found, width, tried), found, n_votes)
        ratio = noise_ratio(Support(sample, new, found)) if new.size else np.empty(0)
        found += new[ratio > 1]
        bar.update(int((ratio > 1).sum()))
        return int((ratio > counted_from).sum())

    with progress_bar("signals", limit, "component") as bar:
        n_broad = one_round(broad_drafts, _BROAD_VOTES)
        while n_broad >= _FULL_ROUND:
            n_broad = one_round(broad_drafts, _BROAD_VOTES)
        more_broad = n_broad >= WIDTH // 2
        n_clear = [one_round(narrow_drafts, _NARROW_VOTES, _CLEAR)]
        while _is_fruitful(n_clear):
            if more_broad:
                more_broad = one_round(top_up_drafts, _BROAD_VOTES) >= TOP_UP_WIDTH // 2
            n_clear.append(one_round(narrow_drafts, _NARROW_VOTES, _CLEAR))
    return found


def _is_fruitful(n_clear: list[int]) -> bool:
    """Judge the last narrow round. Where there are many narrow programs, the last ones come singly."""
    return n_clear[-1] >= (1 if sum(n_clear) >= _MANY_NARROW else _FRUITFUL_ROUND)
