"""What all plots share."""

from numbers import Integral
from typing import TypeVar

import matplotlib.pyplot as plt
import scanpy as sc
from matplotlib.axes import Axes
from matplotlib.text import Text

from .._store import Stored

_Drawn = TypeVar("_Drawn", Axes, list[Axes])


def axes_for(ax: Axes | None, width: float, height: float) -> Axes:
    return plt.subplots(figsize=(width, height), layout="constrained")[1] if ax is None else ax


def one_signal(stored: Stored, signal: int) -> int:
    if not isinstance(signal, Integral):
        raise TypeError(f"`signal` must be one number from 0 to {stored.n_signals - 1}, not {signal!r}.")
    return stored.signals(signal)[0]


def plural(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'s' * (int(count) != 1)}"


def finish(drawn: _Drawn, *, show: bool | None) -> _Drawn | None:
    for ax in drawn if isinstance(drawn, list) else [drawn]:
        ax.grid(visible=False)
        for text in ax.findobj(Text):
            text.set_parse_math(False)  # a gene name with dollar signs is no formula
    if sc.settings.autoshow if show is None else show:
        plt.show()
        return None
    return drawn
