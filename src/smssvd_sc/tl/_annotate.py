"""`tl.annotate`."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from anndata import AnnData

from .. import _store
from .._findings.gene_sets import as_gene_sets, built_in_sets, comparable
from .._findings.naming import best_names
from .._findings.states import STATES
from .._inputs import require_writable
from .._messages import first_few, warn

_FEWEST_BUILT_IN_GENES = 10
_LEAST_MATCHED = 0.05  # of the sets' genes, or of the data's if those are fewer


def annotate(
    adata: AnnData,
    gene_sets: Any = None,
    *,
    names: Mapping[int, str | None] | None = None,
    gene_symbols: str | None = None,
    key: str | None = None,
    copy: bool = False,
) -> AnnData | None:
    """Name programs after the gene sets that their top genes belong to. No name is better than a wrong one.

    A name needs three of the 20 top genes, a third of their weight by rank, and an adjusted p-value below 0.01
    (hypergeometric, against the genes that were searched). Genes are matched whatever their case.

    Parameters
    ----------
    adata
        An AnnData that went through `tl.smssvd`.
    gene_sets
        A dict of lists, the path of a GMT file, or a decoupler table (`source`, `target`, and only the rows with a
        positive `weight`). By default, a model-labelled table of states that human and mouse tissues share.
    names
        Your own names, by program number; None takes a name away. They outlast later calls. Given without
        `gene_sets`, they change nothing else.
    gene_symbols
        A column of `var` with the names to match.
    key
        The `key_added` of the run.
    copy
        Return a copy that holds the names, and leave `adata` as it is.

    Returns
    -------
    None, or the copy. `get.programs` gains `name`, `overlap`, `p_adjusted` and `technical`, and labels carry the name.
    """
    require_writable(adata, copy=copy)
    found = _store.StoredPrograms(_store.read(adata, key, gene_symbols))
    table = found.annotation.copy()
    if gene_sets is not None or names is None:
        table = _matched(found, gene_sets).where(~table["own_name"], table, axis=0)
    if not isinstance(names, Mapping | None) or not all(
        isinstance(name, str | None) for name in (names or {}).values()
    ):
        raise TypeError('`names` must be a dict from program numbers to text, such as {3: "NK cells"}.')
    for program, name in (names or {}).items():
        table.loc[found.one(program)] = {**_store.NO_NAME, "name": name or "", "own_name": bool(name)}
    adata = adata.copy() if copy else adata
    if found.size:
        _store.write_names(adata, found.stored, table)
    return adata if copy else None


def _matched(found: _store.StoredPrograms, gene_sets: Any) -> Any:
    genes = np.array(list(map(comparable, found.stored.names)), object)
    searched = set(genes[found.stored.evidence.any(axis=1)])
    sets = built_in_sets(searched) if gene_sets is None else as_gene_sets(gene_sets)
    listed = set().union(*sets.values())
    least = _FEWEST_BUILT_IN_GENES if gene_sets is None else max(1, _LEAST_MATCHED * min(len(listed), len(searched)))
    if (n_matched := len(listed & searched)) < least:
        warn(
            f"Only {n_matched} genes of the sets are among the data's, which are named like "
            f"{first_few(found.stored.names, 3)}. Pass `gene_symbols`, or sets for this species."
        )
    table = best_names([genes[found.genes(program)].tolist() for program in found.chosen(None)], sets, searched)
    technical = [gene_sets is None and name in STATES and STATES[name].technical for name in table["name"]]
    return table.assign(technical=np.array(technical, bool), own_name=False)
