"""Screening programs against many traits, with the model of the tests between conditions."""

import numpy as np
import pandas as pd
from scipy.stats import false_discovery_control

from .._types import Floats, Ints
from .comparison import compare_means
from .design import Design, as_levels, is_numeric
from .sample_means import SampleMeans

COLUMNS = ["program", "trait", "level", "reference", "correlation", "effect", "ci_low", "ci_high", "p_value"]
COLUMNS += ["p_adjusted", "n_samples", "tested", "reason"]
THE_REST = "the rest"


def associate_means(
    means: SampleMeans, trait: pd.Series, sample: pd.Categorical, covariates: tuple[Ints, Floats]
) -> pd.DataFrame:
    """Return a row for each program. `trait` has a value or a gap for each sample, and p-values are adjusted within it.

    Of several levels, each is tested against the rest, and the row shows the one with the smallest p-value. Simes's
    rule turns their p-values into one.
    """
    means = means.of_rows(trait.notna().to_numpy()[means.samples])
    tables = []
    for level, reference, condition in _contrasts(trait):
        design = Design(sample, condition, None if reference is None else False, *covariates)
        table = compare_means({"all": means}, design, None).assign(level=level, reference=reference)
        tables.append(table.assign(correlation=_correlation(means.means, condition.iloc[means.samples].astype(float))))

    by_level = pd.concat(tables, ignore_index=True).sort_values(["program", "p_value"], kind="stable")
    simes = by_level.groupby("program")["p_value"].agg(_simes)
    table = by_level.drop_duplicates("program").reset_index(drop=True)
    table = table.assign(trait=trait.name, n_samples=len(means.samples), p_value=simes, p_adjusted=np.nan)
    table.loc[table["tested"], "p_adjusted"] = false_discovery_control(table["p_value"][table["tested"]])
    return table[COLUMNS]


def _simes(p_values: pd.Series) -> float:
    """Return the least of n p / rank, over the n levels that were tested."""
    return float((p_values.count() * p_values / p_values.rank(method="first")).min())


def _contrasts(trait: pd.Series) -> list[tuple[str | None, str | None, pd.Series]]:
    """Return each level and reference, and the numbers, or whether each sample has the level."""
    if trait.nunique() < 2:
        raise ValueError(f"`traits`: {trait.name!r} has fewer than two different values. Leave it out.")
    if is_numeric(trait):
        return [(None, None, trait.astype(float))]
    labels = as_levels(trait.dropna()).reindex(trait.index)
    levels, sizes = labels.cat.categories, labels.value_counts()
    if sizes.max() < 2:
        raise ValueError(
            f"`traits`: no two samples have the same {trait.name!r}. If it holds measurements, make the column "
            "numeric. Otherwise leave it out."
        )
    against_the_rest = [(level, THE_REST) for level in levels if sizes[level] > 1]
    pairs = [(levels[1], levels[0])] if len(levels) == 2 else against_the_rest
    flags = pd.CategoricalDtype([False, True])
    return [(str(level), str(reference), (labels == level).astype(flags)) for level, reference in pairs]


def _correlation(means: Floats, values: pd.Series) -> Floats:
    centred, term = means - means.sum(axis=0) / max(1, len(means)), (values - values.mean()).to_numpy()
    size = np.linalg.norm(centred, axis=0) * np.linalg.norm(term)
    return np.divide(term @ centred, size, out=np.full(len(size), np.nan), where=size > 0)
