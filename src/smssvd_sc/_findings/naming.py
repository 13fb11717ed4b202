"""Which gene set, if any, a program is."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from scipy.stats import false_discovery_control, hypergeom

from .gene_sets import GeneSets

_TOP_GENES, _FEWEST_SHARED, _FALSE_DISCOVERY_RATE = 20, 3, 0.01
_LEAST_SHARE = 1 / 3  # of the top genes, the first of which count most


def best_names(programs: Sequence[Sequence[str]], sets: GeneSets, searched: set[str]) -> pd.DataFrame:
    """Return `name`, `overlap` and `p_adjusted` for each ranked list of genes, with "" for no name.

    A small p-value is not enough: any cell type's list holds a few genes of some state.
    """
    members = [genes & searched for genes in sets.values()]
    tops = [list(dict.fromkeys(genes))[:_TOP_GENES] for genes in programs]
    overlap, share = np.zeros((2, len(tops), len(members)))
    for row, top in enumerate(tops):
        hits = np.reshape([gene in own for own in members for gene in top], (len(members), len(top)))
        weights = 1 / (np.arange(len(top)) + 3)
        overlap[row], share[row] = hits.sum(axis=1), hits @ weights / (weights.sum() or 1)
    p_value, shared = np.ones(overlap.shape), np.nonzero(overlap)
    sizes, drawn = (np.array([len(own) for own in lists], int) for lists in (members, tops))
    p_value[shared] = hypergeom.sf(overlap[shared] - 1, len(searched), sizes[shared[1]], drawn[shared[0]])
    adjusted = false_discovery_control(p_value.clip(0, 1), axis=None).reshape(p_value.shape)
    backed = (overlap >= _FEWEST_SHARED) & (share >= _LEAST_SHARE) & (adjusted < _FALSE_DISCOVERY_RATE)
    merit = share * np.log(1 + len(searched) / np.maximum(sizes, 1))  # unlike p, this heeds the genes' ranks
    best, rows, named = np.where(backed, merit, -1).argmax(axis=1), np.arange(len(tops)), backed.any(axis=1)
    return pd.DataFrame(
        {
            "name": np.where(named, np.array(list(sets), object)[best], ""),
            "overlap": np.where(named, overlap[rows, best], 0).astype(int),
            "p_adjusted": np.where(named, adjusted[rows, best], np.nan),
        }
    )
