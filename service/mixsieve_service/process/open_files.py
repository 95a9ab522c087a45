"""Raises this process's limit on open files."""

import resource
from contextlib import suppress

OPEN_FILES = 10_240


def allow_many_connections() -> None:
    """Each long poll holds a socket, and the usual soft limit is 256 or 1,024 open files."""
    soft, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
    wanted = OPEN_FILES if hard == resource.RLIM_INFINITY else min(hard, OPEN_FILES)
    if soft < wanted:
        with suppress(ValueError, OSError):
            resource.setrlimit(resource.RLIMIT_NOFILE, (wanted, hard))
