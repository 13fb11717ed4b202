"""Averaging the cells of each sample, since samples are the replicates."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import scipy.sparse as sp

from .._result.programs import ACTIVE
from .._types import Bools, Floats, Ints


@dataclass(frozen=True)
class SampleMeans:
    """Of one group. The rows are the `samples` that have enough of its cells, and the columns are programs.

    `sampling_variance` is that of each mean: the variance within samples, over the sample's number of cells.
    """

    samples: Ints
    n_cells: Ints
    means: Floats
    n_active: Floats
    sampling_variance: Floats

    def of_rows(self, rows: Bools) -> "SampleMeans":
        return SampleMeans(*(values[rows] for values in vars(self).values()))


def sample_means(
    values: Floats, sample: pd.Categorical, groups: pd.Categorical, min_cells: int
) -> dict[Any, SampleMeans]:
    """Bulk samples, of one row each, all take part."""
    if len(sample.categories) == len(sample):
        min_cells = 1
    rows_of = pd.Series(np.arange(len(sample))).groupby(groups.codes).indices
    return {
        group: _of_a_group(values[rows_of[code]], sample.codes[rows_of[code]], min_cells)
        for code, group in enumerate(groups.categories)
    }


def _of_a_group(values: Floats, sample: Ints, min_cells: int) -> SampleMeans:
    values, (samples, row, n_cells) = values.astype(float), np.unique(sample, return_inverse=True, return_counts=True)
    members = sp.csr_array((np.ones(len(row)), (row, np.arange(len(row)))))
    means = members @ values / n_cells[:, None]
    scatter, n_active = members @ np.square(values - means[row]), members @ (values > ACTIVE)

    kept = n_cells >= min_cells
    variance = scatter[kept].sum(axis=0) / max(1, (n_cells[kept] - 1).sum())
    return SampleMeans(samples[kept], n_cells[kept], means[kept], n_active[kept], variance / n_cells[kept, None])


def as_table(by_group: dict[Any, SampleMeans], sample: pd.Categorical) -> pd.DataFrame:
    parts = []
    for group, part in by_group.items():
        row, program = np.indices(part.means.shape).reshape(2, -1)
        columns = {"program": program, "group": group, "sample": sample.categories[part.samples[row]]}
        statistics = {"mean": part.means.ravel(), "share_active": part.n_active.ravel() / part.n_cells[row]}
        parts.append(pd.DataFrame({**columns, "n_cells": part.n_cells[row], **statistics}))
    return pd.concat(parts).sort_values("program", kind="stable", ignore_index=True)


def active_cells_by_group(is_active: Bools, groups: pd.Categorical) -> pd.DataFrame:
    """Return groups x programs. Cells without a label count nowhere."""
    return pd.DataFrame(is_active).groupby(groups, observed=True).sum()


def main_groups(is_active: Bools, groups: pd.Categorical) -> dict[str, pd.Series]:
    """Return the group that holds most of each program's active cells, and the share that it holds."""
    counts = active_cells_by_group(is_active, groups)
    most = counts.max().where(lambda most: most > 0)
    names = counts.idxmax().astype(object) if len(counts) else most.astype(object)
    return {"active_in": names.where(most.notna()), "active_in_share": most / np.maximum(is_active.sum(axis=0), 1)}
