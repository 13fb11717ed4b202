"""Finding the reference's genes among those of new cells, and whether the two can be compared."""

from typing import Any

import numpy as np
import pandas as pd
from anndata import AnnData

from .._core.input.problem import cell_total
from .._inputs import column, gene_names, positions
from .._matrix import GeneMoments
from .._messages import first_few
from .._naming.orthologues import pair_genes
from .._preparation.totals import HIGHEST_LOG
from .._result.decomposition import Decomposition
from .._store import StoredPrograms
from .._types import Bools, Floats, Ints

_USUAL_RATIOS, _USUAL_SPREADS = (1.7, 4.0), 5.0  # between the totals of like cells
_MOST_MISSING, _NOTABLY_MISSING = 0.5, 0.25
_SURELY_SEEN, _LIKELY_SEEN = 15.0, 3.0  # a gene's expected sum over the new cells
_MOST_UNSEEN, _MOSTLY_DISTINCT = 0.02, 0.9


def names_to_match(reference: AnnData, adata: AnnData, gene_symbols: str | None) -> list[pd.Index]:
    has_column = [gene_symbols in data.var.columns for data in (reference, adata)]
    if gene_symbols is not None and not any(has_column):
        raise KeyError(f"`gene_symbols`: neither object has a column {gene_symbols!r} in `var`. Check the spelling.")
    if gene_symbols is None:
        require_the_same_genes(reference, adata)
    pairs = zip((reference, adata), has_column, strict=True)
    return [gene_names(data, gene_symbols) if has else data.var_names for data, has in pairs]


def as_in_the_reference(known: pd.Index, new: pd.Index, orthologues: Any, expression: Floats) -> pd.Index:
    """Give new genes the reference's names, one to one. Without a table, an exact name is never changed."""
    if orthologues is None and known.isin(new).all():
        return new
    pairs = pair_genes(known, new, orthologues)
    is_exact = known[pairs["ours"]] == new[pairs["theirs"]]
    pairs = pairs.iloc[np.lexsort((-np.nan_to_num(expression)[pairs["theirs"]], ~is_exact))]
    if orthologues is None:
        pairs = pairs[~known[pairs["ours"]].isin(new) & ~new[pairs["theirs"]].isin(known)]
    pairs, names = pairs.drop_duplicates("ours").drop_duplicates("theirs"), new.to_numpy(object, copy=True)
    # A gene must not pass for another just because the table gave its name away.
    names[new.isin(known[pairs["ours"]])] += " (unpaired)"
    names[pairs["theirs"]] = known[pairs["ours"]]
    return pd.Index(names)


def matched_columns(reference_names: pd.Index, needed: Ints, names: pd.Index) -> Ints:
    """Return the column of each needed gene among `names`, or -1."""
    if reference_names.equals(names):
        return needed
    wanted = reference_names[needed]
    repeated = wanted[reference_names.duplicated(keep=False)[needed] | wanted.isin(names[names.duplicated()])]
    if len(repeated):
        msg = f"Genes cannot be matched, since names repeat: {first_few(repeated.unique())}."
        raise ValueError(f"{msg} Call `var_names_make_unique()` on both objects, or make the symbols unique.")
    return positions(wanted, names)


def missing_genes_advice(names: pd.Index, directions: Floats, columns: Ints) -> str | None:
    missing = columns < 0
    if not missing.any():
        return None
    share = np.square(directions[missing]).sum() / np.square(directions).sum()
    lack = f"{missing.sum()} genes of the reference are missing ({first_few(names[missing])})"
    lack += f", and carry {share:.1%} of the projection."
    if share > _MOST_MISSING:
        raise ValueError(
            f"{lack} Check that both objects name genes alike, pass `gene_symbols` or `orthologues`, "
            "or fit the reference on shared genes."
        )
    return f"{lack} They are taken to be at the reference's mean; fit the reference on shared genes to avoid that."


def missing_programs_advice(fitted: StoredPrograms, share_missing: Floats) -> str | None:
    worst_first = np.argsort(-share_missing, kind="stable")[: np.count_nonzero(share_missing > _NOTABLY_MISSING)]
    if not len(worst_first):
        return None
    listed = first_few(f"{fitted.label(program, 3)} ({share_missing[program]:.0%})" for program in worst_first)
    return (
        f"{len(worst_first)} programs lack over a quarter of their weight, so their activities are noisier: {listed}. "
        "`get.programs` gives each one's `share_missing`."
    )


def require_the_same_genes(reference: AnnData, adata: AnnData) -> None:
    """Refuse numbered genes whose identifiers show that the numbers mean other genes, as in two Census queries."""
    if not all(data.var_names.astype(str).str.isdecimal().all() for data in (reference, adata)):
        return
    for name in [name for name in reference.var.columns if name in adata.var.columns]:
        known, new = (column(data, "var", name, "gene_symbols").set_axis(data.var_names) for data in (reference, adata))
        if pd.api.types.is_numeric_dtype(known) or known.nunique() < _MOSTLY_DISTINCT * len(known):
            continue
        numbers = [
            pd.Series(ids.index, ids.astype(str))[~ids.duplicated(keep=False).to_numpy()] for ids in (known, new)
        ]
        here, there = numbers[0].align(numbers[1], join="inner")
        if n_moved := int((here != there).sum()):
            raise ValueError(
                f"The genes of both objects are numbered, and {n_moved} of those in `var[{name!r}]` have different "
                f"numbers in the two. Pass `gene_symbols={name!r}` to match them by that column."
            )


def padded_genes(result: Decomposition, columns: Ints, moments: GeneMoments) -> Bools:
    """Mark the reference's genes that the new cells, in these `columns`, have only as a padding of zeros.

    Only genes that vary little between the reference's types can show that, since a sorted sample may lack the others.
    """
    is_zero, expected = (columns >= 0) & (moments.n_nonzero[columns] == 0), moments.n_cells * result.mean
    if "effects" in result.lacks:
        return np.zeros(len(columns), bool)
    is_due = (columns >= 0) & (np.linalg.norm(result.effects, axis=1) < result.mean / 2) & (expected > _SURELY_SEEN)
    is_padded = (is_due & is_zero).sum() > max(2, _MOST_UNSEEN * is_due.sum())
    return is_zero & (expected > _LIKELY_SEEN) & is_padded


def is_on_the_same_scale(result: Decomposition, columns: Ints, preview: Floats) -> bool:
    """Compare the totals of some new cells with those of the reference, whose genes they have in these `columns`."""
    is_used = result.loadings.any(axis=1)
    genes = np.flatnonzero(is_used & (columns >= 0))
    preview = np.where(np.isnan(preview[:, columns[genes]]), result.mean[genes], preview[:, columns[genes]])
    if result.cell_total is None:
        is_alike = preview.max() < HIGHEST_LOG or result.mean.max() > HIGHEST_LOG
    else:
        usual, spread = result.cell_total
        allowed = np.clip(_USUAL_SPREADS * spread, *np.log(_USUAL_RATIOS))
        # Missing genes lower the totals.
        kept = np.abs(result.mean[genes]).sum() / (np.abs(result.mean[is_used]).sum() or 1)
        is_alike = usual - allowed + 2 * np.log(kept or 1) <= cell_total(preview)[0] <= usual + allowed
    return bool(is_alike)
