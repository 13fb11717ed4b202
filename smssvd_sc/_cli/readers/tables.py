"""Count tables in CSV or TSV, as GEO, R and spreadsheets leave them."""

import re
from collections.abc import Collection
from itertools import islice
from pathlib import Path
from typing import IO, NoReturn

import anndata as ad
import numpy as np
import pandas as pd
import scipy.sparse as sp

from ..._messages import first_few, warn
from ..._preparation.totals import HIGHEST_LOG
from ..._tables import LINES_TO_SNIFF, as_numbers, decoded, delimiter, fields, is_missing, may_be_thousands, read_cells
from ..._types import Bools, Floats
from .formats import SUPPORTED, InputError, reading
from .sample_columns import Layout, agreement_with_the_rest, samples_among

_BARCODE = re.compile(r"[ACGT]{10}")
# The rows that HTSeq, STAR, GEO and spreadsheets add.
_SUMMARY = r"__.*|!.*|N_(unmapped|multimapping|noFeature|ambiguous)|(?i:(grand )?totals?|sum)"
_DENSEST_SPARSE = 0.5
_FEWEST_DISTINCT_NAMES = 0.9  # Entrez identifiers are numbers too, but they rarely repeat
# What Seurat, scanpy and scater compute for each cell. A gene's name has none of these forms.
CELL_STATISTIC = (
    r"n(count|feature)_\w+|n(umi|gene)s?|percent[._]\w+|\w+_snn_res[.\d]+|(seurat_)?clusters?|orig\.ident|(s|g2m)[._]score"
    r"|(log1p_)?(n_genes|n_counts|total_counts|pct_counts)\w*|leiden\w*|louvain\w*|doublet_score|(umap|tsne|pc)_\d+"
    r"|size_?factor|subsets_\w+"
)
_NUMBER = r"[-+]?[\d.,' \xa0\u202f]*\d[\d.,]*([eE][-+]?\d+)?"


def read_table(path: Path, layout: Layout, *, allow_missing: bool) -> ad.AnnData:
    genes_in = "rows" if layout.sample_columns is not None else layout.genes_in
    if layout.genes_in == "columns" and layout.sample_columns is not None:
        raise InputError("--sample-columns is for a table with its genes in rows. Leave out one of the two flags.")
    annotations, columns = _annotations_and_values(path, layout, genes_in)
    names = _row_names(path, annotations, layout.name_column)
    is_summary = names.str.fullmatch(_SUMMARY + f"|(?i:{CELL_STATISTIC})" * (genes_in != "columns")).to_numpy(bool)
    is_decoy = pd.Series(annotations.get("Reverse") == "+", annotations.index)
    for _, texts in annotations.items():
        is_decoy |= texts.str.startswith(("REV__", "rev_", "DECOY_"))
    kept, aside = ~is_summary & ~is_decoy, list(names[is_summary | is_decoy])
    annotations, names, columns = annotations[kept], names[kept], columns[kept]
    values = numbers(path, columns, names, layout.missing_values, allow_missing=allow_missing)
    if genes_in != "columns" and layout.name_column is None and _holds_a_sample(names, values):
        raise _no_names(path, names.name)
    annotations = annotations.drop(columns=names.name)
    if aside := [*annotations.columns, *aside]:
        advice = " If a sample is among them, name the samples with --sample-columns." * (genes_in != "columns")
        warn(f"These columns or rows of {path.name} are not taken as expression: {first_few(aside, 30)}.{advice}")

    rows = annotations.set_axis(ad.utils.make_index_unique(pd.Index(names.to_numpy())))
    others = pd.DataFrame(index=columns.columns)
    genes_in_rows = (genes_in or _usual_orientation(path, rows.index, others.index)) == "rows"
    values, obs, var = (values.T, others, rows) if genes_in_rows else (values, rows, others)
    is_sparse = np.count_nonzero(values) < _DENSEST_SPARSE * values.size
    return ad.AnnData(sp.csr_matrix(values) if is_sparse else np.ascontiguousarray(values), obs, var)


def _annotations_and_values(path: Path, layout: Layout, genes_in: str | None) -> tuple[pd.DataFrame, pd.DataFrame]:
    with reading(path, "Check that every line has as many fields as the header."), decoded(path) as file:
        cells = _read_cells(path, file, as_text=False)
        if layout.name_column not in {None, *cells.columns}:
            raise InputError(f"--name-column: {path} has no {layout.name_column!r}, but {first_few(cells, 10)}.")
        describes = np.array([is_text(values, layout.missing_values) for _, values in cells.items()])
        describes[0 if layout.name_column is None else cells.columns.get_loc(layout.name_column)] = True
        if genes_in == "columns":
            describes |= cells.columns.str.fullmatch(f"{_SUMMARY}|(?i:id|{CELL_STATISTIC})")
        elif not describes.all():
            describes = ~cells.columns.isin(samples_among(path, cells.loc[:, ~describes], layout.sample_columns))
        # Only the text shows a thousands mark, or that a cluster is called "01" and not 1.
        if may_hide_thousands(cells.loc[:, ~describes]):
            cells = _read_cells(path, file, as_text=True)
        elif cells.loc[:, describes].select_dtypes(["number", "bool"]).size:
            cells = _read_cells(path, file, as_text=False, texts=cells.columns[describes])
    if describes.all():
        raise InputError(f"{path} has no column of numbers. {SUPPORTED}")
    return split_annotations(cells, describes)


