"""`tl.compare`."""

from collections.abc import Sequence, Sized
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from anndata import AnnData

from .. import _store
from .._checks import require_count
from .._core.activity import ACTIVE
from .._inputs import column_names, combined_column, complete_column, groups_to_test, sample_labels
from .._messages import first_few, warn
from .._testing.agreement import TOP_GENES, without_contradictions
from .._testing.comparison import SIGNIFICANT, TOO_FEW_SAMPLES, compare_means
from .._testing.depth import depth_advice, with_depth
from .._testing.design import Design, design_of
from .._testing.sample_means import SampleMeans, sample_means


class Comparison(NamedTuple):
    """The table, and what `pl.compare` needs besides."""

    table: pd.DataFrame
    design: Design
    by_group: dict[Any, SampleMeans]


def compare(
    adata: AnnData,
    condition: str | Sequence[str],
    *,
    sample_key: str | Sequence[str],
    groupby: str | Sequence[str] | None = None,
    covariates: str | Sequence[str] | None = None,
    reference: Any = None,
    min_cells: int = 10,
    gene_symbols: str | None = None,
    key: str | None = None,
) -> pd.DataFrame:
    """Test which programs differ between conditions, and in which cells. Samples are the replicates, not cells.

    Each program's activity is averaged by sample and group, and a linear model is fitted to those means. A sample is
    weighed by its precision, which depends on its number of cells and on how much the donors vary. Each condition has
    a variance of its own, which is steadied by those of the whole table. `get.sample_means` gives the means.

    Parameters
    ----------
    adata
        An AnnData that went through `tl.smssvd`. It is not changed. For the paper's flavor, components are tested,
        and effects are in standard deviations of their scores.
    condition
        A column of `obs` that describes whole samples, or several, whose values are joined with "_". Each level is
        compared with `reference`; a numeric column is tested for a trend, unless `reference` is given.
    sample_key
        The column of `obs` that names the independent samples, or several whose combinations do. For several
        libraries of one donor, that is the donor.
    groupby
        Test within each group of this column, such as the cell type.
    covariates
        Columns that describe whole samples, to adjust for. The donor makes a paired test. Numbers are fitted as a
        slope, unless they are part of `sample_key` or pair the samples.
    reference
        The level to compare with. By default the first category, or the first text in natural order ("day3" comes
        before "day14").
    min_cells
        A sample takes part in a group if it has this many cells there. Bulk samples, of one row each, all do.
    gene_symbols, key
        As in `get.programs`.

    Returns
    -------
    One row for each program, group and level. The columns are:

    `program`, `label`, `group`, `condition`, `level`, `reference`
        What is compared. A trend has no reference.
    `effect`, `ci_low`, `ci_high`
        The mean activity of the level less that of the reference, or the slope, with its 95% interval.
    `p_value`, `p_adjusted`
        The adjustment is Benjamini and Hochberg's, over the whole table.
    `n_samples`, `n_reference`
        The samples on either side.
    `tested`, `reason`
        An untested row has NaN for its statistics, and says why. A test needs two samples on either side, and a group
        that has the program: 5% of its cells on one side are active, or it holds most of the program's active cells.
        A finding is withdrawn in the same way if the program's ten top genes, denoised, move against its activity.
    `depth_ratio`, `depth_could_explain`
        The genes that a cell detects, over those in the reference (for a trend, by unit of the condition), and
        whether that difference is significant and large enough to cause the effect. Not for results of release 0.3.
    `run`
        The identity of the run, by which `pl.report` refuses the table once the programs have been numbered anew.
    """
    found = _store.StoredPrograms(_store.read(adata, key, gene_symbols))
    return comparison(found, read_design(adata, condition, sample_key, covariates, reference), groupby, min_cells).table


def read_design(adata: AnnData, condition: Any, sample_key: Any, covariates: Any, reference: Any) -> Design:
    sample = sample_labels(adata, sample_key)
    columns, values = covariates_of(adata, covariates), combined_column(adata, condition, "condition")
    return design_of(sample, values, columns, reference, column_names(sample_key, "sample_key"))


def covariates_of(adata: AnnData, covariates: Any) -> list[pd.Series]:
    if covariates is None or (isinstance(covariates, Sized) and not len(covariates)):
        return []
    return [complete_column(adata, name, "covariates") for name in column_names(covariates, "covariates")]


def comparison(found: _store.StoredPrograms, design: Design, groupby: Any, min_cells: int) -> Comparison:
    require_count("min_cells", min_cells)
    stored, programs = found.stored, found.chosen(None)
    groups = groups_to_test(stored.adata, groupby)
    report_the_fit(found)

    activity = found.activity(programs)
    by_group = sample_means(activity, design.sample, groups, min_cells)
    table = compare_means(by_group, design, (activity > ACTIVE).sum(axis=0) if found.has_amounts else None)
    if found.has_amounts and (table["p_adjusted"] < SIGNIFICANT).any():
        top_genes = sample_means(found.top_gene_means(TOP_GENES), design.sample, groups, min_cells)
        table = without_contradictions(table, compare_means(top_genes, design, None))
    table = table.assign(condition=design.condition.name, reference=design.reference)
    if found.has_amounts and programs and stored.has("n_detected"):
        log_detected = np.log1p(stored.part("n_detected")[:, None])
        depth = compare_means(sample_means(log_detected, design.sample, groups, min_cells), design, None)
        off, on = found.fields["off"], found.fields["on"]
        table = with_depth(table, depth, by_group, off / (on - off), design.unit)
        if advice := depth_advice(table, depth, design.unit):
            warn(advice)
    if not table["tested"].any():
        reasons = table["reason"].unique().tolist() or ["the result has no programs"]
        cure = " Lower `min_cells`, or use larger groups." if TOO_FEW_SAMPLES in reasons else ""
        warn(f"Nothing was tested: {'; '.join(reasons)}.{cure}")
    _report_unmeasured_genes(found, table)
    return Comparison(found.labelled(table), design, by_group)


def _report_unmeasured_genes(found: _store.StoredPrograms, table: pd.DataFrame) -> None:
    doubtful = np.flatnonzero(found.fields.get("has_unmeasured_genes", []))
    with_findings = table["program"][table["p_adjusted"] < SIGNIFICANT]
    if listed := first_few(found.label(program, 3) for program in np.intersect1d(doubtful, with_findings)):
        warn(
            "These programs have findings, but their genes are exactly zero in many cells, as if not measured there: "
            f"{listed}. If so, the findings are artefacts. Keep the genes that all studies have, and run again."
        )


def report_the_fit(found: _store.StoredPrograms) -> None:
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
