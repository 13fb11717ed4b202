"""Tables of gene sets: a row for each set and gene, a column for each set, or weights as cNMF writes them."""

import re
from collections.abc import Callable, Iterable
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from .._messages import first_few
from .._tables import as_numbers, is_missing

IsGene = Callable[[Any], bool]

# As decoupler, OmniPath, msigdbr, clusterProfiler, Seurat, scanpy, presto, PanglaoDB, CellMarker and ScType spell them.
_SETS = "source tf geneset gsname term pathway set cellname celltype type cluster group name"
_GENES = "target genesymbol officialgenesymbol genesymbolmore1 symbol gene genes marker markers names feature"
_SIGNS = "weight mor sign direction avglog2fc avglogfc avgdiff logfoldchanges logfc log2fc log2foldchange"
_P_VALUES = "pvaladj pvalsadj padj padjust adjpval fdr"
_SIGN_WORDS = {"+": 1, "up": 1, "pos": 1, "positive": 1, "-": -1, "down": -1, "neg": -1, "negative": -1}
_SIGNIFICANT, _MOST_TESTED_MARKERS = 0.05, 100
_NAME_THEM = "Name its columns with `set_column` and `gene_column`, or call them 'source' and 'target'."
_FEWEST_GENES = 5
_GENES_IN_A_SET = 50
_NEARLY_ALL = 0.98


class Columns(NamedTuple):
    """The columns that the user names."""

    set: Any = None
    gene: Any = None
    sign: Any = None


def is_long_header(header: Iterable[Any], named: Columns) -> bool:
    header = list(header)
    has_set = named.set in header or _spelled(header, _SETS)
    return bool(has_set and (named.gene in header or _spelled(header, _GENES)))


def sets_from_table(table: pd.DataFrame, named: Columns, is_gene: IsGene) -> dict[Any, Any]:
    for role, name in named._asdict().items():
        if name is not None and name not in table:
            raise KeyError(f"`{role}_column`: the table has no column {name!r}. Use one of: {first_few(table, 15)}.")
    if is_long_header(table.columns, named):
        return _from_rows(table.loc[:, ~table.columns.duplicated()].reset_index(drop=True), named, is_gene)
    if any(name is not None for name in named):
        raise ValueError(f"The table of gene sets has the columns {first_few(table, 15)}. {_NAME_THEM}")
    return _from_columns(table, is_gene)


def set_names(table: pd.DataFrame, named: Columns) -> pd.Series:
    """Continue a name into the blanks below it, if the table looks like a spreadsheet's merged cells."""
    names = table[_set_column(table) if named.set is None else named.set].astype(object).replace("", None)
    are_merged = len(names) and pd.notna(names.iloc[0]) and names.dropna().is_unique and names.isna().mean() >= 0.5
    return names.dropna().reindex(names.index, method="ffill") if are_merged else names


def _spelled(columns: Iterable[Any], known: str) -> list[Any]:
    """Return the columns with one of these names, in that order, whatever their case and punctuation."""
    spellings = [(re.sub(r"[\W_]", "", str(name).lower()), name) for name in columns]
    return [name for wanted in known.split() for spelling, name in spellings if spelling == wanted]


def _from_rows(table: pd.DataFrame, named: Columns, is_gene: IsGene) -> dict[Any, Any]:
    names = set_names(table, named)
    genes = table[_gene_column(table, is_gene) if named.gene is None else named.gene]
    kept = _rising(table, named.sign) & names.notna()
    if p_columns := _spelled(table, _P_VALUES):
        # A table of tests may list every gene for every group.
        p_values = as_numbers(table[p_columns[0]]).where(kept)
        ranks = p_values.groupby(names, observed=True).rank(method="first")
        kept &= ~(p_values >= _SIGNIFICANT) & ~(ranks > _MOST_TESTED_MARKERS)
    sets: dict[Any, list[str]] = {name: [] for name in names.dropna().unique()}
    for name, entry in zip(names[kept], genes[kept], strict=True):
        sets[name] += _split(entry)
    return sets


def _split(entry: Any) -> list[str]:
    return [] if pd.isna(entry) else [gene for gene in re.split(r"[,;\s\[\]'\"]+", str(entry)) if gene]


def _set_column(table: pd.DataFrame) -> Any:
    candidates = _spelled(table, _SETS)
    if cell_names := _spelled(table, "cellname"):  # CellMarker's `cell_type` says only "Normal cell" or "Cancer cell"
        return cell_names[0]
    candidates = [name for name in candidates if table[name].nunique() > 1] or candidates[:1]
    groupings = {name: tuple(pd.factorize(table[name])[0]) for name in candidates}
    if len(set(groupings.values())) > 1:
        raise _two_readings("name the sets", candidates, "set")
    return next((name for name in candidates if as_numbers(table[name]).isna().any()), candidates[0])


def _gene_column(table: pd.DataFrame, is_gene: IsGene) -> Any:
    """Symbols and identifiers often stand side by side, and the data has one kind."""
    candidates = _spelled(table, _GENES)
    matched = {
        name: {gene.upper() for entry in table[name].dropna().unique() for gene in _split(entry) if is_gene(gene)}
        for name in (candidates if len(candidates) > 1 else ())
    }
    best = max(matched, key=lambda name: len(matched[name]), default=candidates[0])
    if any(2 * len(genes - matched[best]) > len(genes) for genes in matched.values()):
        raise _two_readings("hold the genes", [name for name in candidates if matched[name]], "gene")
    return best


