"""The table of `tl.compare`, as plots and the report take it."""

from typing import Any

import pandas as pd

from .._messages import first_few

_NUMBERS = ("program", "effect", "ci_low", "ci_high", "p_value", "p_adjusted")
_NEEDED = (*_NUMBERS, "label", "group", "condition", "level", "reference", "tested")


def checked_findings(table: Any) -> pd.DataFrame:
    if not isinstance(table, pd.DataFrame):
        raise TypeError(f"The findings must be the table of `tl.compare`, not {type(table).__name__}.")
    if missing := [name for name in _NEEDED if name not in table]:
        raise ValueError(f"The table lacks the columns {first_few(missing)}. Pass the table of `tl.compare`.")
    if table.empty:
        raise ValueError("The table has no rows. Pass the whole table of `tl.compare`.")
    if texts := [name for name in _NUMBERS if not pd.api.types.is_numeric_dtype(table[name])]:
        raise ValueError(
            f"The findings' column {texts[0]!r} must hold numbers, with a decimal point. Pass the table as it was made."
        )
    require_one_run(table)
    return table.reset_index(drop=True)


def require_one_run(table: pd.DataFrame) -> None:
    if "run" in table and table["run"].nunique(dropna=False) > 1:
        raise ValueError("The table has rows of several runs, which number their programs differently. Pass one run's.")


def contrast_title(table: pd.DataFrame) -> str:
    contrasts = table[["condition", "reference"]].drop_duplicates().itertuples(index=False)
    return "; ".join(f"trend in {name}" if pd.isna(base) else f"{name}, against {base}" for name, base in contrasts)
