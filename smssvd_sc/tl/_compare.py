"""`tl.compare`."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import pandas as pd
from anndata import AnnData

from .. import _store
from .._arguments import require_count, require_flag
from .._docs import with_shared_text
from .._inputs import column_names, combined_column, groups_to_test, sample_labels
from .._naming.classifier import UNKNOWN
from .._stats.design import Design, design_of
from .._stats.study import ByGroup
from ._study import covariates_of, programs_to_test, report_the_reading, report_the_tests, study_of


class Comparison(NamedTuple):
    """The table, and what `pl.compare` needs besides."""

    table: pd.DataFrame
    design: Design
    by_group: ByGroup


@with_shared_text
def compare(
    adata: AnnData,
    condition: str | Sequence[str],
    *,
    sample_key: str | Sequence[str],
    groupby: str | Sequence[str] | None = None,
    covariates: str | Sequence[str] | None = None,
    reference: Any = None,
    min_cells: int = 10,
    test_unknown: bool = False,
    gene_symbols: str | None = None,
    key: str | None = None,
) -> pd.DataFrame:
    """Test which programs differ between conditions, and in which cells. Samples are the replicates, not cells.

    Each program's activity is averaged by sample and group, and a linear model is fitted to the square roots of those
    means. A sample is weighed by its precision, which depends on its number of cells and on how much the donors vary.
    The variances are steadied by those of the whole table. `get.sample_means` gives the means.

    Parameters
    ----------
    adata
        An AnnData that went through `tl.smssvd`. It is not changed. For the paper's flavor, components are tested,
        and effects are in standard deviations of their scores.
    condition
        A column of `obs` that describes whole samples, or several, whose values are joined with "_". Each level is
        compared with `reference`; a numeric column is tested for a trend in its ranks, unless `reference` is given.
    {sample_key}
    groupby
        Test within each group of this column, such as the cell type.
    {covariates}
    reference
        The level to compare with. By default the first category, or the first text in natural order ("day3" comes
        before "day14").
    {min_cells}
    test_unknown
        Also test the group "unknown". By default its rows are left untested, since those cells are no one type.
    {gene_symbols}
    {key}

    Returns
    -------
    One row for each program, group and level. The columns are:

    `program`, `label`, `group`, `condition`, `level`, `reference`
        What is compared. A trend has no reference.
    `effect`, `ci_low`, `ci_high`
        The mean activity of the level less that of the reference, or the slope, with its 95% interval. Where a
        few samples would decide that figure, it is held within a factor of two of what the test supports.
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
        whether that difference is large enough to cause the effect.
    `run`
        The identity of the run, by which `pl.report` refuses the table once the programs have been numbered anew.

    Examples
    --------
    {fitted_cells}
    {made_up_samples}
    >>> findings = sm.tl.compare(adata, "treated", sample_key="donor", groupby="bulk_labels")
    """
    fitted = programs_to_test(adata, key, gene_symbols)
    require_flag("test_unknown", test_unknown)
    design = read_design(fitted.stored.adata, condition, sample_key, covariates, reference)
    return comparison(fitted, design, groupby, min_cells, test_unknown=test_unknown).table


def read_design(adata: AnnData, condition: Any, sample_key: Any, covariates: Any, reference: Any) -> Design:
    sample = sample_labels(adata, sample_key)
    columns, values = covariates_of(adata, covariates), combined_column(adata, condition, "condition")
    notes: list[str] = []
    design = design_of(sample, values, columns, reference, column_names(sample_key, "sample_key"), notes)
    report_the_reading(notes)
    return design


def comparison(
    fitted: _store.StoredPrograms, design: Design, groupby: Any, min_cells: int, *, test_unknown: bool = False
) -> Comparison:
    require_count("min_cells", min_cells)
    study = study_of(fitted, design.sample, groups_to_test(fitted.stored.adata, groupby), min_cells)
    table, depth = study.test(design, None if test_unknown else UNKNOWN)
    table = study.confirmed(table, design).assign(condition=design.condition.name, reference=design.reference)
    report_the_tests(table, depth)
    last = [name for name in ("depth_ratio", "depth_could_explain") if name in table]
    return Comparison(fitted.labelled(table[[*table.columns.drop(last), *last]]), design, study.activity)
