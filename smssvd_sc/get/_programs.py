"""The programs, and their activities."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from anndata import AnnData

from .. import _store
from .._arguments import as_batches, require_count, require_flag
from .._docs import with_shared_text
from .._inputs import batch_labels, column_names, complete_column, groups_to_test, sample_labels
from .._messages import first_few
from .._naming.classifier import MARKER_COLUMNS
from .._result.programs import ACTIVE, STATISTICS
from .._stats import sample_means as _means
from .._stats.design import by_sample
from .._stats.sample_means import main_groups
from .._types import Floats

_NOTABLE_BATCH_SHARE = 0.2
_FEWEST_ACTIVE_CELLS, _SHARE_OF_THE_HIGHEST = 3, 0.1  # fewer are strays


@with_shared_text
def programs(
    adata: AnnData,
    *,
    sample_key: str | Sequence[str] | None = None,
    groupby: str | Sequence[str] | None = None,
    n_top_genes: int = 5,
    gene_symbols: str | None = None,
    key: str | None = None,
) -> pd.DataFrame:
    """Summarise the gene programs: the cell types and states, which unlike signals may overlap and correlate.

    Parameters
    ----------
    sample_key
        A column of `obs` that names the samples. It adds the column `n_samples`.
    groupby
        A column of `obs` with groups of cells, such as clusters or types.

    Returns
    -------
    One row for each program, starting with the one that explains most of the data. The columns are:

    `parent`
        The program within whose cells this one lives, or <NA> for a root. It is a named type, or a distinct program
        that does not cross others.
    `fold_change`
        The unlogged values of its ten top genes in the active cells, over those in the other cells of the run. Values
        are taken as natural logarithms, or as log2 if they are not counts or were scaled to equal totals in that base.
    `active_in`, `active_in_share`
        After `tl.cell_types`, or with `groupby`, a column of `obs`: the group that holds most of its active cells.
    `technical`
        It only follows sequencing depth or, after `tl.annotate`, it is a state that is often an artefact.
    `signal`
        The signal that it lies closest to.
    `n_genes`, `top_genes`, `genes`
        Its genes, strongest first: their number, the first few joined with commas, and a list of all.
    `share_active`, `n_active`
        The share and the number of this object's cells whose activity is above 0.5.
    `variance_ratio`
        The share of the variance of X, in all genes, that goes with its activity. Programs correlate, so these shares
        overlap and cannot be added up.
    `strength`
        The mean t statistic of its five top genes. It grows with the number of cells, so compare it within one table.
    `recurrence`
        After a run with `n_refits`: the share of the refits that found it. At any size of data, this says whether
        a program survives the loss of a few cells.
    `shared_by`
        After a run with `within`: the number of samples whose own cells show it.
    `private_to`
        With it: the sample in which it is active four times as often as in any other, if no other sample shows it.
    `share_missing`
        After `tl.project`: the share of its weight that lies in genes which the new cells lack.
    `replicates`, `replication`
        With it: whether its 20 top genes vary together in the new cells, and the evidence, which is above 1 if they
        do. Both are missing if the new cells lack over half of those genes, or are fewer than 20.
    `differs_by_batch`
        After a run with `batch_key`: over a fifth of its variance goes with the batch.
    `name`, `overlap`, `p_adjusted`
        After `tl.annotate`: its name, and the shared genes and p-value behind that. A type named by its cells has none.
    `kind`, `nearest`, `state_of`
        With those: "type", "state" or "technical" if that is known, the set that an unnamed row came closest to, and
        the nearest named type among the ancestors of a row that is no type itself.
    `n_samples`
        With `sample_key`, a column of `obs`: the samples in which three cells or more are active, and at least a
        tenth of the highest share in any sample.

    The paper's flavor has no programs, so its components stand in: their genes are the selected ones that rise, and
    their activity is the score in standard deviations.

    Examples
    --------
    {fitted_cells}
    >>> table = sm.get.programs(adata, groupby="bulk_labels")
    >>> shown = table[["top_genes", "parent", "fold_change", "active_in"]]
    """
    require_count("n_top_genes", n_top_genes)
    fitted = _store.read_programs(adata, key, gene_symbols)
    every = fitted.chosen(None)
    names, active = [fitted.gene_names(program) for program in every], fitted.activity(every) > ACTIVE
    columns = {
        "signal": fitted.signal,
        "n_genes": np.array([len(listed) for listed in names], int),
        "top_genes": pd.Series([", ".join(listed[:n_top_genes]) for listed in names], dtype=str),
        "genes": pd.Series(names, dtype=object),
        "share_active": active.sum(axis=0) / max(1, adata.n_obs),
    }
    columns |= {name: values for name in STATISTICS if (values := getattr(fitted.programs, name)) is not None}
    if fitted.has_amounts:
        columns["n_active"] = active.sum(axis=0)
    if fitted.programs.sharing is not None:
        columns["private_to"] = pd.Series(fitted.sharing.private_to, dtype=object).replace("", None)
    if fitted.programs.batch_share is not None:
        columns["differs_by_batch"] = fitted.programs.batch_share > _NOTABLE_BATCH_SHARE
    if fitted.programs.annotation is not None:
        annotation = fitted.annotation[[name for name in _store.NO_NAME if name in fitted.programs.annotation]]
        annotation = annotation.drop(columns="own_name", errors="ignore").where(annotation != "")
        columns = {**annotation.filter(["name", "kind"]), **columns, **annotation}
    if fitted.programs.parent is not None:
        columns |= {
            "parent": pd.Series(fitted.parent, dtype="Int64").mask(fitted.parent < 0),
            "technical": fitted.is_technical,
        }
    if fitted.programs.replication is not None:
        evidence = pd.Series(fitted.programs.replication)
        columns["replicates"] = (evidence > 1).astype("boolean").mask(evidence.isna())
    if (groups := fitted.stored.groups(groupby)) is not None:
        columns |= main_groups(active, groups)
    if sample_key is not None:
        samples = pd.DataFrame(active).groupby(sample_labels(adata, sample_key), observed=True)
        shares = samples.mean().where(samples.sum() >= _FEWEST_ACTIVE_CELLS)
        columns["n_samples"] = (shares >= _SHARE_OF_THE_HIGHEST * shares.max()).sum()
    table = pd.DataFrame(columns).rename_axis("program")
    table.attrs["run"] = fitted.stored.result.run  # a mask made from the table keeps this
    return table


@with_shared_text
def activity(
    adata: AnnData,
    programs: _store.Choice = None,
    *,
    active: bool = False,
    within: str | Sequence[str] | None = None,
    n_top_genes: int = 3,
    gene_symbols: str | None = None,
    key: str | None = None,
) -> pd.DataFrame:
    """Return how much of some programs (by default, all) each cell has, or with `active` whether it has them.

    The activity is never negative. A cell without the program is at 0, a typical cell with it at 1, and a cell is
    active above 0.5. These levels were fixed by the run. The activity is not aligned across batches.

    A patient who has a program at a fraction of the cohort's level may have no active cell. After a run with `within`,
    pass the same `within` here to measure such a sample against its own `level` (see `sharing`). That is for pictures
    of one sample: the values can no longer be compared between samples.

    Parameters
    ----------
    active
        Return whether each cell is active, in place of its activity.
    within
        The `within` of the run, to measure each sample against its own level.

    Returns
    -------
    Cells x programs, in columns named like "3: ISG15, IFI6, MX1".

    Examples
    --------
    {fitted_cells}
    >>> by_type = sm.get.activity(adata).groupby(adata.obs["bulk_labels"], observed=True).mean()
    """
    require_count("n_top_genes", n_top_genes)
    require_flag("active", active)
    fitted = _store.read_programs(adata, key, gene_symbols)
    chosen = fitted.chosen(programs)
    values, labels = fitted.activity(chosen), [fitted.label(program, n_top_genes) for program in chosen]
    if within is not None:
        values = values / _sample_levels(fitted, within)[:, chosen].astype(values.dtype)
    return pd.DataFrame(values > ACTIVE if active else values, adata.obs_names, labels, copy=False)


def _sample_levels(fitted: _store.StoredPrograms, within: str | Sequence[str]) -> Floats:
    """Return cells x programs. A sample that lacks a program keeps the cohort's level, or its noise would be active."""
    stored, adata = fitted.sharing, fitted.stored.adata
    samples = as_batches(batch_labels(adata, within, "within"), adata.n_obs, "within", may_be_single_cells=True)
    if samples is None:
        return stored.level[:0]
    if unknown := [name for name in samples.names if name not in stored.name]:
        raise ValueError(f"`within`: the run had no samples {first_few(unknown)}. Name the run's column, or none.")
    levels = np.where(stored.shows & (stored.level > 0), np.minimum(stored.level, 1), 1)
    return levels[[list(stored.name).index(name) for name in samples.names]][samples.codes]


