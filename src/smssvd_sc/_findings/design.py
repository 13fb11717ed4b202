"""Samples, and the linear model that compares them."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from anndata import AnnData

from .._inputs import complete_column, sample_labels
from .._messages import first_few
from .._types import Floats


@dataclass(frozen=True)
class Design:
    """`sample` labels the cells, and the other tables have a row for each sample.

    `terms` has a column for each level that is compared with `reference`, or one for a numeric condition.
    """

    sample: pd.Categorical
    condition: pd.Series
    reference: Any
    terms: pd.DataFrame
    nuisance: pd.DataFrame

    @property
    def is_numeric(self) -> bool:
        return self.reference is None


def design_of(
    adata: AnnData,
    condition: str,
    sample_key: str | Sequence[str],
    covariates: str | Sequence[str] | None,
    reference: Any,
) -> Design:
    sample = sample_labels(adata, sample_key)
    values = _by_sample(adata, condition, sample, "condition")
    if _is_numeric(values) and reference is None:
        if values.nunique() < 2 or len(values) < 3:
            raise ValueError(f"A trend in {condition!r} needs three samples, and two different values. Add samples.")
        terms = values.to_frame(condition).astype(float)
    else:
        values = values.astype("category").cat.remove_unused_categories()
        reference = _checked_reference(values, condition, reference)
        terms = pd.get_dummies(values, dtype=float).drop(columns=[reference])

    nuisance = pd.DataFrame({"intercept": 1.0}, values.index)
    for name in [covariates] if isinstance(covariates, str) else list(covariates or ()):
        own = _by_sample(adata, name, sample, "covariates")
        columns = (own - own.mean()) / (own.std() or 1) if _is_numeric(own) else pd.get_dummies(own, dtype=float)
        nuisance = pd.concat([nuisance, columns], axis=1, ignore_index=True)
        if not estimable(terms.to_numpy(), nuisance.to_numpy(float)).all():
            raise ValueError(
                f"The covariate {name!r} is confounded with {condition!r}: with it, the samples no longer tell the "
                "conditions apart. Leave it out of `covariates`."
            )
    return Design(sample, values, reference, terms, nuisance)


def estimable(terms: Floats, nuisance: Floats) -> Any:
    """Tell which terms are not a combination of the other columns."""
    whole = np.hstack([terms / np.maximum(np.abs(terms).max(axis=0), 1e-300), nuisance])
    rank = np.linalg.matrix_rank(whole)
    return np.array([np.linalg.matrix_rank(np.delete(whole, term, axis=1)) < rank for term in range(terms.shape[1])])


def _by_sample(adata: AnnData, name: str, sample: pd.Categorical, argument: str) -> pd.Series:
    grouped = complete_column(adata, name, argument).groupby(sample, observed=True)
    if len(mixed := (n_values := grouped.nunique()).index[n_values > 1]):
        raise ValueError(
            f"`{argument}`: {name!r} varies within the samples {first_few(mixed)}, but must describe whole samples. "
            "For a paired design, pass `sample_key=[donor, condition]` and `covariates=donor`."
        )
    return grouped.first()


def _checked_reference(values: pd.Series, condition: str, reference: Any) -> Any:
    sizes = values.value_counts(sort=False)
    if len(sizes) < 2:
        raise ValueError(
            f"All samples have the same {condition!r}, so there is nothing to compare. Name another column."
        )
    if len(few := sizes.index[sizes < 2]):
        raise ValueError(
            f"These levels of {condition!r} have only one sample: {first_few(few)}. Samples are the replicates, not "
            "cells, so each level needs two or more. Check `sample_key`, or leave those cells out."
        )
    if reference is not None and reference not in sizes.index:
        raise ValueError(
            f"`reference` is {reference!r}, but must be a level of {condition!r}: {first_few(sizes.index, 10)}."
        )
    return sizes.index[0] if reference is None else reference


def _is_numeric(values: pd.Series) -> bool:
    return pd.api.types.is_numeric_dtype(values) and not pd.api.types.is_bool_dtype(values)
