"""Screening programs against many traits, with the model of the tests between conditions."""

import numpy as np
import pandas as pd
from scipy.stats import false_discovery_control

from .._types import Floats
from .columns import is_numeric
from .comparison import Study
from .design import Design

_COLUMNS = ["program", "trait", "level", "reference", "correlation", "effect", "ci_low", "ci_high", "p_value"]
_COLUMNS += ["p_adjusted", "n_samples", "tested", "reason", "depth_ratio", "depth_could_explain"]
THE_REST = "the rest"


def screen(
    study: Study, trait: pd.Series, sample: pd.Categorical, covariates: list[pd.Series]
) -> tuple[pd.DataFrame, list[pd.DataFrame]]:
    """Return a row for each program, and the tests of depth. The p-values are adjusted within the trait.

    Of several levels, each is tested against the rest, and the row shows the one with the smallest p-value. Simes's
    rule turns their p-values into one.
    """
    contrasts, tables, depths = _contrasts(trait), [], []
    designs = [
        Design.of(sample, values, None if reference is None else False, covariates)
        for _, reference, values in contrasts
    ]
    (means,) = study.activity.values()
    means = means.of_rows(designs[0].included[means.samples])
    for number, design in enumerate(designs):
        table, depth = study.test(design)
        correlation = _correlation(means.means, design.condition.iloc[means.samples].astype(float))
        tables.append(table.assign(contrast=number, correlation=correlation))
        depths += [] if depth is None else [depth.assign(group=trait.name)]

    by_level = pd.concat(tables, ignore_index=True).sort_values(["program", "p_value"], kind="stable")
    best = by_level.drop_duplicates("program").reset_index(drop=True)
    best = best.assign(p_value=by_level.groupby("program")["p_value"].agg(_simes), p_adjusted=np.nan)
    best.loc[best["tested"], "p_adjusted"] = false_discovery_control(best["p_value"][best["tested"]])
    table = pd.concat(
        study.confirmed(rows, designs[number]).assign(level=contrasts[number][0], reference=contrasts[number][1])
        for number, rows in best.groupby("contrast")
    )
    table = table.sort_index().assign(trait=trait.name, n_samples=len(means.samples))
    return table[[name for name in _COLUMNS if name in table]], depths


def _simes(p_values: pd.Series) -> float:
    """Return the least of n p / rank, over the n levels that were tested."""
    return float((p_values.count() * p_values / p_values.rank(method="first")).min())


def _contrasts(trait: pd.Series) -> list[tuple[str | None, str | None, pd.Series]]:
    """Return each level and reference, and the numbers, or whether each sample has the level."""
    if trait.nunique() < 2:
        raise ValueError(f"`traits`: {trait.name!r} has fewer than two different values. Leave it out.")
    if is_numeric(trait):
        return [(None, None, trait)]
    levels, sizes = trait.cat.categories, trait.value_counts()
    if sizes.max() < 2:
        raise ValueError(
            f"`traits`: no two samples have the same {trait.name!r}. If it holds measurements, make the column "
            "numeric. Otherwise leave it out."
        )
    against_the_rest = [(level, THE_REST) for level in levels if sizes[level] > 1]
    pairs = [(levels[1], levels[0])] if len(levels) == 2 else against_the_rest
    flags = pd.CategoricalDtype([False, True])
    return [
        (str(level), str(reference), (trait == level).astype(flags).mask(trait.isna())) for level, reference in pairs
    ]


def _correlation(means: Floats, values: pd.Series) -> Floats:
    centred, term = means - means.sum(axis=0) / max(1, len(means)), (values - values.mean()).to_numpy()
    size = np.linalg.norm(centred, axis=0) * np.linalg.norm(term)
    return np.divide(term @ centred, size, out=np.full(len(size), np.nan), where=size > 0)
