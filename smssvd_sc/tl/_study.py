"""What `tl.compare` and `tl.associate` share: the samples' means, and the warnings about a table of tests."""

from collections.abc import Sized
from functools import cache
from typing import Any

import numpy as np
import pandas as pd
from anndata import AnnData

from .. import _store
from .._inputs import column, column_names
from .._messages import first_few, warn
from .._result.programs import ACTIVE
from .._stats.comparison import NO_DOF, SIGNIFICANT, TOO_FEW_SAMPLES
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


def report_the_tests(fitted: _store.StoredPrograms, table: pd.DataFrame, depth: pd.DataFrame | None) -> None:
    if depth is not None and (advice := depth_advice(table, depth)):
        warn(advice)
    if not table["tested"].any():
        reasons = table["reason"].unique().tolist() or ["the result has no programs"]
        warn(f"Nothing was tested: {'; '.join(reasons)}.{''.join(_ADVICE.get(reason, '') for reason in reasons)}")
    _report_unmeasured_genes(fitted, table)


def _report_unmeasured_genes(fitted: _store.StoredPrograms, table: pd.DataFrame) -> None:
    doubtful = np.flatnonzero([] if (marked := fitted.programs.has_unmeasured_genes) is None else marked)
    with_findings = table["program"][table["p_adjusted"] < SIGNIFICANT]
    if listed := first_few(fitted.label(program, 3) for program in np.intersect1d(doubtful, with_findings)):
        warn(
            "These programs have findings, but their genes are exactly zero in many cells, as if not measured there: "
            f"{listed}. If so, the findings are artefacts. Keep the genes that all studies have, and run again."
        )


def _report_the_fit(fitted: _store.StoredPrograms) -> None:
    if not (fitted.has_amounts or fitted.are_components):
        raise _store.IncompleteResultError("the amounts of its programs")
    if fitted.stored.result.params["selection"] == "groups":
        warn(
            "This result was fitted with `groupby`, so its programs have seen labels, and p-values can be too small. "
            "Run `tl.smssvd` without `groupby`."
        )
