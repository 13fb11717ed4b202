"""`tl.compare`."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from anndata import AnnData

from .. import _store
from .._core.options import require_count
from .._findings.comparison import ALL_CELLS, compare_means, sample_means
from .._findings.design import Design, design_of
from .._inputs import group_labels
from .._messages import warn


class Comparison(NamedTuple):
    """The table, and what `pl.compare` needs besides."""

    table: pd.DataFrame
    design: Design
    means: dict[Any, pd.DataFrame]


def compare(
    adata: AnnData,
    condition: str,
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

    Each program's activity is averaged by sample and group, and a linear model is fitted to those means.

    Parameters
    ----------
    adata
        An AnnData that went through `tl.smssvd`. It is not changed.
    condition
        A column of `obs` that describes whole samples. Each level is compared with `reference`; a numeric column
        is tested for a trend, unless `reference` is given.
    sample_key
        The column of `obs` that names the samples, or several whose combinations do.
    groupby
        Test within each group of this column, such as the cell type.
    covariates
        Columns that describe whole samples, to adjust for. The donor makes a paired test.
    reference
        The level to compare with; by default the first category.
    min_cells
        A sample takes part in a group if it has this many cells there.
    gene_symbols, key
        As in `get.programs`.

    Returns
    -------
    One row for each program, group and level: `program`, its `label`, `group`, `level`, `effect` (the difference in
    mean activity, or its slope) with its 95% interval `ci_low` and `ci_high`, `p_value`, `p_adjusted` (Benjamini and
    Hochberg's, over the whole table), `n_samples` (of the level), `n_reference` and `tested`. A group with fewer than
    two samples on either side is not tested, and its statistics are NaN.
    """
    found = _store.StoredPrograms(_store.read(adata, key, gene_symbols))
    return comparison(found, design_of(adata, condition, sample_key, covariates, reference), groupby, min_cells).table


def comparison(found: _store.StoredPrograms, design: Design, groupby: Any, min_cells: int) -> Comparison:
    require_count("min_cells", min_cells)
    adata, programs = found.stored.adata, found.chosen(None)
    groups = pd.Categorical(np.full(adata.n_obs, ALL_CELLS)) if groupby is None else group_labels(adata, groupby)
    if groups.isna().any():
        raise ValueError(f"`groupby`: {groups.isna().sum()} cells have no label. Label them, or leave them out.")
    if found.stored.summary["params"]["selection"] == "groups":
        warn(
            "This result was fitted with `groupby`, so its programs have seen labels, and p-values can be too small. "
            "Run `tl.smssvd` without `groupby`."
        )
    means = sample_means(pd.DataFrame(found.activity(programs)), design, groups, min_cells)
    table = compare_means(means, design)
    table.insert(1, "label", table["program"].map({program: found.label(program, 3) for program in programs}))
    return Comparison(table, design, means)
