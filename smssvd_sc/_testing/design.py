"""Samples, and the linear model that compares them."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
from natsort import natsorted

from .._messages import first_few, warn
from .._types import Bools, Floats, Ints
from .regression import Model

_MOSTLY = 0.75  # of the samples


@dataclass(frozen=True)
class Arms:
    """The two sides of one comparison among some samples, and the `model` of those `rows` that it is fitted to.

    The sides of a trend are the samples above and below its mean.
    """

    is_level: Bools
    is_reference: Bools
    rows: Bools
    model: Model
    is_trend: bool = False

    @property
    def n_samples(self) -> int:
        return int((self.rows if self.is_trend else self.is_level).sum())

    @property
    def n_reference(self) -> int:
        return 0 if self.is_trend else int(self.is_reference.sum())

    @property
    def has_enough_samples(self) -> bool:
        return self.n_samples >= 3 if self.is_trend else min(self.n_samples, self.n_reference) >= 2


@dataclass(frozen=True)
class Design:
    """`sample` labels the cells, and the rest has a row for each sample. A trend has no `reference`.

    `blocks` are the codes of the covariate with the most labels, and `nuisance` the columns of the others.
    """

    sample: pd.Categorical
    condition: pd.Series
    reference: Any
    blocks: Ints
    nuisance: Floats

    @property
    def is_numeric(self) -> bool:
        return self.reference is None

    @property
    def unit(self) -> float:
        """A trend is fitted by standard deviation of the condition."""
        return float(self.condition.std()) if self.is_numeric else 1.0

    @property
    def levels(self) -> list[Any]:
        if self.is_numeric:
            return [self.condition.name]
        return [level for level in self.condition.cat.categories if level != self.reference]

    def arms(self, level: Any, samples: Ints) -> Arms:
        """Compare a level with the reference on their own samples, so that a third level's spread cannot matter.

        The other levels take part only where the covariates could not be fitted without them.
        """
        values, blocks, nuisance = self.condition.iloc[samples], self.blocks[samples], self.nuisance[samples]
        every = np.ones(len(samples), bool)
        if self.is_numeric:
            term = (values - values.mean()).to_numpy(float) / self.unit
            return Arms(term > 0, term <= 0, every, Model.of(term, blocks, nuisance), is_trend=True)
        is_level, is_reference = (values == level).to_numpy(), (values == self.reference).to_numpy()
        pair = is_level | is_reference
        arms = Arms(is_level, is_reference, pair, Model.of(1.0 * is_level[pair], blocks[pair], nuisance[pair]))
        if not arms.has_enough_samples or (arms.model.is_estimable and arms.model.freedom > 0):
            return arms
        other_levels = pd.get_dummies(values).drop(columns=[level, self.reference]).to_numpy(float)
        return replace(arms, rows=every, model=Model.of(1.0 * is_level, blocks, np.hstack([nuisance, other_levels])))


def design_of(
    sample: pd.Categorical, condition: pd.Series, covariates: list[pd.Series], reference: Any, sample_key: list[str]
) -> Design:
    """Take named columns that describe the cells."""
    values = by_sample(condition, sample, "condition")
    if is_numeric(values) and reference is None:
        if values.nunique() < 2 or len(values) < 3:
            raise ValueError(f"A trend in {values.name!r} needs three samples, and two different values. Add samples.")
    else:
        values = as_levels(values)
        reference = _checked_reference(values, reference)

    design, fitted = Design(sample, values, reference, *covariate_columns([], len(values))), []
    for covariate in covariates:
        fitted.append(read_covariate(covariate, sample, values, sample_key))
        design = Design(sample, values, reference, *covariate_columns(fitted, len(values)))
        if not all(design.arms(level, np.arange(len(values))).model.is_estimable for level in design.levels):
            raise _confounded(fitted[-1], values)
    return design


def read_covariate(column: pd.Series, sample: pd.Categorical, condition: pd.Series, sample_key: list[str]) -> pd.Series:
    """Return a number for each sample, or a label."""
    values = by_sample(column, sample, "covariates")
    is_measured = is_numeric(values) and not _names_samples(values, condition, sample_key)
    return values.astype(float) if is_measured else as_levels(values)


def covariate_columns(covariates: list[pd.Series], n_samples: int) -> tuple[Ints, Floats]:
    """Return a design's `blocks` and `nuisance`."""
    slopes = [(values - values.mean()) / (values.std() or 1) for values in covariates if is_numeric(values)]
    labels = sorted((values for values in covariates if not is_numeric(values)), key=pd.Series.nunique)
    blocks = labels.pop().cat.codes.to_numpy() if labels else np.zeros(n_samples, int)
    return blocks, np.column_stack([np.empty((n_samples, 0)), *slopes, *map(pd.get_dummies, labels)]).astype(float)