def _rising(table: pd.DataFrame, sign_column: Any) -> pd.Series:
    candidates = _spelled(table, _SIGNS) if sign_column is None else [sign_column]
    if not candidates:
        if signed := [name for name, values in table.items() if _has_both_signs(values)]:
            raise ValueError(
                f"The columns {first_few(signed)} of the gene sets have negative values, which may mark genes that "
                "fall. Name the one that does with `sign_column`, or drop them."
            )
        return pd.Series(True, table.index)
    for name in candidates:
        if len(unread := table[name][_signs(table[name]).isna() & ~is_missing(table[name])]):
            raise ValueError(f"The signs in {name!r} hold {unread.iloc[0]!r}. Use numbers, or 'up' and 'down'.")
    readings = pd.DataFrame({name: _is_positive(_signs(table[name])) for name in candidates})
    # Weights that are all positive are sizes, and leave the sign to another column.
    deciding = [name for name in candidates if not readings[name].all()]
    if (readings[deciding].nunique(axis=1) > 1).any():
        raise _two_readings("give the sign", deciding, "sign")
    return readings.all(axis=1)


def _has_both_signs(values: pd.Series) -> bool:
    signs = _signs(values)
    return bool((signs < 0).any() and (signs > 0).any())


def _is_positive(signs: pd.Series) -> pd.Series:
    """Take a blank for a rise only where nothing falls."""
    return signs > 0 if (signs < 0).any() else signs != 0


def _signs(values: pd.Series) -> pd.Series:
    return as_numbers(values).fillna(values.astype(str).str.strip().str.lower().map(_SIGN_WORDS).astype(float))


def _two_readings(role: str, choices: list[Any], argument: str) -> ValueError:
    return ValueError(f"Several columns could {role}: {first_few(choices)}. Choose one with `{argument}_column`.")


def _from_columns(table: pd.DataFrame, is_gene: IsGene) -> dict[Any, Any]:
    sets = {name: genes[~is_missing(genes)] for name, genes in table.items()}
    sets = {name: genes for name, genes in sets.items() if not _numbers_the_rows(name, genes)}
    matches = [any(map(is_gene, genes)) for genes in sets.values()]
    is_another_layout = len(sets) < 2 or (len(sets) == 2 and sum(matches) == 1)
    if is_another_layout or not all(map(_may_be_genes, sets.values())):
        raise ValueError(
            f"The table of gene sets, with the columns {first_few(table, 15)}, is in no known layout. {_NAME_THEM} "
            "Or give each set a column of genes. A table of weights has one column of names, and otherwise numbers."
        )
    return sets


def _numbers_the_rows(name: Any, values: pd.Series) -> bool:
    return name == "" or (len(values) > 1 and bool((as_numbers(values).diff()[1:] == 1).all()))


def _may_be_genes(values: pd.Series) -> bool:
    are_measurements = as_numbers(values).notna().all() and (as_numbers(values) % 1).any()
    are_joined = values.astype(str).str.contains(r"[,;]\s*[A-Za-z]").mean() > 0.5
    return 2 * values.nunique() >= len(values) and not are_measurements and not are_joined


class Weights(NamedTuple):
    """`table` is programs x genes."""

    table: pd.DataFrame

    @classmethod
    def of(cls, table: pd.DataFrame, is_gene: IsGene) -> "Weights | None":
        """Take either orientation, with names in the index or an outer column. Return None for another table."""
        if isinstance(table.index, pd.RangeIndex) and table.shape[1] > 1:
            for place in (0, -1):
                if not _is_weight(names := table.iloc[:, place]):
                    table = (table.iloc[:, 1:] if place == 0 else table.iloc[:, :-1]).set_axis(names)
                    break
        if max(table.shape) < _FEWEST_GENES or not table.size:
            return None
        cells = pd.Series(table.to_numpy().ravel())
        if not _are_numbers(cells[:: 1 + len(cells) // 1000]):
            return None
        n_in_rows, n_in_columns = (sum(map(is_gene, names)) for names in table.axes)
        numbers = cells.astype(float) if cells.dtype.kind in "fiub" else as_numbers(cells)
        if numbers.min() >= 1 and not (numbers.dropna() % 1).any():  # lists of genes' numbers, such as Entrez's
            return None
        if len(faulty := np.flatnonzero(~np.isfinite(numbers) & ~is_missing(cells))):
            row, column = divmod(faulty[0], table.shape[1])
            raise ValueError(
                f"The table of weights holds {str(cells[faulty[0]])!r} for {table.index[row]!r} and "
                f"{table.columns[column]!r}. Put a number there, or nothing."
            )
        table = pd.DataFrame(numbers.to_numpy().reshape(table.shape), *table.axes).fillna(0)
        genes_in_rows = (n_in_rows, len(table)) > (n_in_columns, table.shape[1])
        return cls(table.T if genes_in_rows else table)

    def above_usual(self) -> pd.DataFrame:
        """Take out each gene's median, or a table in units of expression would have the same top genes in every row."""
        return self.table - self.table.median().clip(lower=0) if len(self.table) > 2 else self.table

    def as_sets(self) -> dict[str, list[str]]:
        rows = self.above_usual().iterrows()
        return {str(name): weights[weights > 0].nlargest(_GENES_IN_A_SET).index.tolist() for name, weights in rows}


def _is_weight(values: pd.Series) -> bool:
    """Tell a first column of weights from one of names, or of the programs' numbers."""
    return (
        values.name != ""
        and _are_numbers(values)
        and bool((as_numbers(values).dropna() % 1).any() or not values.is_unique)
    )


def _are_numbers(values: pd.Series) -> bool:
    is_number = as_numbers(values).notna()
    return bool(is_number.any() and (is_number | is_missing(values)).mean() > _NEARLY_ALL)
