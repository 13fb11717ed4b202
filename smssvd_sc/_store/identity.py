"""What tells one run from another. Programs are numbered anew by each, so their cells and tables must not be mixed."""

from hashlib import blake2b

import numpy as np
import pandas as pd

from .._core.output.result import Decomposition


def run_id(result: Decomposition) -> str:
    """Give equal results the same identity. The prefix keeps spreadsheets from taking it for a number."""
    arrays = [result.projection, result.scores[:100]]
    if result.programs is not None:
        arrays += [result.programs.weights, result.programs.baseline]
    digest = blake2b(digest_size=6)
    for values in arrays:
        digest.update(values.tobytes())
    return f"run-{digest.hexdigest()}"


def run_column(run: str | None, n_cells: int) -> pd.Categorical | None:
    return None if run is None else pd.Categorical.from_codes(np.zeros(n_cells, np.int8), pd.Index([run], dtype=object))
