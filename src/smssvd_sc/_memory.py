"""Refuse work that cannot fit, before it starts."""

import sys
from pathlib import Path

import psutil

_CGROUP_LIMITS = ("/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes")


def require_memory(n_bytes: float, purpose: str, cure: str) -> None:
    available = _available_bytes()
    if n_bytes > available:
        msg = f"{purpose} needs about {n_bytes / 1e9:.2f} GB of memory, and {available / 1e9:.2f} GB is free. {cure}"
        raise MemoryError(msg)


def _available_bytes() -> int:
    room = [psutil.virtual_memory().available]
    if sys.platform == "linux":
        process = psutil.Process()
        used = process.memory_info()
        address_space, _ = process.rlimit(psutil.RLIMIT_AS)
        if address_space != psutil.RLIM_INFINITY:
            room.append(address_space - used.vms)
        room += [limit - used.rss for limit in _container_limits()]
    return max(0, min(room))


def _container_limits() -> list[int]:
    limits = []
    for path in _CGROUP_LIMITS:
        try:
            limits.append(int(Path(path).read_text()))
        except (OSError, ValueError):  # no such controller, or "max"
            continue
    return limits
