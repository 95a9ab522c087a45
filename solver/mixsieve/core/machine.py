"""The cores and memory that this process may use: in a container, a systemd unit, or neither."""

import math
import os
import sys
from collections.abc import Iterator
from contextlib import suppress
from functools import cache
from pathlib import Path


def usable_cores() -> int:
    cores = len(os.sched_getaffinity(0)) if sys.platform == "linux" else os.cpu_count() or 1
    return math.ceil(min(cores, cpu_quota()))


def usable_memory() -> int:
    return int(min(os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES"), memory_quota()))


@cache
def cpu_quota(root: Path = Path("/")) -> float:
    """The cores that the control groups allow, which may be infinite."""
    quotas = [math.inf]
    for group in _control_groups(root, "cpu"):
        match _numbers(group, "cpu.max", "cpu.cfs_quota_us", "cpu.cfs_period_us"):
            case [quota, period] if quota > 0:
                quotas.append(quota / period)
    return min(quotas)


def memory_quota(root: Path = Path("/")) -> float:
    groups = _control_groups(root, "memory")
    limits = [_numbers(group, "memory.max", "memory.limit_in_bytes") for group in groups]
    return min((own[0] for own in limits if own), default=math.inf)


def _control_groups(root: Path, controller: str) -> Iterator[Path]:
    """The folders of this process's group and of all above it, since any of them may limit it."""
    with suppress(OSError):
        for line in (root / "proc/self/cgroup").read_text().splitlines():
            # Version 2 has one hierarchy, which names no controllers.
            _, controllers, own = line.split(":", 2)
            if not controllers or controller in controllers.split(","):
                group = Path(own.lstrip("/"))
                for folder in (group, *group.parents):
                    yield root / "sys/fs/cgroup" / controllers / folder


def _numbers(group: Path, *files: str) -> list[int]:
    """The numbers in those of the files that exist and do not say `max`."""
    numbers = []
    for name in files:
        with suppress(OSError, ValueError):
            numbers += [int(word) for word in (group / name).read_text().split()]
    return numbers
