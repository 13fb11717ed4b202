"""Samples, and the linear model that compares them."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from .._messages import first_few
from .._types import Bools, Floats, Ints
from .columns import as_levels, is_numeric, read_values, repeats
from .regression import Model


@dataclass(frozen=True)
class Arms:
    """The two sides of one comparison among some samples, and the `model` of those `rows` that it is fitted to.

    The sides of a trend are the samples above and below its median. A trend is tested on its `ranks`.
    """

    is_level: Bools
    is_reference: Bools
    rows: Bools
    model: Model
    ranks: Model | None = None

    @property
    def is_trend(self) -> bool:
        return self.ranks is not None

    @property
    def is_estimable(self) -> bool:
        return self.model.is_estimable and (self.ranks is None or self.ranks.is_estimable)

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
    A sample is `included` if it has the condition and all covariates.
    """

    sample: pd.Categorical
    condition: pd.Series
    reference: Any
    blocks: Ints
    nuisance: Floats
    included: Bools

    @classmethod
    def of(cls, sample: pd.Categorical, condition: pd.Series, reference: Any, covariates: list[pd.Series]) -> "Design":
        included = np.all([values.notna() for values in (condition, *covariates)], axis=0)
        return cls(sample, condition, reference, *_covariate_columns(covariates, len(condition)), included)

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
            ranks = values.rank().to_numpy() - (len(values) + 1) / 2
            models = (Model.of(column, blocks, nuisance) for column in (term, ranks))
            return Arms(ranks > 0, ranks <= 0, every, *models)
        is_level, is_reference = (values == level).to_numpy(), (values == self.reference).to_numpy()
        pair = is_level | is_reference
        arms = Arms(is_level, is_reference, pair, Model.of(1.0 * is_level[pair], blocks[pair], nuisance[pair]))
        if not arms.has_enough_samples or (arms.model.is_estimable and arms.model.dof > 0):
            return arms
        other_levels = pd.get_dummies(values).drop(columns=[level, self.reference]).to_numpy(float)
        return replace(arms, rows=every, model=Model.of(1.0 * is_level, blocks, np.hstack([nuisance, other_levels])))


def design_of(
    sample: pd.Categorical,
    condition: pd.Series,
    covariates: list[pd.Series],
    reference: Any,
    sample_key: list[str],
    notes: list[str],
) -> Design:
    """Take named columns that describe the cells. Add to `notes` how they were read."""
    values = by_sample(condition, sample, "condition")
    if reference is None or not (is_numeric(values) or (values.astype(object) == reference).any()):
        values = read_values(values, notes)
    if is_numeric(values) and reference is None:
        if values.nunique() < 2 or values.count() < 3:
            raise ValueError(f"A trend in {values.name!r} needs three samples, and two different values. Add samples.")
    else:
        values = as_levels(values)
        reference = _checked_reference(values, reference)

    design, fitted = Design.of(sample, values, reference, []), []
    for covariate in covariates:
        fitted.append(read_covariate(by_sample(covariate, sample, "covariates"), values, sample_key, notes))
        design = Design.of(sample, values, reference, fitted)
        if not all(design.arms(level, np.flatnonzero(design.included)).is_estimable for level in design.levels):
            raise _confounded(fitted[-1], values)
    return design


def read_covariate(values: pd.Series, condition: pd.Series, sample_key: list[str], notes: list[str]) -> pd.Series:
    """Return a number for each sample, or a label."""
    if values.name in sample_key and len(sample_key) > 1:
        return as_levels(values)
    if n_missing := int((values.isna() | values.isin([np.inf, -np.inf])).sum()):
        notes.append(f"{n_missing} samples have no value in the covariate {values.name!r}, and are left out.")
    read = read_values(values, notes)
    if read.count() < 3:
        raise ValueError(f"`covariates`: fewer than three samples have a value in {values.name!r}. Leave it out.")
    return as_levels(read) if is_numeric(read) and _pairs_samples(read.dropna(), condition, notes) else read


def _covariate_columns(covariates: list[pd.Series], n_samples: int) -> tuple[Ints, Floats]:
    """Return a design's `blocks` and `nuisance`."""
    slopes = [(values - values.mean()) / (values.std() or 1) for values in covariates if is_numeric(values)]
    labels = sorted((values for values in covariates if not is_numeric(values)), key=pd.Series.nunique)
    blocks = labels.pop().cat.codes.to_numpy(int) if labels else np.zeros(n_samples, int)
    return blocks, np.column_stack([np.empty((n_samples, 0)), *slopes, *map(pd.get_dummies, labels)]).astype(float)


def by_sample(values: pd.Series, sample: pd.Categorical, argument: str) -> pd.Series:
    grouped = values.groupby(sample, observed=True)
    if len(mixed := (n_values := grouped.nunique()).index[n_values > 1]):
        raise ValueError(
            f"`{argument}`: {values.name!r} varies within the samples {first_few(mixed)}, but must describe whole "
            "samples. For a paired design, pass `sample_key=[donor, condition]` and `covariates=donor`."
        )
    return grouped.first()


def _pairs_samples(covariate: pd.Series, condition: pd.Series, notes: list[str]) -> bool:
    """Tell whether a numeric covariate is an identifier, such as a donor's number, and no measurement."""
    if (covariate % 1).any() or covariate.nunique() < 3 or not repeats(covariate):
        return False
    both = pd.DataFrame({"covariate": covariate, "condition": condition}).dropna()
    # A donor has each condition once at most, and most of them. No two samples share a measured condition anyway.
    if not both.duplicated().any() and 2 * len(both) >= both.nunique().prod():
        notes.append(
            f"The numbers in {covariate.name!r} pair the samples, so they are taken as labels and not fitted as a "
            "slope. Make the column categorical to say so."
        )
        return True
    notes.append(
        f"{covariate.name!r} is numeric, so it is fitted as a slope, but its values repeat as labels do. If they "
        "are batches, make the column categorical. If they are donors, name it in `sample_key`."
    )
    return False


def _confounded(covariate: pd.Series, condition: pd.Series) -> ValueError:
    is_nested = (condition.groupby(covariate, observed=True).nunique() == 1).all()
    if not is_numeric(covariate) and is_nested and covariate.nunique() > condition.nunique():
        if _are_numbers(covariate.unique()):
            advice = (
                "Its numbers are stored as labels. If it is a measurement, such as age, make the column numeric. "
                "If it numbers the donors, use it as the `sample_key` instead."
            )
        else:
            advice = (
                f"Each {covariate.name!r} has one condition, so its samples are not independent replicates. "
                f"Pass `sample_key={covariate.name!r}`, and take it out of `covariates`."
            )
    else:
        advice = "If you leave it out of `covariates`, any effect may as well be its own."
    return ValueError(
        f"The covariate {covariate.name!r} is confounded with {condition.name!r}: with it, the samples no longer tell "
        f"the conditions apart. {advice}"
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
