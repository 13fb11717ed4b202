"""`tl.annotate`."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
from anndata import AnnData

from .. import _store
from .._docs import with_shared_text
from .._inputs import require_writable
from .._messages import first_few, warn
from .._naming.enrichment import FEWEST_SHARED, or_else
from .._naming.expression import holders, names_in
from .._naming.gene_sets import GeneSets, as_gene_sets, built_in_sets, comparable, is_built_in, libraries_of
from .._naming.program_names import (
    ProgramCells,
    built_in_names,
    cells_of_programs,
    is_named_as_a_type,
    names_from,
    within_lineages,
)
from .._naming.set_tables import Columns
from .._naming.taxonomy import Taxonomy, are_mouse_genes
from .._result.parts import updated
from .._result.programs import ancestors
from .._types import Ints

_FEWEST_BUILT_IN_GENES = 10
_LEAST_MATCHED = 0.05  # of the sets' genes, or of the data's if those are fewer


@with_shared_text
def annotate(
    adata: AnnData,
    gene_sets: Any = None,
    *,
    names: Mapping[Any, str | None] | None = None,
    tissue: str | Sequence[str] | None = None,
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

    A program gets a built-in type only if most of its active cells are of it, and also if its cells are just
    those of a type. An unnamed program within a named type is labelled as a state of that type.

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
    tissue
        As for `tl.cell_types`, and by default what that was given. Without one, only types that live anywhere are used.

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
    table, genes = fitted.annotation.copy(), names_in(fitted.stored, holders(fitted.stored)[0])
    taxonomy = Taxonomy.built_in(map(comparable, genes), mouse=are_mouse_genes(genes))
    tissues = taxonomy.named_tissues(tissue) or _given_tissues(fitted.stored)
    cells = cells_of_programs(fitted, taxonomy, tissues)
    if gene_sets is not None or names is None:
        lists, levels = _gene_lists(fitted), _levels(fitted)
        built_in = built_in_names(lists, levels, taxonomy, tissues, cells * (1 + fitted.are_components))
        matched = _names_of(lists, levels, built_in, fitted, gene_sets, Columns(set_column, gene_column, sign_column))
        matched = _by_either_end(matched) if fitted.are_components else matched
        table = matched.mask(table["own_name"], table, axis=0)
    own_names = {} if names is None else names
    if not (isinstance(own_names, Mapping) and all(isinstance(name, str | None) for name in own_names.values())):
        raise TypeError('`names` must be a dict from program numbers to text, such as {3: "NK cells"}.')
    for program, name in own_names.items():
        row = fitted.one(program)
        kind = "" if not name else "type" if is_named_as_a_type(name) else table["kind"][row]
        table.loc[row] = {**_store.NO_NAME, "name": name or "", "kind": kind, "own_name": True}
    parent = _parents(fitted, table, cells, taxonomy)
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


def _parents(
    fitted: _store.StoredPrograms, table: pd.DataFrame, cells: list[ProgramCells], taxonomy: Taxonomy
) -> Ints | None:
    """Let a known kind decide whether a program can be a parent."""
    if (nesting := fitted.programs.nesting) is None:
        return None
    by_looks = nesting.looks_like_a_type(fitted.needed("fold_change"))
    is_type = np.where(table["kind"] == "", by_looks, table["kind"] == "type")
    holds = within_lineages(nesting.holds & is_type[:, None], table["name"].tolist(), cells, taxonomy)
    return updated(nesting, holds=holds).parents(is_type, table["technical"].to_numpy(bool) | fitted.follows_depth)


def _nearest_type(table: pd.DataFrame, parent: Ints, program: int) -> str:
    types = (table["name"][ancestor] for ancestor in ancestors(parent, program) if table["kind"][ancestor] == "type")
    return "" if table["kind"][program] == "type" else next(types, "")


def _given_tissues(stored: _store.Stored) -> set[str]:
    tissues = stored.result.tissues
    return set(tissues.split(", ")) if tissues and "given_tissues" not in stored.result.lacks else set()


def _gene_lists(fitted: _store.StoredPrograms) -> list[list[str]]:
    """Return each program's genes. The falling genes of components follow as further lists."""
    ends = [fitted.gene_names, fitted.falling_genes][: 1 + fitted.are_components]
    return [list(map(comparable, genes_of(program))) for genes_of in ends for program in range(fitted.size)]


def _by_either_end(both: pd.DataFrame) -> pd.DataFrame:
    up, down = both[: len(both) // 2], both[len(both) // 2 :].reset_index(drop=True)
    return or_else(up, down.assign(name=down["name"].map(lambda name: name and f"{name} (down)")))


def _names_of(
    programs: list[list[str]],
    levels: dict[str, float],
    built_in: pd.DataFrame,
    fitted: _store.StoredPrograms,
    gene_sets: Any,
    named: Columns,
) -> pd.DataFrame:
    genes, table = set(levels), pd.DataFrame(_store.NO_NAME, range(len(programs)))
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
