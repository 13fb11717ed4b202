"""Testing programs with samples as replicates: `tl.compare` for one condition, and `tl.associate` for many traits."""

from collections.abc import Sequence, Sized
from functools import cache
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from anndata import AnnData

from .. import _store
from .._arguments import require_count, require_flag
from .._docs import with_shared_text
from .._inputs import column, column_names, combined_column, groups_to_test, sample_labels
from .._messages import warn
from .._naming.classifier import UNKNOWN
from .._result.decomposition import Decomposition
from .._result.programs import ACTIVE
from .._stats.columns import read_values
from .._stats.comparison import NO_DOF, TOO_FEW_SAMPLES, TOP_GENES, ByGroup, Depth, Study, depth_advice
from .._stats.design import Design, by_sample, design_of, read_covariate
from .._stats.sample_means import sample_means
from .._stats.traits import screen
from .._types import Floats

_MANY_ROWS = 2_000
_GENES_OF_A_SAMPLE, _SHARE_OF_A_SAMPLE = 7_000, 0.6
_ADVICE = {
    TOO_FEW_SAMPLES: " Lower `min_cells`, or use larger groups.",
    NO_DOF: " Use fewer `covariates`, and make those that are measurements numeric.",
}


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
    groupby
        Test within each group of this column, such as the cell type.
    reference
        The level to compare with. By default the first category, or the first text in natural order ("day3" comes
        before "day14").
    test_unknown
        Also test the group "unknown". By default its rows are left untested, since those cells are no one type.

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


@with_shared_text
def associate(
    adata: AnnData,
    traits: str | Sequence[str],
    *,
    sample_key: str | Sequence[str] | None = None,
    covariates: str | Sequence[str] | None = None,
    min_cells: int = 10,
    gene_symbols: str | None = None,
    key: str | None = None,
) -> pd.DataFrame:
    """Screen every program against some traits of the samples, with the model of `tl.compare`.

    Parameters
    ----------
    adata
        An AnnData that went through `tl.smssvd`. It is not changed. For the paper's flavor, components are tested.
    traits
        Columns of `obs` that describe whole samples. Numbers and dates are tested for a trend, so make numbered batches
        categorical. Of three labels or more, each is tested against the rest. A sample without a value, or with a word
        such as "unknown", is left out of that trait's tests. A warning says how any text or date was read.
    sample_key
        For single cells, the column of `obs` that names the samples, which are the replicates. By default each row is
        a sample, as in bulk data, and single cells are refused.

    Returns
    -------
    One row for each `program` and `trait`, with the program's `label` and its `run`. The other columns are:

    `level`, `reference`
        For labels, what is compared: of several levels, the one that differs most clearly from the rest.
    `correlation`
        Of the samples' activities with the numbers, or with having that level. It ignores the covariates.
    `effect`, `ci_low`, `ci_high`
        The difference in activity, or the slope, with its 95% interval.
    `p_value`, `p_adjusted`
        The first allows for the choice among levels. The second is Benjamini and Hochberg's, within the trait.
    `n_samples`, `tested`, `reason`
        The samples that have the trait, and why a row was not tested, or was withdrawn because its top genes disagree.
    `depth_ratio`, `depth_could_explain`
        The ratio of the genes detected, and whether it is large enough to cause the effect.

    Examples
    --------
    {fitted_cells}
    {made_up_samples}
    >>> table = sm.tl.associate(adata, "treated", sample_key="donor")
    """
    require_count("min_cells", min_cells)
    fitted = programs_to_test(adata, key, gene_symbols)
    keys = [] if sample_key is None else column_names(sample_key, "sample_key")
    adata = fitted.stored.adata
    if not fitted.size:
        raise ValueError("Nothing in this result stands out from noise, so it has no programs to test.")
    sample = sample_labels(adata, keys) if keys else pd.Categorical(np.arange(adata.n_obs))
    columns = [column(adata, "obs", name, "traits") for name in dict.fromkeys(column_names(traits, "traits"))]
    notes: list[str] = []
    by_trait = [read_values(by_sample(values, sample, "traits"), notes) for values in columns]
    by_covariate = [by_sample(values, sample, "covariates") for values in covariates_of(adata, covariates)]
    adjusted_for = [[read_covariate(values, trait, keys, notes) for values in by_covariate] for trait in by_trait]
    report_the_reading(notes)

    study = study_of(fitted, sample, groups_to_test(adata, None), min_cells)
    if not keys and adata.n_obs > _MANY_ROWS:
        warn(f"Each of the {adata.n_obs} rows is taken as a sample. If they are cells or spots, pass `sample_key`.")
    screens = [screen(study, trait, sample, others) for trait, others in zip(by_trait, adjusted_for, strict=True)]
    table, depths = pd.concat(rows for rows, _ in screens), [depth for _, of_trait in screens for depth in of_trait]
    report_the_tests(table.assign(group=table["trait"]), pd.concat(depths) if depths else None)
    return fitted.labelled(table.sort_values("program", kind="stable", ignore_index=True))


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
