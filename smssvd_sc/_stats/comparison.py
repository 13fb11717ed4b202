"""Testing programs between conditions, with samples as the replicates."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from scipy.stats import false_discovery_control

from .._types import Bools, Floats
from .design import Arms, Design
from .moderation import STATISTICS, moderated_tests
from .regression import Contrast, fit_contrast
from .sample_means import SampleMeans

SIGNIFICANT = 0.05
TOO_FEW_SAMPLES, NOT_ESTIMABLE = "too few samples with enough cells", "confounded with the covariates in this group"
NO_DOF, NOT_ACTIVE, CONSTANT = "no samples left to measure noise", "not active in this group", "does not vary"
UNTYPED = "cells of unknown type"
_LEAST_ACTIVE = 0.05  # of a condition's cells in the group
_MAIN_GROUP = 0.5  # of a program's active cells: a group that holds so many has it, however rare it is
_COLUMNS = ["program", "group", "level", *STATISTICS, "p_adjusted", "n_samples", "n_reference", "tested", "reason"]


def compare_means(
    by_group: Mapping[Any, SampleMeans], design: Design, n_active: Floats | None, untyped: str | None = None
) -> pd.DataFrame:
    """Adjust the p-values over the whole table. With each program's `n_active`, test it only where it is active.

    The group `untyped` is a mixture that changes from sample to sample, and is not tested.
    """
    parts, contrasts = [], []
    are_amounts = all((means.means >= 0).all() for means in by_group.values())
    for group, of_all_samples in by_group.items():
        means = of_all_samples.of_rows(design.included[of_all_samples.samples])
        for level in design.levels:
            arms = design.arms(level, means.samples)
            reasons = _reasons_not_to_test(means, arms, n_active)
            if untyped is not None and group == untyped:
                reasons[:] = UNTYPED
            if (tested := reasons == "").any():
                values, noise = (table[arms.rows][:, tested] for table in (means.means, means.sampling_variance))
                is_level = arms.is_level[arms.rows]
                contrasts.append(
                    fit_contrast(values, noise, arms.model, is_level, are_amounts=are_amounts, ranks=arms.ranks)
                )
            sizes = {"n_samples": arms.n_samples, "n_reference": arms.n_reference}
            columns = {"program": np.arange(len(reasons)), "group": group, "level": level, **sizes}
            parts.append(pd.DataFrame({**columns, "tested": tested, "reason": reasons}))

    table = pd.concat(parts, ignore_index=True).reindex(columns=_COLUMNS)
    if contrasts:
        tested, joined = table["tested"], Contrast(*map(np.concatenate, zip(*contrasts, strict=True)))
        table.loc[tested, STATISTICS] = moderated_tests(joined, pd.factorize(table["level"][tested])[0]).to_numpy()
        table.loc[tested, "p_adjusted"] = false_discovery_control(table["p_value"][tested])
        table[["effect", "ci_low", "ci_high"]] /= design.unit
    return table.sort_values("program", kind="stable", ignore_index=True)


def _reasons_not_to_test(means: SampleMeans, arms: Arms, n_active: Floats | None) -> Any:
    """Return a reason for each program, or "" if there is none."""
    reasons = np.full(means.means.shape[1], "", object)
    if not arms.has_enough_samples:
        reasons[:] = TOO_FEW_SAMPLES
    elif not arms.is_estimable:
        reasons[:] = NOT_ESTIMABLE
    elif arms.model.dof < 1:
        reasons[:] = NO_DOF
    else:
        reasons[np.ptp(means.means[arms.rows], axis=0) == 0] = CONSTANT
        if n_active is not None:
            reasons[~_is_present(means, arms, n_active)] = NOT_ACTIVE
    return reasons


def _is_present(means: SampleMeans, arms: Arms, n_active: Floats) -> Bools:
    """Tell which programs the group has, in either arm."""
    is_common = [
        means.n_active[arm].sum(axis=0) >= max(1, _LEAST_ACTIVE * means.n_cells[arm].sum())
        for arm in (arms.is_level, arms.is_reference)
    ]
    is_main_group = means.n_active[arms.is_level | arms.is_reference].sum(axis=0) > _MAIN_GROUP * n_active
    return np.any(is_common, axis=0) | is_main_group
