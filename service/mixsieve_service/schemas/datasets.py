"""How to read a file, and how it was read."""

import codecs
from datetime import datetime
from typing import Annotated, Literal

from pydantic import BaseModel, ConfigDict, Field, field_validator

from mixsieve_service.schemas.base import Strict
from mixsieve_service.schemas.results import ResultWarning

DecimalMark = Literal[".", ","]
ColumnType = Literal["number", "mixed", "row_number", "text", "empty"]
FileFormat = Literal["text", "json", "jsonl", "xlsx", "parquet", "npy", "inline"]


class ReadOptions(Strict):
    """Settles what would otherwise be told from the file's content."""

    # These also arrive as query parameters, where every value is text.
    model_config = ConfigDict(strict=False)

    separator: Literal[",", ";", "|", "tab", "whitespace"] | None = Field(
        default=None, description="What separates the fields of a text file"
    )
    decimal: DecimalMark | None = Field(
        default=None, description="The decimal mark; the other one then groups thousands"
    )
    encoding: str | None = Field(
        default=None, max_length=40, description="The text encoding, such as `cp1252`"
    )
    header: bool | None = Field(default=None, description="Whether the table starts with names")
    skip_rows: int | None = Field(
        default=None, ge=0, le=10_000, description="Lines above the table, blank ones included"
    )
    keep_blank_rows: bool | None = Field(
        default=None, description="Whether a blank row among the data is a row of missing values"
    )
    sheet: str | None = Field(default=None, max_length=100, description="A worksheet's name")
    na: list[Annotated[str, Field(max_length=100)]] = Field(
        default=[], max_length=20, description="More markers of a missing number, such as `-999`"
    )

    @field_validator("encoding")
    @classmethod
    def _known_encoding(cls, name: str | None) -> str | None:
        if name is None:
            return None
        try:
            canonical = codecs.lookup(name).name
            "a".encode(canonical)
        except (LookupError, ValueError):
            canonical = None
        # Python also lists escape schemes as encodings, and some of them take quadratic time.
        if canonical is None or canonical in ("punycode", "idna") or "escape" in canonical:
            raise ValueError("Unknown text encoding. Give one such as utf-8, utf-16 or cp1252")
        return canonical


class Reading(BaseModel):
    """How the file was read. What does not apply to its format is null."""

    format: FileFormat
    compression: Literal["gzip", "zip"] | None = None
    encoding: str | None = None
    separator: str | None = None
    header: bool | None = None
    skip_rows: int | None = Field(default=None, description="Lines above the table")
    blank_rows: int = Field(default=0, description="Blank and comment lines inside the table")
    sheet: str | None = None
    sheets: list[str] | None = Field(default=None, description="All of a workbook's sheets")


class BadCell(BaseModel):
    row: int
    text: str


class ColumnDescription(BaseModel):
    name: str
    type: ColumnType = Field(
        description="`mixed` is numbers with cells that are not; `row_number` is fitted only "
        "when named"
    )
    missing: int = Field(default=0, description="Cells that are empty or marked as missing")
    decimal: DecimalMark | None = Field(
        default=None, description="Null for text, and where the file leaves it open"
    )
    minimum: float | None = None
    maximum: float | None = None
    bad_cells: list[BadCell] = Field(default=[], description="The first few, in a `mixed` column")
    preview: list[str | None] = Field(default=[], description="The first few cells, as sent")


class TableDescription(BaseModel):
    rows: int
    columns: list[ColumnDescription]
    read: Reading
    warnings: list[ResultWarning]


class Dataset(TableDescription):
    """An uploaded table, which any number of jobs can use."""

    id: str
    name: str | None = Field(default=None, description="The file's, if it was sent in a form")
    created_at: datetime
    expires_at: datetime


class DatasetList(BaseModel):
    datasets: list[Dataset] = Field(description="Newest first")
    next_cursor: str | None = Field(description="Pass as `cursor` for the next page")
