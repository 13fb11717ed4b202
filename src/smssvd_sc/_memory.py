"""Refuse work that cannot fit, before it starts."""

import sys
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path, PurePosixPath

import psutil

_OWN_CGROUPS, _CGROUP_ROOT = Path("/proc/self/cgroup"), Path("/sys/fs/cgroup")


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
        room += [limit - used.rss for limit in _cgroup_limits()]
    return max(0, min(room))


def _cgroup_limits() -> Iterator[int]:
    """Yield the limits of this process's group and of those above it: Slurm sets its own on the job, not the task."""
    groups = {"": "/", "memory": "/"}  # by controller; version 2 has one hierarchy, without a name
    with suppress(OSError, ValueError):
        for line in _OWN_CGROUPS.read_text().splitlines():
            _, controllers, path = line.split(":", 2)
            groups |= dict.fromkeys(controllers.split(","), path)
    for controller, file in (("", "memory.max"), ("memory", "memory.limit_in_bytes")):
        group = PurePosixPath(groups[controller].lstrip("/"))
        for folder in (group, *group.parents):
            with suppress(OSError, ValueError):  # no such controller, or "max"
                yield int((_CGROUP_ROOT / controller / folder / file).read_text())
