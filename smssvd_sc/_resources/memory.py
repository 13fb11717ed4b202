"""Refuse work that cannot fit, before it starts."""

import os
import sys

import psutil

from . import cgroups

_OVERRIDE = "SMSSVD_FREE_GB"


def require_memory(n_bytes: float, purpose: str, advice: str) -> None:
    available = _available_bytes()
    if n_bytes > available:
        raise MemoryError(
            f"{purpose} needs about {n_bytes / 1e9:.2f} GB of memory, and {available / 1e9:.2f} GB is free. {advice} "
            f"If more is free, say how much in the environment variable {_OVERRIDE}."
        )


def _available_bytes() -> float:
    if stated := os.environ.get(_OVERRIDE):
        try:
            return 1e9 * float(stated)
        except ValueError:
            raise ValueError(f"{_OVERRIDE} is {stated!r}. Set it to a number of gigabytes, or to inf.") from None
    capacity = [psutil.virtual_memory().available]
    if sys.platform == "linux":
        process = psutil.Process()
        used = process.memory_info()
        address_space, _ = process.rlimit(psutil.RLIMIT_AS)
        if address_space != psutil.RLIM_INFINITY:
            capacity.append(address_space - used.vms)
        # The kernel drops the pages of a mapped file when it needs room.
        capacity += [limit - (used.rss - used.shared) for limit in cgroups.memory_limits()]
    return max(0, min(capacity))
