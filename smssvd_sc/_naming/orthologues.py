"""Which genes of two studies are the same."""

import os
from collections.abc import Mapping
from itertools import permutations
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from .._messages import first_few
from .._tables import read_text_table
from .gene_sets import comparable


def pair_genes(ours: pd.Index, theirs: pd.Index, orthologues: Any) -> pd.DataFrame:
    """Return a row for each pair, with the genes' positions in `ours` and `theirs`. A gene can be in several.

    A gene's namesake comes first, whatever its case, since tables also list its paralogues. The table pairs the rest.
    """
    left, right = (
        pd.DataFrame({side: range(len(names)), f"{side}_name": pd.Series(map(comparable, names), dtype=object)})
        for side, names in (("ours", ours), ("theirs", theirs))
    )
    pairs = left.merge(right, left_on="ours_name", right_on="theirs_name")
    if orthologues is not None:
        listed = _listed_pairs(_as_table(orthologues), ours, theirs).merge(left).merge(right)
        pairs = pd.concat(
            [pairs, listed[~listed["ours"].isin(pairs["ours"]) & ~listed["theirs"].isin(pairs["theirs"])]]
        )
    return pairs[["ours", "theirs"]].drop_duplicates(ignore_index=True)


def listed_names(orthologues: Any) -> set[str]:
    return set() if orthologues is None else set(map(comparable, _as_table(orthologues).to_numpy().ravel()))


def _as_table(orthologues: Any) -> pd.DataFrame:
    if isinstance(orthologues, str | os.PathLike):
        if not (path := Path(orthologues).expanduser()).is_file():
            raise FileNotFoundError(f"There is no table of orthologues {path}. Check the path.")
        orthologues = read_text_table(path)
    elif isinstance(orthologues, Mapping | pd.Series):
        orthologues = pd.DataFrame(list(orthologues.items()), columns=[0, 1]).explode(1)
    if not isinstance(orthologues, pd.DataFrame):
        raise TypeError("`orthologues` must be a table with a column for each species, its path, or a dict.")
    table = (
        orthologues if isinstance(orthologues.index, pd.RangeIndex) else orthologues.reset_index(allow_duplicates=True)
    )
    if table.shape[1] < 2:
        raise ValueError("`orthologues` needs two columns of gene names, one for each species. Add the other.")
    table = pd.DataFrame(np.vstack([table.columns, table.to_numpy(object)])).fillna("").astype(str)
    return _paired_in_classes(table) if (table[:2] == "Common Organism Name").any(axis=None) else table[1:]


def _paired_in_classes(table: pd.DataFrame) -> pd.DataFrame:
    """Read MGI's homology report, which has a row for each gene, with the key of its class of homologues."""
    header = table[:2][(table[:2] == "Common Organism Name").any(axis=1)].iloc[0].tolist()
    key = next((name for name in ("DB Class Key", "HomoloGene ID") if name in header), None)
    if key is None or "Symbol" not in header:
        raise ValueError("`orthologues` is like MGI's report, but lacks 'DB Class Key' or 'Symbol'. Pass all of it.")
    genes = table.set_axis(header, axis=1)[[key, "Common Organism Name", "Symbol"]].set_axis(
        ["key", "kind", "gene"], axis=1
    )
    return genes.merge(genes, on="key").query("kind_x < kind_y")[["gene_x", "gene_y"]]


def _listed_pairs(table: pd.DataFrame, ours: pd.Index, theirs: pd.Index) -> pd.DataFrame:
    """Take the two columns that pair the most genes. Most symbols differ only by case, so exact spelling counts too."""
    names = table.map(comparable)
    has = [(names.isin(set(map(comparable, genes))), table.isin(set(genes))) for genes in (ours, theirs)]

    def n_paired(columns: tuple[int, ...]) -> int:
        return sum(int((left[columns[0]] & right[columns[1]]).sum()) for left, right in zip(*has, strict=True))

    best = max(permutations(table.columns, 2), key=n_paired)
    if not n_paired(best):
        raise ValueError(
            f"`orthologues` pairs no gene of the two studies, which are named like {first_few(ours, 2)} and "
            f"{first_few(theirs, 2)}. Give it columns with such names, or pass `gene_symbols`."
        )
    return names[list(best)].set_axis(["ours_name", "theirs_name"], axis=1).astype(object)
