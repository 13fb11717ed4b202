"""Finding the reference's genes among those of new cells."""

from typing import Any

import numpy as np
import pandas as pd
from anndata import AnnData

from .._inputs import gene_names, positions
from .._messages import first_few
from .._naming.orthologues import pair_genes
from .._types import Floats, Ints
from .checks import require_the_same_genes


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
