"""The limits that the machine, a container or a scheduler sets, and refusing work that cannot fit before it starts."""

import os
import sys
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path, PurePosixPath

import psutil

_OVERRIDE = "SMSSVD_FREE_GB"
_OWN_CGROUPS, _CGROUP_ROOT = Path("/proc/self/cgroup"), Path("/sys/fs/cgroup")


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
        capacity += [limit - (used.rss - used.shared) for limit in memory_limits()]
    return max(0, min(capacity))


def memory_limits() -> Iterator[int]:
    for folder, file in _places("memory", "memory.max", "memory.limit_in_bytes"):
        with suppress(OSError, ValueError):  # no such controller, or "max"
            yield int((folder / file).read_text())


def cpu_quotas() -> Iterator[float]:
    """Yield limits in cores."""
    for folder, file in _places("cpu", "cpu.max", "cpu.cfs_quota_us"):
        with suppress(OSError, ValueError):
            quota, *period = map(int, (folder / file).read_text().split())
            if quota > 0:
                yield quota / (period[0] if period else int((folder / "cpu.cfs_period_us").read_text()))


def _places(controller: str, file_of_version_2: str, file_of_version_1: str) -> Iterator[tuple[Path, str]]:
    """Yield this process's group and those above it: Slurm sets its limits on the job, not the task."""
    groups = {"": "/", controller: "/"}  # version 2 has one hierarchy, without a name
    with suppress(OSError, ValueError):
        for line in _OWN_CGROUPS.read_text().splitlines():
            _, controllers, path = line.split(":", 2)
            groups |= dict.fromkeys(controllers.split(","), path)
    for hierarchy, file in (("", file_of_version_2), (controller, file_of_version_1)):
        group = PurePosixPath(groups[hierarchy].lstrip("/"))
        yield from ((_CGROUP_ROOT / hierarchy / folder, file) for folder in (group, *group.parents))
