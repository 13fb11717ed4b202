"""Telling a table's numbers from its annotations, and reading them however they are spelled."""

from pathlib import Path
from typing import NoReturn

import numpy as np
import pandas as pd

from ..._preparation.totals import HIGHEST_LOG
from ..._tables import as_numbers, is_missing, may_be_thousands
from ..._types import Bools, Floats
from .formats import InputError

# What Seurat, scanpy and scater compute for each cell. A gene's name has none of these forms.
CELL_STATISTIC = (
    r"n(count|feature)_\w+|n(umi|gene)s?|percent[._]\w+|\w+_snn_res[.\d]+|(seurat_)?clusters?|orig\.ident|(s|g2m)[._]score"
    r"|(log1p_)?(n_genes|n_counts|total_counts|pct_counts)\w*|leiden\w*|louvain\w*|doublet_score|(umap|tsne|pc)_\d+"
    r"|size_?factor|subsets_\w+"
)
_NUMBER = r"[-+]?[\d.,' \xa0\u202f]*\d[\d.,]*([eE][-+]?\d+)?"


def split_annotations(cells: pd.DataFrame, describes: Bools) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Return the columns that describe the rows, as text, and then the columns of values."""
    annotations = cells.loc[:, describes].astype(object)
    return annotations.where(annotations.notna(), "").map(lambda cell: str(cell).strip()), cells.loc[:, ~describes]


def numbers(
    path: Path, columns: pd.DataFrame, row_names: pd.Series, missing: tuple[str, ...], *, allow_missing: bool
) -> Floats:
    def refuse(where: pd.DataFrame, advice: str) -> NoReturn:
        row, column = np.argwhere(where.to_numpy(bool))[0]
        line, name = where.index[row], where.columns[column]
        value = "nothing" if pd.isna(columns.loc[line, name]) else repr(str(columns.loc[line, name]))
        raise InputError(f"{path}, line {line} ({row_names[line]!r}), column {name!r} holds {value}. {advice}")

    spelled = [name for name, kind in columns.dtypes.items() if not pd.api.types.is_numeric_dtype(kind)]
    values = columns
    if spelled:
        text = pd.Series(columns[spelled].to_numpy(object).ravel()).fillna("").astype(str).str.strip()

        def as_table(flat: pd.Series) -> pd.DataFrame:
            return pd.DataFrame(flat.to_numpy().reshape(len(columns), -1), columns.index, spelled)

        for mark in ",.":
            if (marked := may_be_thousands(text, mark)).any():
                refuse(as_table(marked), "That may be a decimal or a thousands mark. Save the table without grouping.")
        parsed = as_table(as_numbers(text))
        values = pd.concat([columns.drop(columns=spelled), parsed], axis=1)[columns.columns]
    matrix = values.to_numpy(np.float32)
    if not np.isfinite(matrix).all():
        is_unmeasured = columns.isna()
        is_unmeasured |= np.isin(matrix, [float(word) for word in missing if word.lower().lstrip("+-") == "inf"])
        if spelled:
            is_unmeasured[spelled] |= as_table(is_missing(text) | text.isin(missing))
        advice = "Every value must be a plain number."
        if (is_faulty := ~np.isfinite(matrix) & ~is_unmeasured).any(axis=None):
            refuse(is_faulty, f"{advice} Correct it or, if it means not measured, name it with --missing-value.")
        matrix = np.where(is_unmeasured, np.float32("nan"), matrix)
        if not allow_missing:
            refuse(is_unmeasured, f"{advice} If it was not measured, pass --allow-missing.")
    return matrix


def may_hide_thousands(cells: pd.DataFrame) -> bool:
    """Tell whether a table that was parsed with decimal points looks like counts, of which none reaches 1,000."""
    values = cells.select_dtypes("number")
    if not values.select_dtypes("float").size or values.max(axis=None) >= 1_000:
        return False
    distinct = np.unique(np.nan_to_num(values.to_numpy(np.float64)))
    whole, fractions = distinct[distinct % 1 == 0], distinct[distinct % 1 > 0]
    if not len(whole) or (fractions < 1).any():
        return False
    # Logarithms have many more fractions than whole values at their high end, and counts do not.
    return bool(whole[-1] > HIGHEST_LOG or (whole > 2).sum() > 1 + (fractions > 2).sum())


def is_text(values: pd.Series, missing: tuple[str, ...]) -> bool:
    """Tell whether most entries are no numbers. A few among numbers are faults, and are reported."""
    if pd.api.types.is_bool_dtype(values) or pd.api.types.is_numeric_dtype(values):
        return bool(pd.api.types.is_bool_dtype(values))
    entries = values.dropna().head(200).astype(str).str.strip()
    entries = entries[~is_missing(entries) & ~entries.isin(missing)]
    return bool(len(entries) and entries.str.fullmatch(_NUMBER).mean() < 0.5)
