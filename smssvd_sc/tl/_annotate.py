"""`tl.annotate`."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from anndata import AnnData

from .. import _store
from .._docs import with_shared_text
from .._inputs import require_writable
from .._messages import first_few, warn
from .._naming.by_cells import ByCells, types_of_the_cells
from .._naming.classifier import Cells, Classifier
from .._naming.enrichment import FEWEST_SHARED, or_else
from .._naming.gene_sets import GeneSets, as_gene_sets, built_in_sets, comparable, is_built_in, libraries_of
from .._naming.kinds import built_in_names, is_named_as_a_type, names_from
from .._naming.kinship import between_relatives
from .._naming.set_tables import Columns
from .._naming.taxonomy import Taxonomy, are_mouse_genes
from .._naming.tissues import call_in_likely_tissues
from .._result.parts import updated
from .._result.programs import ACTIVE, linear_activity
from .._result.tree import ancestors, is_distinct
from .._types import Ints
from ._typing_input import has_mean_expression, profiles_of, typical_total

_FEWEST_BUILT_IN_GENES = 10
_LEAST_MATCHED = 0.05  # of the sets' genes, or of the data's if those are fewer


@with_shared_text
def annotate(
    adata: AnnData,
    gene_sets: Any = None,
    *,
    names: Mapping[Any, str | None] | None = None,
    set_column: str | None = None,
    gene_column: str | None = None,
    sign_column: str | None = None,
    gene_symbols: str | None = None,
    key: str | None = None,
    copy: bool = False,
) -> AnnData | None:
    """Name programs after the gene sets that their top genes belong to. No name is better than a wrong one.

    A name needs three shared genes and an adjusted p-value below 0.01 (hypergeometric, against the genes that are about
    as well expressed or better). The set must also hold a third of the program's 20 top genes, weighed by rank, or most
    of the set must be among its 50 top genes, or a third of it at their head. A cell type's markers may lie anywhere in
    the first half of a longer list. Genes match whatever their case, and identifiers whatever their version.

    The built-in names also use the cells: a program whose active cells are those of one type gets its name. An unnamed
    program within a named type is labelled as a state of that type.

    Parameters
    ----------
    adata
        An AnnData that went through `tl.smssvd`. For the paper's flavor, components are named, and a name ends with
        "(down)" if the set's genes fall with the component.
    gene_sets
        A table with a row for each set and gene, in the columns `source`, `target` and optionally `weight`; a dict of
        lists; a table of programs by genes, whose 50 largest weights count; the path of a GMT, GMX, CSV, TSV or JSON
        file; or another layout that the manual lists. Genes with a negative weight or sign are left out. The default,
        "built-in", has the cell types and states of human and mouse tissues, as a language model wrote them. In a list
        of several, such as `["built-in", "hallmarks.gmt"]`, the first that names a program wins.
    names
        Your own names, by program number or label; None takes a name away. Both outlast later calls. Given without
        `gene_sets`, they change nothing else.
    {set_column}
    {gene_symbols}
    {key}
    {copy}

    Returns
    -------
    None, or the copy. `get.programs` gains `name`, `kind`, `overlap`, `p_adjusted`, `technical`, `nearest` and
    `state_of`, and labels carry the name. A named state is no longer a `parent`, and a named type can be one.

    Examples
    --------
    {fitted_cells}
    >>> sm.tl.annotate(adata, [{"cytotoxic": ["GZMB", "GNLY", "NKG7", "PRF1"]}, "built-in"])
    >>> names = sm.get.programs(adata)["name"]
    """
    require_writable(adata, copy=copy)
    fitted = _store.read_programs(adata, key, gene_symbols)
    table = fitted.annotation.copy()
    if gene_sets is not None or names is None:
        matched = _matched(fitted, gene_sets, Columns(set_column, gene_column, sign_column))
        table = matched.mask(table["own_name"], table, axis=0)
    own_names = {} if names is None else names
    if not (isinstance(own_names, Mapping) and all(isinstance(name, str | None) for name in own_names.values())):
        raise TypeError('`names` must be a dict from program numbers to text, such as {3: "NK cells"}.')
    for program, name in own_names.items():
        row = fitted.one(program)
        kind = "" if not name else "type" if is_named_as_a_type(name) else table["kind"][row]
        table.loc[row] = {**_store.NO_NAME, "name": name or "", "kind": kind, "own_name": True}
    parent = _parents(fitted, table)
    if parent is not None:
        table["state_of"] = [_nearest_type(table, parent, program) for program in table.index]
    adata = adata.copy() if copy else adata
    if fitted.size:
        _store.update(adata, fitted.stored, **_changes(fitted, table, parent))
    return adata if copy else None


def _changes(fitted: _store.StoredPrograms, table: pd.DataFrame, parent: Ints | None) -> dict[str, Any]:
    kinds = {name: object if isinstance(default, str) else type(default) for name, default in _store.NO_NAME.items()}
    annotation = {name: table[name].to_numpy(kind) for name, kind in kinds.items()}
    if fitted.are_components:
        return {"annotation": annotation}
    return {"programs": updated(fitted.programs, annotation=annotation, parent=parent)}


def _parents(fitted: _store.StoredPrograms, table: pd.DataFrame) -> Ints | None:
    """Let a known kind decide whether a program can be a parent."""
    if (nesting := fitted.programs.nesting) is None:
        return None
    taxonomy = Taxonomy.built_in()
    by_looks = nesting.looks_like_a_type(fitted.needed("fold_change"))
    is_type = np.where(table["kind"] == "", by_looks, table["kind"] == "type")
    holds = between_relatives(nesting.holds & is_type[:, None], table["name"].tolist(), taxonomy)
    return updated(nesting, holds=holds).parents(is_type, table["technical"].to_numpy(bool) | fitted.follows_depth)


def _nearest_type(table: pd.DataFrame, parent: Ints, program: int) -> str:
    types = (table["name"][ancestor] for ancestor in ancestors(parent, program) if table["kind"][ancestor] == "type")
    return "" if table["kind"][program] == "type" else next(types, "")


def _by_cells(fitted: _store.StoredPrograms, taxonomy: Taxonomy, n_rows: int) -> tuple[Taxonomy, list[ByCells]]:
    """Type the run's small clusters, which outlast any subset. Also return the types of their tissues."""
    stored = fitted.stored
    if not (
        fitted.programs.nesting is not None
        and stored.result.is_count_like
        and has_mean_expression(stored)
        and stored.result.clusters
    ):
        return taxonomy, [ByCells()] * n_rows
    centres = np.repeat(stored.result.clusters.centres, stored.result.clusters.sizes, axis=0)
    cells = Cells(centres / stored.result.score_deviations, typical_total(stored))
    calls, tissues = call_in_likely_tissues(Classifier(taxonomy, profiles_of(stored)[0]), cells)
    is_active = linear_activity(centres, fitted.programs.weights, fitted.programs.baseline) > ACTIVE
    return taxonomy.of_tissues(tissues), types_of_the_cells(
        calls, is_active & is_distinct(fitted.needed("fold_change")), taxonomy
    )


