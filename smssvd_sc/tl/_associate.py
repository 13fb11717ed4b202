"""`tl.associate`."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from anndata import AnnData

from .._arguments import require_count
from .._docs import with_shared_text
from .._inputs import column, column_names, groups_to_test, sample_labels
from .._messages import warn
from .._stats.columns import read_values
from .._stats.design import by_sample, read_covariate
from .._stats.traits import screen
from ._study import covariates_of, programs_to_test, report_the_reading, report_the_tests, study_of

_MANY_ROWS = 2_000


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
    {covariates}
    {min_cells}
    {gene_symbols}
    {key}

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
