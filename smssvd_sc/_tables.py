"""Tables in text files, with one rule each for delimiters, numbers and missing values."""

import csv
import io
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import IO, Any

import pandas as pd
from bs4.dammit import UnicodeDammit
from xopen import xopen

from ._messages import warn

# "none" is left out, since it is a common name for the control. Spectronaut writes "Filtered".
_MISSING_WORDS = {"", "-", ".", "?", "#n/a", "#num!", "<na>", "n/a", "na", "nan", "null"}
_MISSING_WORDS |= {"filtered", "missing", "not available", "not reported", "unknown"}
_START_OF_A_LINE = 50_000  # with the wrong mark, a whole line is one field, and `csv` refuses long ones
LINES_TO_SNIFF = 200


@contextmanager
def unzipped(path: Path) -> Iterator[Any]:
    # Without a name to go by, xopen goes by the content. Browsers unzip a file and keep its suffix.
    with (
        path.open("rb") as named,
        open(named.fileno(), "rb", closefd=False) as file,
        xopen(file, "rb", threads=0) as raw,
    ):
        yield raw


def decoded(path: Path) -> io.TextIOWrapper:
    with unzipped(path) as file:
        text = UnicodeDammit(file.read(), user_encodings=["utf-8", "windows-1252"])
    if not (encoding := text.original_encoding or "utf-8").startswith("utf"):
        warn(f"{path.name} is not UTF-8, and is read as {encoding.title()}. If names look wrong, save it as UTF-8.")
    return io.TextIOWrapper(io.BytesIO(text.markup), encoding, errors="replace")


def delimiter(lines: Sequence[str]) -> str:
    """Return the mark that cuts most lines. A tab needs only half of them, and a space is the last resort."""
    lines = [line.strip(" \r\n") for line in lines[:LINES_TO_SNIFF] if line.strip() and not line.startswith("#")]
    n_cut = {mark: sum(len(fields(line[:_START_OF_A_LINE], mark)) > 1 for line in lines) for mark in "\t;,|"}
    best = "\t" if 2 * n_cut["\t"] >= len(lines) else max(n_cut, key=n_cut.__getitem__)
    has_spaces = 2 * sum(" " in line for line in lines) > len(lines)
    return " " if has_spaces and 2 * n_cut[best] < len(lines) else best


def fields(line: str, mark: str) -> list[str]:
    """Split one line. No quotation mark hides a tab, since GMT has no quoting, but whole fields may be quoted."""
    if mark == "\t":
        parts = (part.strip() for part in line.split("\t"))
        return [
            part[1:-1].replace('""', '"') if len(part) > 1 and part[0] == part[-1] == '"' else part for part in parts
        ]
    return [part.strip() for part in next(csv.reader([line.strip()], delimiter=mark, skipinitialspace=True), [""])]


def read_cells(file: IO[str], mark: str, width: int, dtype: Any = str) -> pd.DataFrame:
    """Read the rest of the file, with a row for each line and NaN for empty cells."""
    return pd.read_csv(
        file,
        sep=r"\s+" if mark == " " else mark,
        names=range(width),
        index_col=False,
        dtype=dtype,
        keep_default_na=False,
        na_values=[""],
        skip_blank_lines=False,
        skipinitialspace=True,
        low_memory=False,
    )


def read_text_table(path: Path) -> pd.DataFrame:
    """Return all cells as text, without empty lines. A header is a row like the others."""
    with decoded(path) as file:
        lines = [line for line in file if line.strip()]
    mark = delimiter(lines)
    widths = [len(fields(line, mark)) for line in lines]
    table = read_cells(io.StringIO("".join(lines)), mark, max(widths)).astype(object)
    if widths[0] == widths[-1] - 1:  # R writes no cell above the row names
        table.iloc[0] = [None, *table.iloc[0, :-1]]
    table = table.where(table.notna(), "").map(str.strip)
    return table[(table != "").any(axis=1)].reset_index(drop=True)


def is_missing(values: pd.Series) -> pd.Series:
    return values.isna() | values.astype(str).str.strip().str.lower().isin(_MISSING_WORDS)


def may_be_thousands(text: pd.Series, mark: str) -> pd.Series:
    """Mark the entries that hold this mark, if every one of them could be a grouped whole number such as 1,000."""
    marked = text.str.contains(mark, regex=False).astype(bool)
    return marked & bool(text[marked].str.fullmatch(rf"[-+]?[1-9]\d{{0,2}}(\{mark}\d{{3}})+").all())


def as_numbers(values: pd.Series) -> pd.Series:
    """Read numbers with a decimal point or comma. Other text is NaN, as are commas that may group thousands."""
    text = values.astype(object).where(values.notna(), "").astype(str).str.strip().str.removeprefix("'")
    text = text.mask(may_be_thousands(text, ","), "").str.replace(",", ".").str.replace("\N{MINUS SIGN}", "-")
    return pd.to_numeric(text.replace({"True": "1", "False": "0"}), errors="coerce").astype(float)
