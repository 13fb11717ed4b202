"""Tables of programs by genes with a weight in every cell, as cNMF and starCAT write them."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from .._tables import as_numbers, is_missing
from .set_tables import IsGene

_FEWEST_GENES = 5
_GENES_IN_A_SET = 50
_NEARLY_ALL = 0.98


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
