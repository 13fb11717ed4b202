"""Splitting values into a low and a high group."""

import numpy as np

from .._types import Floats


def split_shares(ranked: Floats) -> tuple[Floats, Floats]:
    """For each cut in the given order, return the share of values before it, and of variance between its sides."""
    below = np.arange(1, len(ranked)) / len(ranked)
    difference = np.cumsum(ranked - ranked.mean())[:-1] / len(ranked)
    return below, np.square(difference) / (below * (1 - below)) / (ranked.var() or 1)
