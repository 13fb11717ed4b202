"""One rule for what a condition, trait or covariate holds: numbers or labels, and missing values."""

import numpy as np
import pandas as pd
from natsort import natsorted

from .._messages import first_few
from .._tables import as_numbers, is_missing

MOSTLY = 0.75  # of the samples
_FEW_LABELS = 12
_DATE = r"\d{4}[-/]\d{1,2}[-/]\d{1,2}([T ][\d:.]+)?"
_DAY_OR_MONTH_FIRST = r"\d{1,2}[-/.]\d{1,2}[-/.]\d{2,4}"


def read_values(values: pd.Series, notes: list[str]) -> pd.Series:
    """Return floats or a categorical, with NaN where missing. Add to `notes` how any text or date was read."""
    if values.dtype.kind in "mM":
        return _as_days(values, notes)
    if is_numeric(values):
        return values.astype(float).mask(np.isinf)
    if pd.api.types.infer_dtype(values) in {"date", "datetime"}:
        return _as_days(pd.to_datetime(values), notes)
    if not any(isinstance(value, str) for value in values.unique()):
        return as_levels(values)

    text = values.astype(object).map(lambda value: str(value).strip(), "ignore").astype("string")
    is_missing_word = is_missing(text) & text.notna()
    measured = _as_measurements(text.mask(is_missing_word), notes, has_missing_words=bool(is_missing_word.any()))
    read = as_levels(values.mask(_missing_among_labels(text, is_missing_word))) if measured is None else measured
    if len(words := text[read.isna()].dropna()):
        notes.append(
            f"In {values.name!r}, {first_few(words.unique())} is taken as missing in {len(words)} samples, which are "
            "left out. If it is a value, give it another name."
        )
    return read


def _missing_among_labels(text: pd.Series, is_missing_word: pd.Series) -> pd.Series:
    """Mark the missing values, but keep a word that is needed as a label, as "-" is beside "+"."""
    labels = text.fillna("")
    is_unmeasured = is_missing_word & ~((labels == "-") & labels.str.startswith("+").any())
    return (is_unmeasured if text[~is_unmeasured].nunique() > 1 else labels == "").astype(bool)


def _as_measurements(text: pd.Series, notes: list[str], *, has_missing_words: bool) -> pd.Series | None:
    """Return None for labels. Batches and donors are often numbered or dated, but then their samples share them."""
    present, name = text.dropna(), text.name
    are_few = present.nunique() < 3 or (repeats(present) and present.nunique() <= _FEW_LABELS)
    if are_few:
        return None
    if present.str.fullmatch(_DATE).mean() >= MOSTLY:
        return _as_days(pd.to_datetime(text, format="mixed", yearfirst=True, errors="coerce"), notes)
    if present.str.fullmatch(_DAY_OR_MONTH_FIRST).all():
        notes.append(f"The dates in {name!r} are taken as labels, as day or month may be first. Use `pd.to_datetime`.")
        return None
    numbers = as_numbers(text)
    if numbers.count() < MOSTLY * len(present):
        return None
    is_clean = not has_missing_words and numbers.count() == len(present) and not (numbers.dropna() % 1).any()
    if is_clean and repeats(present):
        sizes = present.value_counts()
        if sizes.var() > sizes.mean() / 2:  # as uneven as chance makes them, unlike the samples of donors
            notes.append(f"{name!r} is text, so its numbers are taken as labels. For a trend, make it numeric.")
        return None
    notes.append(f"{name!r} is text, but is read as numbers. If they are labels, give them a prefix.")
    return numbers.mask(np.isinf)


def _as_days(values: pd.Series, notes: list[str]) -> pd.Series:
    notes.append(f"The dates or times in {values.name!r} are read as a number of days.")
    return (values - values.min()) / pd.Timedelta(days=1)


def repeats(values: pd.Series) -> bool:
    return bool(values.duplicated(keep=False).mean() >= MOSTLY)


def as_levels(values: pd.Series) -> pd.Series:
    """Order text as anndata does when it saves a column, so that saving does not change the reference."""
    if isinstance(values.dtype, pd.CategoricalDtype):
        return values.cat.remove_unused_categories()
    return values.astype(pd.CategoricalDtype(natsorted(values.dropna().unique())))


def is_numeric(values: pd.Series) -> bool:
    return pd.api.types.is_numeric_dtype(values) and not pd.api.types.is_bool_dtype(values)