def by_sample(values: pd.Series, sample: pd.Categorical, argument: str) -> pd.Series:
    grouped = values.groupby(sample, observed=True)
    if len(mixed := (n_values := grouped.nunique()).index[n_values > 1]):
        raise ValueError(
            f"`{argument}`: {values.name!r} varies within the samples {first_few(mixed)}, but must describe whole "
            "samples. For a paired design, pass `sample_key=[donor, condition]` and `covariates=donor`."
        )
    return grouped.first()


def as_levels(values: pd.Series) -> pd.Series:
    """Order text as anndata does when it saves a column, so that saving does not change the reference."""
    if isinstance(values.dtype, pd.CategoricalDtype):
        return values.cat.remove_unused_categories()
    return values.astype(pd.CategoricalDtype(natsorted(values.unique())))


def _names_samples(covariate: pd.Series, condition: pd.Series, sample_key: list[str]) -> bool:
    """Tell whether a numeric covariate is an identifier, such as a donor's number, and no measurement."""
    if covariate.name in sample_key and len(sample_key) > 1:
        return True
    if (covariate % 1).any() or covariate.nunique() < 3 or covariate.duplicated(keep=False).mean() < _MOSTLY:
        return False
    pairs = not pd.DataFrame({"covariate": covariate, "condition": condition}).duplicated().any()
    if pairs:
        warn(
            f"The numbers in {covariate.name!r} pair the samples, so they are taken as labels and not fitted as a "
            "slope. Make the column categorical to say so."
        )
    else:
        warn(
            f"{covariate.name!r} is numeric, so it is fitted as a slope, but its values repeat as labels do. If they "
            "are batches, make the column categorical. If they are donors, name it in `sample_key`."
        )
    return pairs


def _confounded(covariate: pd.Series, condition: pd.Series) -> ValueError:
    is_nested = (condition.groupby(covariate, observed=True).nunique() == 1).all()
    if not is_numeric(covariate) and is_nested and covariate.nunique() > condition.nunique():
        if _are_numbers(covariate.unique()):
            cure = (
                "Its numbers are stored as labels. If it is a measurement, such as age, make the column numeric. "
                "If it numbers the donors, use it as the `sample_key` instead."
            )
        else:
            cure = (
                f"Each {covariate.name!r} has one condition, so its samples are not independent replicates. "
                f"Pass `sample_key={covariate.name!r}`, and take it out of `covariates`."
            )
    else:
        cure = "If you leave it out of `covariates`, any effect may as well be its own."
    return ValueError(
        f"The covariate {covariate.name!r} is confounded with {condition.name!r}: with it, the samples no longer tell "
        f"the conditions apart. {cure}"
    )


def _checked_reference(values: pd.Series, reference: Any) -> Any:
    sizes, name = values.value_counts(sort=False), values.name
    if len(sizes) < 2:
        raise ValueError(f"All samples have the same {name!r}, so there is nothing to compare. Name another column.")
    if len(few := sizes.index[sizes < 2]):
        trend = " To test a trend instead, make the column numeric, and pass no `reference`." * _are_numbers(
            sizes.index
        )
        raise ValueError(
            f"These levels of {name!r} have only one sample: {first_few(few)}. Samples are the replicates, not "
            f"cells, so each level needs two or more. Check `sample_key`, or leave those cells out.{trend}"
        )
    if reference is None:
        return sizes.index[0]
    # A level may be the number 0 or the text "0", and the command line has only text.
    for is_meant in (lambda level: level == reference, lambda level: _spelling(level) == _spelling(reference)):
        if len(meant := list(filter(is_meant, sizes.index))) == 1:
            return meant[0]
    raise ValueError(f"`reference` is {reference!r}, but must be a level of {name!r}: {first_few(sizes.index, 10)}.")


def _spelling(level: Any) -> str:
    return str(level).removesuffix(".0")


def _are_numbers(labels: Any) -> bool:
    return bool(pd.to_numeric(pd.Series(list(labels), dtype=object), errors="coerce").notna().all())


def is_numeric(values: pd.Series) -> bool:
    return pd.api.types.is_numeric_dtype(values) and not pd.api.types.is_bool_dtype(values)
