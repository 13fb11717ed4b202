"""In which groups of cells each program is active."""

import numpy as np
import pandas as pd

from ._types import Bools


def active_cells_by_group(is_active: Bools, groups: pd.Categorical) -> pd.DataFrame:
    """Return groups x programs. Cells without a label count nowhere."""
    return pd.DataFrame(is_active).groupby(groups, observed=True).sum()


def main_groups(is_active: Bools, groups: pd.Categorical) -> dict[str, pd.Series]:
    """Return the group that holds most of each program's active cells, and the share that it holds."""
    counts = active_cells_by_group(is_active, groups)
    most = counts.max().where(lambda most: most > 0)
    names = counts.idxmax().astype(object) if len(counts) else most.astype(object)
    return {"active_in": names.where(most.notna()), "active_in_share": most / np.maximum(is_active.sum(axis=0), 1)}