@with_shared_text
def sharing(adata: AnnData, *, gene_symbols: str | None = None, key: str | None = None) -> pd.DataFrame:
    """Tell which samples show each program, after a run with `within`.

    Returns
    -------
    One row for each `program` and `sample`, with the program's `label` and the sample's `n_cells` in the run. Then:

    `evidence`, `shows`
        How strongly the program's 20 top genes vary together among the sample's own cells, beyond depth and the
        closest other program. Above 1, the sample shows it. It grows with the number of cells, and is NaN below 20.
    `share_active`
        The share of the sample's cells whose activity is above 0.5.
    `level`
        The activity of a typical cell of this sample that has the program. That of the whole cohort is about 1.

    Examples
    --------
    {cells}
    {made_up_samples}
    >>> sm.tl.smssvd(adata, within="donor")
    >>> table = sm.get.sharing(adata)
    """
    fitted = _store.read_programs(adata, key, gene_symbols)
    stored = fitted.sharing
    program, sample = np.indices((fitted.size, len(stored.name))).reshape(2, -1)
    columns = {"program": program, "sample": stored.name[sample]}
    statistics = {
        name: getattr(stored, name)[sample, program] for name in ("evidence", "shows", "share_active", "level")
    }
    return fitted.labelled(pd.DataFrame({**columns, "n_cells": stored.n_cells[sample], **statistics}))


