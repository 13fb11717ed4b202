"""Bringing a summary of any earlier format to today's. No other module knows of versions."""

from dataclasses import asdict
from typing import Any

import numpy as np
from scipy.spatial.distance import cdist

from .._result.clusters import Clusters

FORMAT_VERSION = 7
# The first format that stored each of these. Anything else that a format lacks is a field that is None.
_STORED_SINCE = {"effects": 2, "programs": 3, "amounts": 4, "given_tissues": 7}
_EQUAL_TOTALS = 0.01


class IncompleteResultError(KeyError, ValueError):
    """A step needs something that the stored result does not have."""

    def __init__(self, what: str) -> None:
        super().__init__(
            f"This result lacks {what}: an earlier release stored it, or that was removed since. Run `tl.smssvd` again."
        )

    def __str__(self) -> str:
        return str(self.args[0])  # a KeyError would quote it


def upgrade(summary: dict[str, Any]) -> dict[str, Any]:
    version = int(summary["format_version"])
    if version > FORMAT_VERSION:
        raise ValueError(f"This result has format version {version}. Upgrade smssvd_sc to read it.")
    if version == FORMAT_VERSION:
        return summary
    zeros = np.zeros(len(summary["component_signal"]))
    # Before format 3, plots measured the scores from the run's mean, and only batches had clusters.
    defaults: dict[str, Any] = {"score_levels": dict.fromkeys(("mean", "median", "kurtosis"), zeros)}
    if "landmarks" in summary:
        defaults["clusters"] = _clusters_around(summary["landmarks"])
    for base, name in ((2.0, "cell_total_log2"), (np.e, "cell_total")):
        log_total, spread = summary.get(name, (np.nan, np.nan))
        if spread < _EQUAL_TOTALS and summary["params"].get("noise_weights") == "trend":
            defaults["preparation"] = {"base": base, "total": np.expm1(log_total), "spread": spread}
    lacks = [name for name, since in _STORED_SINCE.items() if version < since]
    return {**defaults, **summary, "lacks": lacks, "format_version": FORMAT_VERSION}


def _clusters_around(centres: Any) -> dict[str, Any]:
    """Take the distance to the nearest other centre for a cluster's radius."""
    radii = np.sort(cdist(centres, centres, "sqeuclidean"), axis=1)[:, min(1, len(centres) - 1)]
    ones = np.ones(centres.shape[1])
    return asdict(Clusters(centres, np.ones(len(centres), int), radii, np.median(radii), noise=0 * ones, scale=ones))
