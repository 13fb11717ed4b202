"""Which columns of numbers are a table's samples. Their values decide, and never a word in their names."""

import re
import warnings
from collections import defaultdict
from itertools import combinations
from os.path import commonprefix
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from ..._messages import first_few
from ..._tables import as_numbers
from .formats import InputError

# The exact headers of featureCounts, RSEM, salmon, GenomicRanges, DESeq2, MaxQuant, DIA-NN, FragPipe and MZmine.
_ANNOTATIONS = """
Geneid|Chr|Start|End|Length|length|effective_length|EffectiveLength|start|end|width|baseMean|log2FoldChange|lfcSE|stat
pvalue|padj|id|Number of proteins|Peptides|Unique peptides|Razor + unique peptides|Sequence coverage [%]|Score|Q-value
Mol. weight [kDa]|Sequence length|Intensity|iBAQ|iBAQ peptides|MS/MS count|N.Sequences|N.Proteotypic.Sequences
NumberPSM|MaxPepProb|ReferenceIntensity|row ID|row m/z|row retention time"""
_BOUNDARY = re.compile(r"(?<=[\W_])(?=[^\W_])")
_MOST_IN_A_SERIES, _ROWS_TO_JUDGE_BY, _FEWEST_ROWS = 5_000, 2_000, 20
_ALIKE, _SAME_SAMPLE = 0.7, 0.9  # correlations


class Layout(NamedTuple):
    """What the user says of a table."""

    genes_in: str | None = None
    sample_columns: str | None = None
    name_column: str | None = None
    missing_values: tuple[str, ...] = ()


def samples_among(path: Path, columns: pd.DataFrame, pattern: str | None) -> list[str]:
    """Return the columns that the pattern matches, or all but those of known programs. In doubt, refuse."""
    names, known = list(columns), re.split(r"[|\n]", _ANNOTATIONS)
    chosen = [name for name in names if name not in known] if pattern is None else _matched(pattern, names)
    if not chosen:
        raise InputError(f"--sample-columns fits no column of numbers in {path}. It has {first_few(names, 10)}.")
    values = columns.iloc[:: 1 + len(columns) // _ROWS_TO_JUDGE_BY][chosen]
    values = values.assign(**{name: as_numbers(values[name]) for name in values.select_dtypes(exclude="number")})
    with np.errstate(all="ignore"), warnings.catch_warnings(action="ignore"):
        groups = _quantities(values)
        if not groups and ((total := _total(values)) or pattern is None) and (odd := {*total, *_unlike(values)}):
            groups = [[name for name in chosen if name not in odd], [name for name in chosen if name in odd]]
    if groups:
        listed = "; ".join(
            f"--sample-columns '{_pattern_for(group, names)}' for {len(group)} ({first_few(group, 3)})"
            for group in filter(None, groups)
        )
        raise InputError(f"{path} has several kinds of columns of numbers. Choose the samples: {listed}.")
    return chosen


def agreement_with_the_rest(values: pd.DataFrame) -> pd.Series:
    """Return each column's rank correlation with the typical one."""
    ranks = values.rank(pct=True)
    return ranks.corrwith(ranks.median(axis=1))


def _matched(pattern: str, names: list[str]) -> list[str]:
    try:
        return [name for name in names if pattern in name or re.search(pattern, name)]
    except re.error:
        return [name for name in names if pattern in name]


def _series(names: list[str]) -> list[list[str]]:
    """Return the largest grid of names that pair some beginnings with some endings, as its few long rows."""
    starts, grids = defaultdict(set), defaultdict(list)
    for name in names if len(names) <= _MOST_IN_A_SERIES else ():
        for cut in _BOUNDARY.finditer(name):
            starts[name[cut.start() :]].add(name[: cut.start()])
    for end, own in starts.items():
        grids[tuple(sorted(own))].append(end)
    rows = ([[start + end for end in ends] for start in own] for own, ends in grids.items() if len(own) > 1 < len(ends))
    grid = max(rows, key=lambda grid: (np.size(grid), -min(np.shape(grid))), default=[])
    return grid if not grid or len(grid) <= len(grid[0]) else np.transpose(grid).tolist()


def _quantities(values: pd.DataFrame) -> list[list[str]]:
    """Return the series, highest first, if some are quantities of the same samples, and not the arms of a study."""
    series = sorted(_series(list(values)), key=lambda names: -values[names].abs().sum(axis=None).sum())
    tables = [pd.DataFrame(np.arcsinh(values[names].to_numpy(float))) for names in series]
    deviations = [table.sub(table.mean(axis=1), axis=0) for table in tables]
    are_copies = any(
        one.shape[1] > 2 and one.corrwith(other).median() > _SAME_SAMPLE
        for one, other in combinations(deviations[:12], 2)
    )
    sizes = [values[names].abs().mean().median() for names in series]
    return series if len(values) >= _FEWEST_ROWS and series and (are_copies or sizes[0] > 100 * sizes[-1]) else []


def _total(values: pd.DataFrame) -> list[str]:
    """Return any column that is the sum, or the mean, of the others."""
    table = values.fillna(0).loc[lambda table: table.any(axis=1)].to_numpy(float)
    others = table.sum(axis=1, keepdims=True) - table
    fits = [np.isclose(others / n, table, rtol=1e-3, atol=0).mean(axis=0) > 0.9 for n in (1, table.shape[1] - 1)]
    return list(values.columns[np.any(fits, axis=0) & (table.shape[1] > 2)])


def _unlike(values: pd.DataFrame) -> list[str]:
    """Return the columns that are full among sparse ones, whole among fractions, or do not follow the others."""
    zeros, are_whole = (values == 0).mean(), ~(values % 1 > 0).any() & values.any()
    if len(values) < _FEWEST_ROWS or values.shape[1] < 3 or zeros.median() > 0.5:
        return list(values.columns[(zeros == 0) & (len(values) >= _FEWEST_ROWS) & (zeros.median() > 0.5)])
    agreement = agreement_with_the_rest(values)
    unlike = (agreement < agreement.median() / 2) & (agreement.median() > _ALIKE)
    return list(values.columns[unlike | (are_whole & (are_whole.mean() < 0.25) & (values.max() < 2**23))])


def _pattern_for(group: list[str], names: list[str]) -> str:
    """Return the shortest of some patterns that matches just this group."""

    def any_of(texts: list[str]) -> str:
        return "|".join(re.sub(r"\\ (?!\\ )", " ", re.escape(text)).replace("'", r"\x27") for text in texts)

    start, end = commonprefix(group), commonprefix([name[::-1] for name in group])[::-1]  # noqa: RUF071
    patterns = [any_of([start.strip()]), f"^{any_of([start])}", f"{any_of([end])}$", rf"^{any_of([start])}\d+$"]
    patterns += [f"^({any_of(group)})$", f"^(?!({any_of([name for name in names if name not in group])})$)"]
    return min((own for own in patterns if own[:1] not in "-" and set(_matched(own, names)) == set(group)), key=len)
