"""Tables that are what their file names say, and that a spreadsheet leaves alone."""

import re
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import pandas as pd

from ..r_exchange import SUFFIX, write_bundle

_NAMING = ("sample", "group")
_MONTHS = "january february march april may june july august september october november december"
# Any three letters or more of a month will do: MARC1 becomes the first of March.
_MONTH = f"({'|'.join(month[:end] for month in _MONTHS.split() for end in range(3, len(month) + 1))})"
# What a spreadsheet would take for a formula, a date, a number or a truth value, and the apostrophe itself.
_NOT_SAFE_AS_TEXT = re.compile(
    rf"\s*([=+\-@'#].*|{_MONTH}[-./ ]?\d+|\d+[-./ ]?{_MONTH}[-./ \d]*"
    r"|[($€£]?[\d.,:/ -]+(e[-+]?\d+|[ap]m?|[%)])?|true|false)\s*",
    re.IGNORECASE,
)
_TABLES = {".csv", ".tsv", ".txt", ".tab", ".gz", ".bz2", ".xz"}
_MATRICES = {".h5ad", ".h5", ".hdf5", ".zarr", ".loom", ".mtx", ".h5seurat", ".rds", ".rdata"}
_DOCUMENTS = {".html", ".htm", ".png", ".pdf", ".svg", ".jpg", ".xlsx", ".xls", ".ods", ".parquet", ".json"}
_KNOWN = _TABLES | _MATRICES | _DOCUMENTS | {".zip", ".zst", ".tar"}
_ALLOWED = {".h5ad": {".h5ad", ".h5", ".hdf5"}, ".html": {".html", ".htm"}}


def write_table(table: pd.DataFrame, path: Path, exact: Sequence[str] = ()) -> None:
    """Use commas for .csv and otherwise tabs. pandas compresses by the last suffix, such as .gz.

    Statistics get six digits. Numbers that name something, and those in the `exact` columns, keep all of theirs.
    """
    if path.suffix == SUFFIX:
        write_bundle({name: _for_r(values) for name, values in table.items()}, path)
        return
    texts = [
        name
        for name, values in table.items()
        if name in {*_NAMING, *exact} or not pd.api.types.is_numeric_dtype(values)
    ]
    table = table.assign(**{name: table[name].astype(object).map(_as_text, "ignore") for name in texts})
    # Without a byte-order mark, Excel reads anything beyond ASCII in a legacy code page.
    is_ascii = all(str(text).isascii() for column in (table.columns, *map(table.get, texts)) for text in column)
    table = table.rename(columns=_as_text)
    table.to_csv(
        path, sep=_separator(path), index=False, float_format="%.6g", encoding="utf-8" if is_ascii else "utf-8-sig"
    )


def _for_r(values: pd.Series) -> Any:
    is_nullable = isinstance(values.dtype, pd.Int64Dtype | pd.BooleanDtype)
    return values.to_numpy(float, na_value=float("nan")) if is_nullable else values.to_numpy()


def _separator(path: Path) -> str:
    return "," if re.search(r"\.csv(\.(gz|bz2|xz))?$", path.name, re.IGNORECASE) else "\t"


def _as_text(value: object) -> object:
    if isinstance(value, float):
        return str(value).removesuffix(".0")
    return f"'{value}" if isinstance(value, str) and _NOT_SAFE_AS_TEXT.fullmatch(value) else value


def require_format(path: Path, suffix: str) -> None:
    if path.suffix.lower() in _KNOWN - _ALLOWED[suffix]:
        raise ValueError(f"This writes {suffix[1:]}, and not what {path.name} suggests. End the name with {suffix}.")


def require_table_format(path: Path) -> None:
    if path.suffix.lower() in _KNOWN - _TABLES or ".tar" in map(str.lower, path.suffixes):
        raise ValueError(f"Tables are written as text, not as {path.name}. End the name with .tsv, .csv or .tsv.gz.")
