"""One test for conditions and traits, with samples as replicates, and what genes and depth say of its findings."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy.stats import false_discovery_control

from .._messages import first_few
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
ByGroup = Mapping[Any, SampleMeans]
TOP_GENES = 10
CONTRADICTED = "its top genes move the other way"
_NOTABLE, _LARGE = np.log(1.05), np.log(1.25)
_ADVICE = "downsample the counts to equal depth and run again."
_REACH = 2.0  # how many times as fast as the number of detected genes an amount may change with depth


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

    def confirmed(self, table: pd.DataFrame, design: Design) -> pd.DataFrame:
        """Withdraw the findings, among some rows of this design's test, that their top genes contradict."""
        if self.top_genes is None or not (table["p_adjusted"] < SIGNIFICANT).any():
            return table
        return without_contradictions(table, compare_means(self.top_genes(), design, None))


def without_contradictions(table: pd.DataFrame, of_genes: pd.DataFrame) -> pd.DataFrame:
    """Withdraw the findings whose effect has the other sign in `of_genes`, the same comparison for their top genes.

    An activity leaves out what other programs explain, so it can fall while the genes in its label rise.
    """
    row = ["program", "group", "level"]
    gene_effect = table[row].merge(of_genes, "left", on=row)["effect"].to_numpy(float)
    is_contradicted = (table["p_adjusted"] < SIGNIFICANT) & (table["effect"] * gene_effect < 0)
    table = table.copy()
    table.loc[is_contradicted, [*STATISTICS, "p_adjusted"]] = float("nan")
    table.loc[is_contradicted, ["tested", "reason"]] = False, CONTRADICTED
    return table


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
        return f"{differs} That explains no finding, but could hide one. To be sure, {_ADVICE}"
    marked = f"That could explain {len(doubtful)} of the {len(findings)} findings, which `depth_could_explain` marks."
    return f"{differs} {marked} To be sure of those, {_ADVICE}"
