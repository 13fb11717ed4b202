"""What all plots share."""

from numbers import Integral
from typing import Any, TypeVar

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import scanpy as sc
from anndata import AnnData
from matplotlib.axes import Axes
from matplotlib.text import Text

from .. import get
from .._store import Stored
from .._types import Floats

_Drawn = TypeVar("_Drawn", Axes, list[Axes])


def axes_for(ax: Axes | None, width: float, height: float) -> Axes:
    return plt.subplots(figsize=(width, height), layout="constrained")[1] if ax is None else ax


def panels_for(ax: Axes | None, n_panels: int, n_columns: int, width: float, height: float) -> list[Axes]:
    if ax is not None:
        if n_panels > 1:
            raise ValueError("`ax` has room for one panel. Choose one signal with `signals=`, or leave `ax` out.")
        return [ax]
    n_columns = min(n_panels, n_columns)
    n_rows = -(-n_panels // n_columns)
    figure = plt.figure(figsize=(width * n_columns, height * n_rows), layout="constrained")
    return [figure.add_subplot(n_rows, n_columns, i + 1) for i in range(n_panels)]


def stand_in(n_cells: int, embeddings: dict[str, Floats]) -> AnnData:
    """Give scanpy an object of its own, since plotting stores palettes and converts columns."""
    return AnnData(obs=pd.DataFrame(index=np.arange(n_cells).astype(str)), obsm=embeddings)


def standard_scores(stored: Stored, signals: Any, n_top_genes: int, key: str | None) -> pd.DataFrame:
    """Return named scores in standard deviations from the median cell, which for most programs is one without it."""
    table = get.scores(stored.adata, signals, n_top_genes=n_top_genes, gene_symbols=stored.gene_symbols, key=key)
    components = [component for signal in stored.signals(signals) for component in stored.components(signal)]
    return (table - table.median()) / stored.score_deviations[components]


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
