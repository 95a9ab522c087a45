"""What every format's reader hands over."""

from collections.abc import Iterable
from dataclasses import dataclass, field

import polars as pl

from mixsieve.errors import Fault, InputError, Notice
from mixsieve_service.common.limits import Limits
from mixsieve_service.schemas.datasets import Reading

# A cell is held as stored, as text and as a number.
BYTES_PER_CELL = 48


@dataclass
class Grid:
    """Columns of equal length. A name is empty if the file gives none."""

    names: list[str]
    columns: list[pl.Series]
    reading: Reading
    notices: list[Notice] = field(default_factory=list)

    def filled_cells(self, row: int) -> list[str]:
        """Of a grid whose columns are all text."""
        return [text for cells in self.columns if (text := (cells[row] or "").strip())]


def check_shape(rows: int, columns: int, limits: Limits) -> None:
    limits.check("max_columns", columns)
    limits.check("max_rows", rows)
    limits.check("max_cells", rows * columns)
    limits.check("max_memory_bytes", BYTES_PER_CELL * rows * columns)


def check_text_size(columns: Iterable[pl.Series], limits: Limits) -> None:
    """A dictionary lets one long text stand for millions, until the table is stored."""
    texts = (cells for cells in columns if cells.dtype == pl.String)
    size = sum(int(cells.str.len_bytes().cast(pl.Int64).sum()) for cells in texts)
    limits.check("max_unpacked_bytes", size)


def unreadable(detail: str, row: int | None = None) -> InputError:
    return InputError("unreadable_file", detail, [Fault(detail, row=row)] if row else ())


def no_rows() -> InputError:
    return InputError("empty_table", "There are no rows of data. Check that the export worked.")
