"""The paper's iteration: choose Pi, take the SVD of the residual restricted to it, deflate."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import TypeAlias, TypeVar

from .._messages import progress_bar
from .._result.decomposition import Surface
from .._types import Floats, Ints
from .residual import Deflation, Residual, Subspace


@dataclass(frozen=True)
class Selection:
    """The genes that a subspace came from, and the evidence for it."""

    genes: Ints
    threshold: float = float("nan")
    projection_score: float = float("nan")
    noise_ratio: float = float("nan")
    surface: Surface | None = None
    skipped_thresholds: int = 0


@dataclass(frozen=True)
class Step:
    """One signal. A times `directions` gives its orthonormal cell-side vectors V."""

    singular_values: Floats
    directions: Floats
    selection: Selection


_Residual = TypeVar("_Residual", bound=Deflation)
Choice: TypeAlias = tuple[Subspace, Selection]
Chooser: TypeAlias = Callable[[Residual, int], Choice | None]
"""Maps the residual and the most dimensions wanted to the next Pi, or to None to stop."""


def remove_signals(residual: _Residual, choose: Callable[[_Residual, int], Choice | None], n_comps: int) -> list[Step]:
    """Remove signals from `residual`, until it has lost `n_comps` dimensions or the chooser stops."""
    steps = []
    with progress_bar("signals", n_comps, "component") as bar:
        while residual.n_removed < n_comps and (choice := choose(residual, n_comps - residual.n_removed)):
            subspace, selection = choice
            singular_values, directions = residual.remove(subspace)
            steps.append(Step(singular_values, directions, selection))
            bar.update(len(singular_values))
    return steps
