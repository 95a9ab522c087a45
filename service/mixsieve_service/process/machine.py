"""The cores, memory and open files that this process may use, inside a container or not."""

import math
import os
import resource
import sys
from contextlib import suppress
from pathlib import Path

import psutil

CONTROL_GROUP = Path("/sys/fs/cgroup")
OPEN_FILES = 10_240


def usable_cores() -> int:
    cores = os.cpu_count() or 1
    if sys.platform == "linux":
        cores = len(os.sched_getaffinity(0))
    match _control_group_limit("cpu.max"):
        case [quota, period]:
            return min(cores, math.ceil(quota / period))
        case _:
            return cores


def usable_memory() -> int:
    return min([psutil.virtual_memory().total, *_control_group_limit("memory.max")])


def allow_many_connections() -> None:
    """Each long poll holds a socket, and the usual soft limit is 256 or 1,024 open files."""
    soft, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
    wanted = OPEN_FILES if hard == resource.RLIM_INFINITY else min(hard, OPEN_FILES)
    if soft < wanted:
        with suppress(ValueError, OSError):
            resource.setrlimit(resource.RLIMIT_NOFILE, (wanted, hard))


def _control_group_limit(name: str) -> list[int]:
    """The numbers in a cgroup file; none if it is missing or says `max`."""
    try:
        return [int(word) for word in (CONTROL_GROUP / name).read_text().split()]
    except (OSError, ValueError):
        return []