def _matched(fitted: _store.StoredPrograms, gene_sets: Any, named: Columns) -> pd.DataFrame:
    rising = list(map(fitted.gene_names, fitted.chosen(None)))
    if not fitted.are_components:
        return _names_of(rising, fitted, gene_sets, named)
    both = _names_of(rising + list(map(fitted.falling_genes, fitted.chosen(None))), fitted, gene_sets, named)
    up, down = both[: fitted.size], both[fitted.size :].reset_index(drop=True)
    return or_else(up, down.assign(name=down["name"].map(lambda name: name and f"{name} (down)")))


def _names_of(lists: list[list[str]], fitted: _store.StoredPrograms, gene_sets: Any, named: Columns) -> pd.DataFrame:
    programs = [list(map(comparable, genes)) for genes in lists]
    levels, table = _levels(fitted), pd.DataFrame(_store.NO_NAME, range(len(lists)))
    genes = set(levels)
    taxonomy = Taxonomy.built_in(genes, mouse=are_mouse_genes(fitted.stored.names))
    built_in = built_in_names(programs, levels, *_by_cells(fitted, taxonomy, len(programs)))
    for library in libraries_of(gene_sets, "gene_sets"):
        sets = built_in_sets(genes) if is_built_in(library) else as_gene_sets(library, genes, named)
        if is_built_in(library):
            names = built_in.assign(technical=built_in["kind"] == "technical")
        else:
            names = names_from(programs, sets, levels)
            kinds = built_in["kind"].mask(names["name"].map(is_named_as_a_type).astype(bool), "type")
            names = names.assign(kind=kinds.where(names["name"] != "", ""), technical=False)
        if not is_built_in(library) or (names["name"] == "").all():
            _report_unusable(sets, genes, fitted.stored.names, built_in=is_built_in(library))
        is_settled = (table["name"] != "") | ((table["nearest"] != "") & (names["name"] == ""))
        table = table.where(is_settled, names.assign(own_name=False, state_of="")[table.columns], axis=0)
    return table


def _levels(fitted: _store.StoredPrograms) -> dict[str, float]:
    """Return the sampling variance of each gene that was searched, which rises with its expression."""
    stored = fitted.stored
    searched = stored.result.ranking.any(axis=1)
    levels = dict(zip(map(comparable, stored.names[searched]), stored.result.weight[searched] ** -2.0, strict=True))
    lost_since = dict.fromkeys(map(comparable, fitted.members["gene"]), float(np.median([*levels.values()] or [1])))
    return lost_since | levels


def _report_unusable(sets: GeneSets, searched: set[str], names: pd.Index, *, built_in: bool) -> None:
    listed = set().union(*sets.values())
    least = _FEWEST_BUILT_IN_GENES if built_in else max(1, _LEAST_MATCHED * min(len(listed), len(searched)))
    if not listed and not built_in:
        warn(
            "The sets have no gene that rises, so they name nothing. Genes with a negative weight or sign are left out."
        )
    elif (n_matched := len(listed & searched)) < least:
        theirs = "" if built_in else f" The sets' are named like {first_few(sorted(listed), 3)}."
        warn(
            f"Only {n_matched} genes of the sets are among the data's, which are named like {first_few(names, 3)}."
            f"{theirs} Pass `gene_symbols`, or sets for this species."
        )
    elif not built_in:
        too_small = [name for name, genes in sets.items() if 0 < len(genes & searched) < FEWEST_SHARED]
        if 2 * len(too_small) > len(sets):
            warn(
                f"{len(too_small)} of the {len(sets)} sets have fewer than the {FEWEST_SHARED} genes of the data that "
                f"a name needs: {first_few(too_small)}. Add genes to them, or name the programs yourself with `names`."
            )
