"""Which numeric columns of a table are samples. Programs for mass spectra write many others beside them."""

import re
import warnings
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from ..._messages import first_few
from ..._types import Bools, Floats
from .formats import InputError

# As MaxQuant, FragPipe, Spectronaut, Proteome Discoverer and MZmine put them before or after a sample's name.
_KINDS = (
    r"(?:max)?lfq[ ._]intensity|(?:reporter|unique|total|razor)[ ._]intensity(?:[ ._]corrected)?|intensity|ibaq"
    r"|abundances?(?: \(\w+\))?|quantity|peak[ ._](?:area|height)|(?<=:)(?:area|height)"
)
_QUANTITY = re.compile(rf"({_KINDS})[ ._:].*|.*?[ ._:]({_KINDS})", re.IGNORECASE)
_OF_A_PROTEIN = re.compile(
    r".*\b(peptides|psms?|spectral count|ms/ms count|coverage|m/z|retention time|q.?value|probability|mol\. weight)\b.*"
    r"|n\.(\w+\.)?sequences|(row[ ._])?(id|mz|rt|mass|charge|score|intensity|ibaq)|number of .*|# .*",
    re.IGNORECASE,
)
_FEWEST_SAMPLES, _MOST_SAMPLES, _FEWEST_ROWS, _ROWS_TO_JUDGE_BY = 4, 5_000, 50, 2_000
_ALIKE, _UNLIKE = 0.7, 0.3  # rank correlations with the rows' medians


class Layout(NamedTuple):
    """What the user says of a table."""

    genes_in: str | None = None
    sample_columns: str | None = None
    name_column: str | None = None
    missing_values: tuple[str, ...] = ()


def named_as_samples(path: Path, names: pd.Index, pattern: str | None) -> Bools:
    """Go by the user's pattern, or else by the one quantity that the names speak of."""
    if pattern is not None:
        try:
            chosen = np.array([pattern in name or bool(re.search(pattern, name)) for name in names], bool)
        except re.error:
            chosen = np.array([pattern in name for name in names], bool)
        if not chosen.any():
            raise InputError(f"--sample-columns fits no column of numbers in {path}. It has {first_few(names, 10)}.")
        return chosen
    describes = np.array([bool(_OF_A_PROTEIN.fullmatch(name)) for name in names], bool)
    matches = (None if skip else _QUANTITY.fullmatch(name) for name, skip in zip(names, describes, strict=True))
    kinds = pd.Series([found and (found[1] or found[2]) for found in matches], dtype=object)
    common = [kind for kind, size in kinds.value_counts().items() if size > 1]
    if len(common) > 1:
        raise InputError(
            f"{path} has several quantities for each sample: {first_few(common)}. Choose one with --sample-columns, "
            f"such as --sample-columns {max(common, key=lambda kind: 'lfq' in kind.lower())!r}."
        )
    return (kinds == common[0]).to_numpy() if common else ~describes


def plainly_unlike(values: Floats) -> Bools:
    """Mark a few columns of a full table that are whole numbers among fractions, or do not follow the others."""
    values = values[:: 1 + len(values) // _ROWS_TO_JUDGE_BY]
    unlike = np.zeros(values.shape[1], bool)
    if not _can_be_judged(values):
        return unlike
    are_whole = ~(values % 1 > 0).any(axis=0) & (np.nan_to_num(values) != 0).any(axis=0)
    agreement = _agreement(values)
    if np.nanmedian(agreement) > _ALIKE:
        unlike |= agreement < _UNLIKE
    unlike |= are_whole & (are_whole.mean() < 0.25) & (np.nan_to_num(values).max(axis=0) < 2**23)
    return unlike


def is_like_the_samples(column: Floats, values: Floats) -> bool:
    table = np.column_stack([column, values])[:: 1 + len(values) // _ROWS_TO_JUDGE_BY]
    is_sorted = (np.diff(column) >= 0).all() or (np.diff(column) <= 0).all()
    return bool(_can_be_judged(table) and not is_sorted and _agreement(table)[0] > _ALIKE)


def _can_be_judged(values: Floats) -> bool:
    """Leave out single cells, which are too noisy."""
    is_bulk = _FEWEST_SAMPLES <= values.shape[1] <= _MOST_SAMPLES and np.mean(values == 0) < 0.5
    return bool(is_bulk and len(values) >= _FEWEST_ROWS)


def _agreement(values: Floats) -> Floats:
    ranks = pd.DataFrame(values).rank(pct=True)
    with np.errstate(invalid="ignore", divide="ignore"), warnings.catch_warnings(action="ignore"):
        return np.nan_to_num(ranks.corrwith(ranks.median(axis=1)).to_numpy(), nan=_UNLIKE)
