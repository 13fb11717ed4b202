"""What `tl.compare` and `tl.associate` share: the samples' means, and the warnings about a table of tests."""

from collections.abc import Sized
from functools import cache
from typing import Any

import numpy as np
import pandas as pd
from anndata import AnnData

from .. import _store
from .._inputs import column, column_names
from .._messages import warn
from .._result.programs import ACTIVE
from .._stats.comparison import NO_DOF, TOO_FEW_SAMPLES
from .._stats.sample_means import sample_means
from .._stats.study import TOP_GENES, ByGroup, Depth, Study, depth_advice
from .._types import Floats

_ADVICE = {
    TOO_FEW_SAMPLES: " Lower `min_cells`, or use larger groups.",
    NO_DOF: " Use fewer `covariates`, and make those that are measurements numeric.",
}


def covariates_of(adata: AnnData, covariates: Any) -> list[pd.Series]:
    if covariates is None or (isinstance(covariates, Sized) and not len(covariates)):
        return []
    return [column(adata, "obs", name, "covariates") for name in column_names(covariates, "covariates")]


def study_of(fitted: _store.StoredPrograms, sample: pd.Categorical, groups: pd.Categorical, min_cells: int) -> Study:
    def means(values: Floats) -> ByGroup:
        return sample_means(values, sample, groups, min_cells)

    _report_the_fit(fitted)
    activity, depth = fitted.activity(fitted.chosen(None)), None
    if not (fitted.has_amounts and fitted.size):
        return Study(means(activity))
    if (n_detected := fitted.stored.result.n_detected) is not None:
        off, on = fitted.needed("off"), fitted.needed("on")
        depth = Depth(means(np.log1p(n_detected[:, None])), off / (on - off))
    top_genes = cache(lambda: means(fitted.top_gene_means(TOP_GENES)))
    return Study(means(activity), (activity > ACTIVE).sum(axis=0), top_genes, depth)


def report_the_reading(notes: list[str]) -> None:
    if notes:
        warn(" ".join(dict.fromkeys(notes)))


def report_the_tests(table: pd.DataFrame, depth: pd.DataFrame | None) -> None:
    if depth is not None and (advice := depth_advice(table, depth)):
        warn(advice)
    if not table["tested"].any():
        reasons = table["reason"].unique().tolist() or ["the result has no programs"]
        warn(f"Nothing was tested: {'; '.join(reasons)}.{''.join(_ADVICE.get(reason, '') for reason in reasons)}")


def _report_the_fit(fitted: _store.StoredPrograms) -> None:
    if fitted.programs.has_unmeasured_genes is not None:  # an earlier release marked them, and left them in
        raise _store.IncompleteResultError("a correction for the genes that an outer join filled with zeros")
    if not (fitted.has_amounts or fitted.are_components):
        raise _store.IncompleteResultError("the amounts of its programs")
    if fitted.stored.result.params["selection"] == "groups":
        warn(
            "This result was fitted with `groupby`, so its programs have seen labels, and p-values can be too small. "
            "Run `tl.smssvd` without `groupby`."
        )
