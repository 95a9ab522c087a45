"""Builds the rows table, as blocks of Arrow data that can be stored and streamed one by one."""

from collections.abc import Mapping
from functools import cache
from typing import Any

import numpy as np
import polars as pl
from numpy.typing import NDArray

from mixsieve.core.arrays import Indices
from mixsieve.posterior import STATUSES

ALL_STATUSES = (*STATUSES, "failed")
_BLOCK_CELLS = 2**19

RowColumns = Mapping[str, NDArray[Any]]


class MergedColumns:
    """Puts the groups' columns back in the order of the table."""

    def __init__(self, rows: int) -> None:
        self._rows = rows
        # A row stays dropped unless a group claims it.
        dropped = np.full(rows, ALL_STATUSES.index("dropped"), np.uint8)
        self.columns: dict[str, NDArray[Any]] = {"status": dropped}

    def add(self, rows: Indices, columns: RowColumns | None) -> None:
        """A group without columns has failed."""
        failed = {"status": np.array(ALL_STATUSES.index("failed"))}
        for name, values in (columns or failed).items():
            if name not in self.columns:
                absent = np.nan if values.dtype.kind == "f" else -1
                self.columns[name] = np.full(self._rows, absent)
            self.columns[name][rows] = values


def row_blocks(labels: Mapping[str, pl.Series], columns: RowColumns) -> list[bytes]:
    count = len(columns["status"])
    step = max(1, _BLOCK_CELLS // (len(labels) + len(columns)))
    blocks = []
    for start in range(0, count, step):
        stop = min(start + step, count)
        block = pl.DataFrame(
            [
                pl.Series("row", np.arange(start + 1, stop + 1, dtype=np.uint32)),
                *(text[start:stop].alias(role) for role, text in labels.items()),
                *(_series(name, values[start:stop]) for name, values in columns.items()),
            ]
        )
        blocks.append(block.write_ipc_stream(None, compression="lz4").getvalue())
    return blocks


@cache
def _statuses() -> pl.Series:
    return pl.Series("status", ALL_STATUSES, pl.Enum(ALL_STATUSES))


def _series(name: str, values: NDArray[Any]) -> pl.Series:
    """The library's NaN and −1 become nulls. Integers are narrow, to save room in the store."""
    if name == "status" and not values.any():
        return _statuses().new_from_index(0, len(values))
    if name == "status":
        return _statuses().gather(pl.Series(values=values.astype(np.uint32)))
    if values.dtype.kind == "f":
        return pl.Series(name, values, nan_to_null=True)
    indices = pl.Series(name, values.astype(np.int16 if values.max() < 2**15 else np.int32))
    absent = np.flatnonzero(values < 0)
    return indices.scatter(absent, None) if absent.size else indices
