"""What `tl.compare` and `tl.associate` share: the samples' means, and the warnings about a table of tests."""

from collections.abc import Sized
from functools import cache
from typing import Any

import numpy as np
import pandas as pd
from anndata import AnnData

from .. import _store
from .._core.activity import ACTIVE
from .._inputs import column, column_names
from .._messages import first_few, warn
from .._testing.agreement import TOP_GENES
from .._testing.comparison import NO_FREEDOM, SIGNIFICANT, TOO_FEW_SAMPLES
from .._testing.depth import depth_advice
from .._testing.sample_means import sample_means
from .._testing.study import ByGroup, Depth, Study
from .._types import Floats

_CURES = {
    TOO_FEW_SAMPLES: " Lower `min_cells`, or use larger groups.",
    NO_FREEDOM: " Use fewer `covariates`, and make those that are measurements numeric.",
}


def covariates_of(adata: AnnData, covariates: Any) -> list[pd.Series]:
    if covariates is None or (isinstance(covariates, Sized) and not len(covariates)):
        return []
    return [column(adata, "obs", name, "covariates") for name in column_names(covariates, "covariates")]


def study_of(found: _store.StoredPrograms, sample: pd.Categorical, groups: pd.Categorical, min_cells: int) -> Study:
    def means(values: Floats) -> ByGroup:
        return sample_means(values, sample, groups, min_cells)

    _report_the_fit(found)
    activity, depth = found.activity(found.chosen(None)), None
    if not (found.has_amounts and found.size):
        return Study(means(activity))
    if found.stored.has("n_detected"):
        off, on = found.fields["off"], found.fields["on"]
        depth = Depth(means(np.log1p(found.stored.part("n_detected")[:, None])), off / (on - off))
    top_genes = cache(lambda: means(found.top_gene_means(TOP_GENES)))
    return Study(means(activity), (activity > ACTIVE).sum(axis=0), top_genes, depth)


def report_the_reading(notes: list[str]) -> None:
    if notes:
        warn(" ".join(dict.fromkeys(notes)))


def report_the_tests(found: _store.StoredPrograms, table: pd.DataFrame, depth: pd.DataFrame | None) -> None:
    if depth is not None and (advice := depth_advice(table, depth)):
        warn(advice)
    if not table["tested"].any():
        reasons = table["reason"].unique().tolist() or ["the result has no programs"]
        warn(f"Nothing was tested: {'; '.join(reasons)}.{''.join(_CURES.get(reason, '') for reason in reasons)}")
    _report_unmeasured_genes(found, table)


def _report_unmeasured_genes(found: _store.StoredPrograms, table: pd.DataFrame) -> None:
    doubtful = np.flatnonzero(found.fields.get("has_unmeasured_genes", []))
    with_findings = table["program"][table["p_adjusted"] < SIGNIFICANT]
    if listed := first_few(found.label(program, 3) for program in np.intersect1d(doubtful, with_findings)):
        warn(
            "These programs have findings, but their genes are exactly zero in many cells, as if not measured there: "
            f"{listed}. If so, the findings are artefacts. Keep the genes that all studies have, and run again."
        )


def _report_the_fit(found: _store.StoredPrograms) -> None:
    if not (found.has_amounts or found.are_components):
        warn(
            "This result was stored by release 0.3, whose activities are contrasts between programs, so a program can "
            "seem to fall while its genes rise. Run `tl.smssvd` again before you trust these tests."
        )
    if found.stored.summary["params"]["selection"] == "groups":
        warn(
            "This result was fitted with `groupby`, so its programs have seen labels, and p-values can be too small. "
            "Run `tl.smssvd` without `groupby`."
        )
