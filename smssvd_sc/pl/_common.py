"""What the plots share."""

import textwrap
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from itertools import chain
from typing import Any, TypeVar

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import scanpy as sc
from anndata import AnnData
from matplotlib.axes import Axes
from matplotlib.colors import LinearSegmentedColormap
from matplotlib.text import Text

from .._messages import first_few
from .._types import Floats

# Under the preset of scanpy 2, `sc.pl` draws with HoloViews, and these functions have moved.
SCANPY_PLOTS: Any = getattr(sc.pl, "legacy", sc.pl)
_Drawn = TypeVar("_Drawn", bound=Axes | list[Axes])
ACTIVITY_COLORS = LinearSegmentedColormap.from_list("activity", ["#dddddd", "#f4a582", "#d6402d", "#67001f"])
_NUMBERS = ("program", "effect", "ci_low", "ci_high", "p_value", "p_adjusted")
_NEEDED = (*_NUMBERS, "label", "group", "condition", "level", "reference", "tested")


def axes_for(ax: Axes | None, width: float, height: float) -> Axes:
    return plt.subplots(figsize=(width, height), layout="constrained")[1] if ax is None else ax


def panels_for(ax: Axes | None, n_panels: int, n_columns: int, width: float, height: float) -> list[Axes]:
    if ax is not None:
        if n_panels > 1:
            raise ValueError("`ax` has room for one panel. Choose one program or signal, or leave `ax` out.")
        return [ax]
    n_columns = min(n_panels, n_columns)
    n_rows = -(-n_panels // n_columns)
    figure = plt.figure(figsize=(width * n_columns, height * n_rows), layout="constrained")
    return [figure.add_subplot(n_rows, n_columns, i + 1) for i in range(n_panels)]


def stand_in(n_cells: int, embeddings: dict[str, Floats]) -> AnnData:
    """Give scanpy an object of its own, since plotting stores palettes and converts columns."""
    return AnnData(obs=pd.DataFrame(index=np.arange(n_cells).astype(str)), obsm=embeddings)


def refuse(options: dict[str, Any], function: str, names: Sequence[str], **only: Any) -> None:
    """Refuse scanpy's options that cannot work here, and take them out if they are switched off."""
    for name in (*names, *only):
        value = options.pop(name, None)
        if value is not None and value is not False and not (name in only and value == only[name]):
            raise ValueError(f"`{function}` cannot use `{name}`. Leave it out, or plot `get.activity` with scanpy.")


@contextmanager
def closing_on_error() -> Iterator[None]:
    before = set(plt.get_fignums())
    try:
        yield
    except BaseException:
        for number in set(plt.get_fignums()) - before:
            plt.close(number)
        raise


def save_figure(figure: Any, stem: str, save: bool | str | None) -> None:
    """Name the file as scanpy does. Its own saving would come before our titles and layout."""
    if not (isinstance(save, str) or (sc.settings.autosave if save is None else save)):
        return
    name, kind = stem + (save if isinstance(save, str) else ""), sc.settings.file_format_figs
    if name.endswith((".svg", ".pdf", ".png")):
        name, _, kind = name.rpartition(".")
    sc.settings.figdir.mkdir(parents=True, exist_ok=True)
    figure.savefig(sc.settings.figdir / f"{name}{sc.settings.plot_suffix}.{kind}", bbox_inches="tight")


def shortened(text: str, width: int) -> str:
    return text if len(text) <= width else f"{text[: width - 1]}\N{HORIZONTAL ELLIPSIS}"


def wrapped(text: str, width: int) -> str:
    return textwrap.fill(text, width, break_long_words=False, break_on_hyphens=False)


def plural(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'s' * (int(count) != 1)}"


def finish(drawn: _Drawn, *, show: bool | None) -> _Drawn | None:
    for ax in drawn if isinstance(drawn, list) else [drawn]:
        ax.grid(visible=False)
        color_bars = [part.colorbar.ax for part in (*ax.collections, *ax.images) if part.colorbar]
        for text in chain.from_iterable(axes.findobj(Text) for axes in (ax, *color_bars)):
            text.set_parse_math(False)  # a gene name with dollar signs is no formula
    if sc.settings.autoshow if show is None else show:
        plt.show()
        return None
    return drawn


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
