"""One test for conditions and traits: the activities, then what their genes and the depth say about the findings."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import pandas as pd

from .._types import Floats
from .agreement import without_contradictions
from .comparison import SIGNIFICANT, compare_means
from .depth import with_depth
from .design import Design
from .sample_means import SampleMeans

ByGroup = Mapping[Any, SampleMeans]


class Depth(NamedTuple):
    """The means of the log of the genes detected, and what makes each activity proportional to its amount."""

    means: ByGroup
    offsets: Floats


@dataclass(frozen=True)
class Study:
    """Means by group and sample. Only activities that are amounts have `n_active`, `top_genes` and `depth`."""

    activity: ByGroup
    n_active: Floats | None = None
    top_genes: Callable[[], ByGroup] | None = None
    depth: Depth | None = None

    def test(self, design: Design, untyped: str | None = None) -> tuple[pd.DataFrame, pd.DataFrame | None]:
        """Also return the test of depth, with its effects by unit of the design."""
        table = compare_means(self.activity, design, self.n_active, untyped)
        if self.depth is None:
            return table, None
        depth = compare_means(self.depth.means, design, None, untyped)
        table = with_depth(table, depth, self.activity, self.depth.offsets, design.unit)
        return table, depth.assign(effect=depth["effect"] * design.unit)

    def borne_out(self, table: pd.DataFrame, design: Design) -> pd.DataFrame:
        """Withdraw the findings, among some rows of this design's test, that their top genes contradict."""
        if self.top_genes is None or not (table["p_adjusted"] < SIGNIFICANT).any():
            return table
        return without_contradictions(table, compare_means(self.top_genes(), design, None))
