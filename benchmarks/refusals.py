"""What it costs to refuse a small file that unpacks to a table past the default limits."""

import gzip
import os
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

from benchmarks.report import duration, hardware, print_table
from mixsieve_service.common.limits import MIB, Limits

_BLOCK_ROWS = 100_000


def write_gzipped(path: Path, rows: int, columns: int) -> None:
    line = b",".join([b"1.5"] * columns) + b"\n"
    blocks, rest = divmod(rows, _BLOCK_ROWS)
    header = ",".join(f"c{at}" for at in range(columns)).encode() + b"\n"
    members = gzip.compress(header), gzip.compress(line * _BLOCK_ROWS), gzip.compress(line * rest)
    path.write_bytes(members[0] + members[1] * blocks + members[2])


def describe(path: Path) -> tuple[str, str, str]:
    """The CPU time, peak memory and last word of `mixsieve describe`, start-up included."""
    command = [sys.executable, "-m", "mixsieve_service", "describe", str(path)]
    with subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE) as process:
        said = process.stderr.read() if process.stderr else b""
        _, _, usage = os.wait4(process.pid, 0)
    peak = usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024)
    answer = said.decode().split()[-1].rstrip(".") if said else "read"
    return duration(usage.ru_utime + usage.ru_stime), f"{peak / MIB:,.0f} MiB", answer


def measurements(path: Path) -> Iterator[tuple[str, ...]]:
    limits = Limits()
    shapes = {
        "Ten rows, for comparison": (10, 10),
        "One row past MAX_CELLS": (limits.max_cells // 10 + 1, 10),
        "One row past MAX_ROWS": (limits.max_rows + 1, 1),
        "Past MAX_UNPACKED_BYTES": (limits.max_unpacked_bytes // 400 + 1, 100),
    }
    for name, (rows, columns) in shapes.items():
        write_gzipped(path, rows, columns)
        yield name, *describe(path)


def main() -> None:
    print(hardware(), end="\n\n")
    with tempfile.TemporaryDirectory() as folder:
        rows = measurements(Path(folder) / "table.csv.gz")
        print_table("Refusing gzipped CSV", ["File", "CPU time", "Peak memory", "Answer"], rows)


if __name__ == "__main__":
    main()