def _usual_orientation(path: Path, rows: pd.Index, columns: pd.Index) -> str:
    """Say what is assumed if the shape and the names are those of the usual layout, and otherwise ask."""
    seen = f"{len(rows)} rows ({first_few(rows, 2)}) and {len(columns)} columns ({first_few(columns, 2)})"
    if len(rows) <= len(columns) or rows[:20].str.contains(_BARCODE.pattern).all():
        raise InputError(f"{path} has {seen}. Give its orientation: --genes-in rows, or --genes-in columns.")
    warn(f"{path.name} has {seen}. The rows are taken as genes; state the orientation with --genes-in rows or columns.")
    return "rows"


def _read_cells(path: Path, file: IO[str], *, as_text: bool, texts: Collection[str] = ()) -> pd.DataFrame:
    """Return the table below its header, indexed by line number, without empty rows and columns."""
    n_notes = _skip_notes(file)
    lines = list(islice(file, LINES_TO_SNIFF))
    separator = delimiter(lines)
    rows = [fields(line, separator) or [""] for line in lines]
    width = _usual_width(rows)
    # A title or a comment fills fewer cells than the header, which may lack only the first.
    filled = [sum(map(bool, row)) for row in rows]
    needed = max(1, max(filled[len(filled) // 2 :], default=0) - 1)
    fitting = [i for i, row in enumerate(rows) if filled[i] >= needed and not row[0].startswith("!")]
    fitting = [i for i in fitting if not rows[i][0].startswith("#") or len(rows[i]) == width]
    if width < 3 or len(fitting) < 2:
        raise InputError(f"{path} is in no format that this command reads: it has no rows of numbers. {SUPPORTED}")
    header = rows[fitting[0]]
    header = [""] * (len(header) == width - 1 and bool(header[0])) + header  # R writes no cell above the row names
    _require_names(path, header)

    file.seek(0)
    for _ in range(n_notes + fitting[0] + 1):
        file.readline()
    # A dot may group thousands, which only the text shows.
    dtype = str if as_text or separator == ";" else {i: str for i, name in enumerate(header) if not i or name in texts}
    cells = read_cells(file, separator, max(width, len(header)), dtype)
    cells.index += n_notes + fitting[0] + 2
    labels = np.array([*header, *[""] * cells.shape[1]][: cells.shape[1]], dtype=object)
    used = cells.notna().any().to_numpy() | (labels != "")
    names = [label or f"column {number + 1}" for number, label in enumerate(labels)]
    return cells.set_axis(ad.utils.make_index_unique(pd.Index(names)), axis=1).loc[:, used].dropna(how="all")


def _skip_notes(file: IO[str]) -> int:
    """Move past the notes of a GEO series matrix, which may be long and hold line breaks, and count their lines."""
    file.seek(0)
    if file.readline().lstrip('"').startswith("!"):
        for number, line in enumerate(iter(file.readline, ""), 2):
            if line.lstrip('"').startswith("!series_matrix_table_begin"):
                return number
    file.seek(0)
    return 0


def _usual_width(rows: list[list[str]]) -> int:
    """Return the most fields that the later lines often have, since editors trim empty cells at their ends."""
    widths = [len(row) for row in rows if any(row)]
    shares = pd.Series(widths[len(widths) // 2 :] or [0]).value_counts(normalize=True)
    return int(shares.index[shares >= min(0.1, shares.max())].max())


def _require_names(path: Path, header: list[str]) -> None:
    cells = pd.Series([cell for cell in header[1:] if cell], dtype=object)
    values = as_numbers(cells)
    # Samples may be numbered, but then they count up.
    if header[0] and values.notna().all() and not (values.diff().dropna() > 0).all():
        raise InputError(
            f"{path} starts with numbers ({first_few(header, 4)}). Add a header line that names the columns."
        )


def _row_names(path: Path, annotations: pd.DataFrame, name_column: str | None) -> pd.Series:
    """Take the first column, unless it only numbers the rows, as R and pandas do."""
    first, is_unmeasured = as_numbers(annotations.iloc[:, 0]), is_missing(annotations.iloc[:, 0])
    known = first[~is_unmeasured]
    are_values = known.notna().all() and ((known % 1).any() or known.nunique() < _FEWEST_DISTINCT_NAMES * len(known))
    if name_column is None and are_values:
        raise _no_names(path, first.name)
    only_numbers = annotations.shape[1] > 1 and first.iloc[0] in {0, 1} and (first.diff().dropna() == 1).all()
    names = annotations.iloc[:, int(only_numbers)] if name_column is None else annotations[name_column]
    return names.where(names != "", "line " + names.index.astype(str))


def _holds_a_sample(names: pd.Series, values: Floats) -> bool:
    first = as_numbers(names[:2_000])
    if first.isna().all() or first.is_monotonic_increasing or first.is_monotonic_decreasing:
        return False
    return bool(agreement_with_the_rest(pd.DataFrame(np.column_stack([first, values[:2_000, :50]])))[0] > 0.7)


def _no_names(path: Path, first: object) -> InputError:
    return InputError(
        f"{path}: the first column {first!r} holds values. Put names first, or choose them with --name-column."
    )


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
