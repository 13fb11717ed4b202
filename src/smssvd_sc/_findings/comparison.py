"""Testing programs between conditions, with samples as the replicates."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
from scipy.linalg import orth
from scipy.stats import false_discovery_control

from .design import Design, estimable

ALL_CELLS = "all"
_STATISTICS = ["effect", "ci_low", "ci_high", "p_value"]


def sample_means(
    activity: pd.DataFrame, design: Design, groups: pd.Categorical, min_cells: int
) -> dict[Any, pd.DataFrame]:
    """For each group, return samples x programs, without the samples that have too few of its cells."""
    means = {}
    for group in groups.categories:
        own = np.asarray(groups == group)
        by_sample = activity[own].astype(float).groupby(design.sample[own], observed=True)
        means[group] = by_sample.mean()[by_sample.size() >= min_cells]
    return means


def compare_means(means: dict[Any, pd.DataFrame], design: Design) -> pd.DataFrame:
    """Adjust the p-values over the whole table."""
    rows = [{"group": group, **row} for group, own in means.items() for row in _rows(own, design)]
    table = pd.DataFrame(rows, columns=["program", "group", "level", *_STATISTICS, "n_samples", "n_reference"])
    tested = table["p_value"].notna()
    table.insert(table.columns.get_loc("p_value") + 1, "p_adjusted", np.nan)
    table.loc[tested, "p_adjusted"] = false_discovery_control(table.loc[tested, "p_value"].to_numpy(float))
    return table.assign(tested=tested).sort_values("program", kind="stable", ignore_index=True)


def _rows(means: pd.DataFrame, design: Design) -> Iterator[dict[str, Any]]:
    from statsmodels.regression.linear_model import OLS  # takes a second to import

    terms, nuisance = (table.loc[means.index].to_numpy(float) for table in (design.terms, design.nuisance))
    if design.is_numeric:
        n_samples, n_reference, testable = np.array([len(means)]), 0, np.array([len(means) >= 3])
    else:
        n_samples, n_reference = terms.sum(axis=0).astype(int), int((terms.sum(axis=1) == 0).sum())
        testable = np.minimum(n_samples, n_reference) >= 2
    if testable.any():
        testable &= estimable(terms, nuisance)
        model = np.hstack([terms[:, testable], orth(np.hstack([terms[:, ~testable], nuisance]))])  # of full rank
        testable &= len(means) > model.shape[1]
    for program, response in means.items():
        statistics = np.full((terms.shape[1], len(_STATISTICS)), np.nan)
        if testable.any():
            with np.errstate(divide="ignore", invalid="ignore"):  # of a perfect fit
                fit = OLS(response.to_numpy(), model, hasconst=True).fit()
                statistics[testable] = np.column_stack([fit.params, fit.conf_int(), fit.pvalues])[: testable.sum()]
        for level, values, size in zip(design.terms.columns, statistics, n_samples, strict=True):
            counts = {"n_samples": size, "n_reference": n_reference}
            yield {"program": program, "level": level, **dict(zip(_STATISTICS, values, strict=True)), **counts}