@with_shared_text
def markers(adata: AnnData, *, key: str | None = None) -> pd.DataFrame:
    """Return the markers behind each call of `tl.cell_types`.

    Returns
    -------
    One row for each `cell_type` and `gene`. `marker_of` is that type or one of its parents. `mean` is the gene's mean
    value in the type's cells, `detected` the share of them that have a read, and `level` the mean on a scale from 0 to
    about 1, where the gene is fully on. The columns that end in `_elsewhere` give the same for all other cells. If the
    object had no matrix, the means are denoised and `detected` is NaN. A group, such as "leukocyte", has no markers.

    Examples
    --------
    {fitted_cells}
    >>> sm.tl.cell_types(adata)
    >>> table = sm.get.markers(adata).query("cell_type == 'B cell'")
    """
    if (table := _store.read(adata, key).result.markers) is None:
        raise ValueError("The cells have no types. Run `tl.cell_types` first.")
    return pd.DataFrame({name: table[name] for name in MARKER_COLUMNS if name in table})


@with_shared_text
def sample_means(
    adata: AnnData,
    sample_key: str | Sequence[str],
    *,
    groupby: str | Sequence[str] | None = None,
    columns: str | Sequence[str] | None = None,
    min_cells: int = 10,
    gene_symbols: str | None = None,
    key: str | None = None,
) -> pd.DataFrame:
    """Return the mean activities that `tl.compare` tests, for your own models and plots.

    Parameters
    ----------
    groupby
        Keep the groups of this column apart, such as the cell types.
    columns
        Columns of `obs` that describe whole samples, such as the condition, to add to the table. One whose name is
        taken gets the ending "_obs".

    Returns
    -------
    One row for each `program`, `group` and `sample`, with the program's `label`, the sample's `n_cells` in that group,
    their `mean` activity, and their `share_active`.

    Examples
    --------
    {fitted_cells}
    {made_up_samples}
    >>> means = sm.get.sample_means(adata, "donor", columns="treated")
    """
    require_count("min_cells", min_cells)
    fitted, sample = _store.read_programs(adata, key, gene_symbols), sample_labels(adata, sample_key)
    described = [
        by_sample(complete_column(adata, name, "columns"), sample, "columns")
        for name in ([] if columns is None else column_names(columns, "columns"))
    ]
    every = fitted.chosen(None)
    table = _means.as_table(
        _means.sample_means(fitted.activity(every), sample, groups_to_test(adata, groupby), min_cells), sample
    )
    table = fitted.labelled(table)
    added = {f"{values.name}_obs" if values.name in table else values.name: values for values in described}
    return table.assign(**{name: values.loc[table["sample"]].array for name, values in added.items()})
