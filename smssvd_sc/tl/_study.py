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
from .._result.decomposition import Decomposition
from .._result.programs import ACTIVE
from .._stats.comparison import NO_DOF, TOO_FEW_SAMPLES
from .._stats.sample_means import sample_means
from .._stats.study import TOP_GENES, ByGroup, Depth, Study, depth_advice
from .._types import Floats

_GENES_OF_A_SAMPLE, _SHARE_OF_A_SAMPLE = 7_000, 0.6
_ADVICE = {
    TOO_FEW_SAMPLES: " Lower `min_cells`, or use larger groups.",
    NO_DOF: " Use fewer `covariates`, and make those that are measurements numeric.",
}


def programs_to_test(adata: AnnData, key: str | None, gene_symbols: str | None) -> _store.StoredPrograms:
    """Read the programs, in the rows that have values, and refuse a result whose tests would be wrong."""
    fitted = _store.read_programs(adata, key, gene_symbols)
    result = fitted.stored.result
    if fitted.programs.has_unmeasured_genes is not None:  # an earlier release marked them, and left them in
        raise _store.IncompleteResultError("a correction for the genes that an outer join filled with zeros")
    if not (fitted.has_amounts or fitted.are_components):
        raise _store.IncompleteResultError("the amounts of its programs")
    if result.params["selection"] == "groups" and result.novelty is None:
        raise ValueError(
            "This result was fitted with `groupby`, so labels chose its genes, and a test on the same samples would be "
            "circular. Run `tl.smssvd` without `groupby`, or test other samples after `tl.project`."
        )
    if result.has_values is None:
        return fitted
    return _store.read_programs(adata[result.has_values.astype(bool)], key, gene_symbols)


def _refuse_cells_as_samples(result: Decomposition, sample: pd.Categorical) -> None:
    """Tell single cells from bulk samples by the few genes that they detect."""
    if 2 * len(sample.categories) <= len(sample) or result.mean.min() < 0:
        return
    if result.is_count_like and result.n_detected is not None:
        n_detected, n_genes = np.median(result.n_detected), result.n_projection_genes
    else:  # a gene with a mean below 1 is detected in about that share of the rows
        n_detected, n_genes = result.mean.clip(0, 1).sum(), int(np.count_nonzero(result.mean))
    if n_detected < min(_GENES_OF_A_SAMPLE, _SHARE_OF_A_SAMPLE * n_genes):
        raise ValueError(
            f"The rows look like single cells, with about {n_detected:.0f} of {n_genes} genes detected. Cells are "
            "no replicates: name their samples in `sample_key`. If each row is a sample, pass `min_cells=1`."
        )


def covariates_of(adata: AnnData, covariates: Any) -> list[pd.Series]:
    if covariates is None or (isinstance(covariates, Sized) and not len(covariates)):
        return []
    return [column(adata, "obs", name, "covariates") for name in column_names(covariates, "covariates")]


def study_of(fitted: _store.StoredPrograms, sample: pd.Categorical, groups: pd.Categorical, min_cells: int) -> Study:
    def means(values: Floats) -> ByGroup:
        return sample_means(values, sample, groups, min_cells)

    if min_cells > 1:
        _refuse_cells_as_samples(fitted.stored.result, sample)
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
