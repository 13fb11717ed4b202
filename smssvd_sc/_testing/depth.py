"""Whether sequencing depth follows the condition, and which findings it could explain."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from .._messages import first_few
from .._types import Floats
from .comparison import SIGNIFICANT
from .sample_means import SampleMeans

_NOTABLE, _LARGE = np.log(1.05), np.log(1.25)
_CURE = "downsample the counts to equal depth and run again."
_REACH = 2.0  # how many times as fast as the number of detected genes an amount may change with depth


def with_depth(
    table: pd.DataFrame, depth: pd.DataFrame, means: Mapping[Any, SampleMeans], offsets: Floats, unit: float
) -> pd.DataFrame:
    """Add `depth_ratio` and `depth_could_explain`. `depth` is the same comparison for the log of the genes detected.

    Fewer reads lower every amount by some share. An activity plus its `offset` is proportional to the amount.
    """
    change = table[["group", "level"]].merge(depth, "left", on=["group", "level"])
    by_group = {group: part.means.sum(axis=0) / max(1, len(part.samples)) for group, part in means.items()}
    typical = np.array([by_group[row.group][row.program] for row in table.itertuples()], float)
    reach = _REACH * change["effect"].abs() * (typical + offsets[table["program"].to_numpy(int)])
    # Three samples a side seldom make even a doubling significant, and it moves their activities all the same.
    least = np.where(change["p_value"] < SIGNIFICANT, _NOTABLE, _LARGE)
    differs = change["effect"].abs() * unit > least
    return table.assign(
        depth_ratio=np.exp(change["effect"]), depth_could_explain=differs & (table["effect"].abs() < reach)
    )


def depth_advice(table: pd.DataFrame, depth: pd.DataFrame) -> str | None:
    """Take tables whose `group` says where depth is compared. The effects in `depth` are by unit of their design."""
    findings = table[table["p_adjusted"] < SIGNIFICANT]
    doubtful = findings[findings["depth_could_explain"]]
    is_large = (depth["p_adjusted"] < SIGNIFICANT) & (depth["effect"].abs() > _LARGE)
    if not len(groups := pd.concat([doubtful["group"], depth.loc[is_large, "group"]]).unique()):
        return None
    differs = (
        f"Sequencing depth, measured by the genes detected, differs between the conditions in {first_few(groups)}."
    )
    if doubtful.empty:
        return f"{differs} That explains no finding, but could hide one. To be sure, {_CURE}"
    marked = f"That could explain {len(doubtful)} of the {len(findings)} findings, which `depth_could_explain` marks."
    return f"{differs} {marked} To be sure of those, {_CURE}"
