"""The per-cell values that plots show: programs' activities, or signals' scores on a common scale."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from .. import _store, get
from .._result.programs import ACTIVE

_ACTIVE_DEVIATIONS = 1.5


@dataclass(frozen=True)
class Values:
    """Cells x named columns. A cell is active above a column's `origin` plus its `cutoff`."""

    table: pd.DataFrame
    origin: Any
    cutoff: Any
    are_programs: bool
    left_out: str = ""


def values_to_show(
    stored: _store.Stored, signals: Any, programs: Any, n_top_genes: int, most: int | None = None
) -> Values:
    """Take the first `most`, unless the user chose some."""
    adata = stored.adata
    options: dict[str, Any] = {"n_top_genes": n_top_genes, "gene_symbols": stored.gene_symbols, "key": stored.key}
    if _store.wants_programs(signals, programs):
        chosen = _store.StoredPrograms(stored).chosen(programs)
        if not chosen:
            raise ValueError("Nothing in this result stands out from noise, so it has no programs to show.")
        shown = chosen[:most] if programs is True else chosen
        return Values(get.activity(adata, shown, **options), 0, ACTIVE, True, _left_out(shown, len(chosen), "programs"))

    chosen = _store.chosen_signals(stored, None)[:most] if signals is None else _store.chosen_signals(stored, signals)
    table, components = get.scores(adata, chosen, **options), [c for s in chosen for c in stored.result.components(s)]
    deviation = stored.result.score_deviations[components]
    mean, median, kurtosis = (stored.result.score_levels[name][components] for name in ("mean", "median", "kurtosis"))
    # Two large groups have a kurtosis below a Gaussian's, and are split at the mean.
    origin, cutoff = (mean - median) / deviation, _ACTIVE_DEVIATIONS * np.clip(kurtosis + 1, 0, 1)
    left_out = _left_out(chosen, len(stored.result.signals), "signals") if signals is None else ""
    return Values((table - median) / deviation, origin, cutoff, False, left_out)


def _left_out(shown: list[int], n_all: int, kind: str) -> str:
    return f"The first {len(shown)} of {n_all} {kind}. Choose others with `{kind}`." if len(shown) < n_all else ""
