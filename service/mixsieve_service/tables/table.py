"""A table that keeps each cell as it was sent, and reads it as a number when asked."""

from dataclasses import dataclass, field, replace
from typing import Self

import orjson
import polars as pl

from mixsieve.core.arrays import Floats
from mixsieve.errors import InputError, Notice
from mixsieve_service.common.limits import MIB
from mixsieve_service.schemas.datasets import ColumnDescription, Reading, TableDescription
from mixsieve_service.schemas.results import ResultWarning
from mixsieve_service.tables.cells import Numbers, read_numbers

_FORMAT = b"mixsieve table 1\n"
_SAMPLE_ROWS = 1_000
_MOST_SPELLINGS = 0.125


@dataclass(frozen=True)
class Column:
    """`cells` holds text or numbers. `guess` is a warning for those who use the column.

    Where numbers stand in for text, `spellings` has the rows and texts that they do not give back.
    """

    description: ColumnDescription
    cells: pl.Series
    guess: Notice | None = None
    spellings: tuple[list[int], list[str | None]] | None = None

    @property
    def name(self) -> str:
        return self.description.name

    def text(self) -> pl.Series:
        """The cells exactly as they were sent."""
        text = as_text(self.cells)
        if not self.spellings:
            return text
        rows, spelled = self.spellings
        return text.scatter(rows, pl.Series(values=spelled, dtype=pl.String))

    def compacted(self, values: Floats) -> "Column":
        """The column as its `values` (n,), which are far cheaper to store and load than text.

        It stays as it is if they would often be written otherwise, as 1.50 is.
        """
        numbers = pl.Series(values=values)
        for rows in (slice(_SAMPLE_ROWS), slice(None)):
            differs = as_text(numbers[rows]).ne_missing(self.cells[rows])
            if differs.sum() > _MOST_SPELLINGS * len(differs):
                return self
        spellings = differs.arg_true().to_list(), self.cells.filter(differs).to_list()
        return replace(self, cells=numbers, spellings=spellings)


@dataclass(frozen=True)
class Table:
    """`count_doubts` holds, by column, a warning for those who use that column as counts."""

    columns: list[Column]
    reading: Reading
    notices: list[Notice] = field(default_factory=list)
    na: list[str] = field(default_factory=list)
    count_doubts: dict[str, Notice] = field(default_factory=dict)

    @property
    def shape(self) -> tuple[int, int]:
        return len(self.columns[0].cells), len(self.columns)

    def numbers(self, column: Column) -> Numbers:
        return read_numbers(column.cells, column.description.decimal or ".", self.na)

    def describe(self) -> TableDescription:
        guesses = [column.guess for column in self.columns if column.guess]
        return TableDescription(
            rows=self.shape[0],
            columns=[column.description for column in self.columns],
            read=self.reading,
            warnings=[ResultWarning(**vars(notice)) for notice in self.notices + guesses],
        )

    def to_bytes(self) -> bytes:
        """A line that names the format, a line of JSON, then the cells as an Arrow stream."""
        header = {
            "columns": [
                [each.description.model_dump(), each.guess, each.spellings] for each in self.columns
            ],
            "reading": self.reading.model_dump(),
            "notices": self.notices,
            "na": self.na,
            "count_doubts": self.count_doubts,
        }
        frame = pl.DataFrame({str(index): each.cells for index, each in enumerate(self.columns)})
        bulky = frame.estimated_size() > MIB
        cells = frame.write_ipc_stream(None, compression="lz4" if bulky else "uncompressed")
        return b"".join([_FORMAT, orjson.dumps(header), b"\n", cells.getbuffer()])

    @classmethod
    def from_bytes(cls, stored: bytes) -> Self:
        if not stored.startswith(_FORMAT):
            raise InputError(
                "unknown_stored_format",
                "The data was stored by a later release of mixsieve. Upload it again.",
            )
        end = stored.index(b"\n", len(_FORMAT))
        header = orjson.loads(stored[len(_FORMAT) : end])
        frame = pl.read_ipc_stream(stored[end + 1 :])
        columns = [
            Column(ColumnDescription(**description), cells, guess and Notice(**guess), spellings)
            for (description, guess, spellings), cells in zip(header["columns"], frame, strict=True)
        ]
        notices = [Notice(**notice) for notice in header["notices"]]
        doubts = {name: Notice(**each) for name, each in header.get("count_doubts", {}).items()}
        return cls(columns, Reading(**header["reading"]), notices, header["na"], doubts)


def as_text(cells: pl.Series) -> pl.Series:
    """Cells as labels. Text is untouched; a number that is whole has no decimal point."""
    if not cells.dtype.is_float():
        return cells.cast(pl.String)
    return cells.fill_nan(None).cast(pl.String).str.strip_suffix(".0")
