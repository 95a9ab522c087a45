"""Excel workbooks. Read them only inside the sandbox."""

import io
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Self
from zipfile import ZipFile

import fastexcel
import polars as pl

from mixsieve.errors import Notice, bad_option
from mixsieve_service.common.limits import Limits
from mixsieve_service.common.wording import listing, name_key, quoted, suggestion
from mixsieve_service.schemas.datasets import Reading, ReadOptions
from mixsieve_service.tables.formats.workbook_errors import rows_with_errors
from mixsieve_service.tables.grid import Grid, check_shape, check_text_size, no_rows
from mixsieve_service.tables.layout.footer import FOOT_ROWS, find_footer, footer_notice
from mixsieve_service.tables.layout.header import HEAD_ROWS, find_layout
from mixsieve_service.tables.layout.lines import Row, filled, has_number
from mixsieve_service.tables.layout.sections import (
    MOST_GAPS,
    WINDOW_ROWS,
    Section,
    end_of_table,
    find_sections,
)
from mixsieve_service.tables.layout.trimming import trim
from mixsieve_service.tables.sandbox import cap_memory
from mixsieve_service.tables.table import as_text

_MOST_SHEETS_TRIED = 20
# A cell takes some 25 bytes of XML, and is held as the reader's value, as text and as a number.
_MEMORY_PER_XML_BYTE = 10


def read_workbook(raw: bytes, options: ReadOptions, limits: Limits) -> Grid:
    archive = ZipFile(io.BytesIO(raw))
    cap_memory(_MEMORY_PER_XML_BYTE * sum(part.file_size for part in archive.infolist()), limits)
    workbook = _Workbook(raw, limits)
    name, text = _choose_sheet(workbook, options.sheet)
    # As booleans, text cells are null. Nothing else tells the number 1.5 from the text "1.5".
    numbers, flags = workbook.cells(name, "float"), workbook.cells(name, "boolean")
    columns = [_SheetColumn.of(*views) for views in zip(text, numbers, flags, strict=True)]
    grid = _find_table(columns, rows_with_errors(archive, name), options)
    grid.reading.sheet, grid.reading.sheets = name, list(workbook.reader.sheet_names)
    others = [other for other in workbook.reader.sheet_names if other != name]
    if others and options.sheet is None:
        message = f"Read the sheet {quoted(name)}. For {listing(others)}, set `sheet`."
        grid.notices.append(Notice("other_sheets", message))
    return grid


class _Workbook:
    def __init__(self, raw: bytes, limits: Limits) -> None:
        self.reader = fastexcel.read_excel(raw)
        self._raw = raw
        self._limits = limits

    def load(self, name: str, kind: fastexcel.DType) -> fastexcel.ExcelSheet:
        sheet = self.reader.load_sheet(name, header_row=None, skip_rows=0, dtypes=kind)
        check_shape(sheet.height - HEAD_ROWS, sheet.width, self._limits)
        return sheet

    def cells(self, name: str, kind: fastexcel.DType) -> pl.DataFrame:
        return self.load(name, kind).to_polars()

    def text(self, sheet: fastexcel.ExcelSheet) -> pl.DataFrame:
        try:
            text = sheet.to_polars()
        except BaseException as error:
            # Each Rust library has a PanicException of its own, which cannot be imported.
            if type(error).__name__ != "PanicException":
                raise
            text = self._text_with_serial_dates(sheet.name)
        check_text_size(text, self._limits)
        return text

    def _text_with_serial_dates(self, name: str) -> pl.DataFrame:
        """The reader panics on a date beyond any calendar. Without styles, a date is a number."""
        unstyled = _Workbook(self._raw.replace(b"xl/styles.xml", b"xl/unused.xml"), self._limits)
        views = unstyled.cells(name, "string"), unstyled.cells(name, "float")
        return pl.DataFrame(
            text.zip_with(serial.is_null() | number.is_not_null(), "<Date " + text + ">")
            for text, serial, number in zip(*views, self.cells(name, "float"), strict=True)
        )


@dataclass(frozen=True)
class _SheetColumn:
    """Each cell as text, and whether it is a true number."""

    text: pl.Series
    is_number: pl.Series

    @classmethod
    def of(cls, text: pl.Series, numbers: pl.Series, flags: pl.Series) -> Self:
        # The reader's own text for a number is rounded to nine decimals.
        is_number = flags.is_not_null() & text.cast(pl.Float64, strict=False).is_not_null()
        return cls(as_text(numbers).zip_with(is_number, text).alias(text.name), is_number)

    def head(self, rows: int) -> Self:
        return type(self)(self.text.head(rows), self.is_number.head(rows))

    def only_numbers_from(self, start: int) -> bool:
        return self.is_number[start:].sum() == self.text[start:].count()

    def written_with(self, decimal: str) -> pl.Series:
        """The text, with true numbers in the style of the typed ones."""
        return self.text.str.replace(".", decimal, literal=True).zip_with(self.is_number, self.text)


def _find_table(columns: list[_SheetColumn], error_rows: list[int], options: ReadOptions) -> Grid:
    skipped = options.skip_rows or 0
    frame = pl.DataFrame([each.text for each in columns])
    layout = find_layout(_head(frame[skipped:]), options)
    start = skipped + layout.start
    last = max(start, frame.height - FOOT_ROWS)
    last_rows = _rows(frame[last:])
    end = last + find_footer(_head(frame[start:]), last_rows)
    own = Section(skipped + layout.top, skipped + layout.top, "", filled(layout.names or []))
    next_table, notices = end_of_table(find_sections(_after_gaps(frame[:end])), own, options)
    if next_table is not None:
        grid = _find_table([each.head(next_table) for each in columns], error_rows, options)
        grid.notices += notices
        return grid

    columns = [each.head(end) for each in columns]
    kept = [
        (name, column)
        for name, column in zip(layout.names or [""] * len(columns), columns, strict=True)
        if name.strip() or column.text[start:].count()
    ]
    if not kept:
        raise no_rows()
    exact = [column.only_numbers_from(start) for _, column in kept]
    cells = [
        (column.text if is_exact else column.written_with(options.decimal or "."))[start:]
        for (_, column), is_exact in zip(kept, exact, strict=True)
    ]
    header = layout.names is not None
    reading = Reading(format="xlsx", header=header, skip_rows=skipped + layout.top)
    grid = Grid([name for name, _ in kept], cells, reading, layout.notices)
    grid.notices += footer_notice(last_rows[end - last :])
    trim(
        grid,
        layout,
        options,
        [row - start for row in error_rows if 0 <= row - start < len(cells[0])],
    )
    grid.columns = [
        text.cast(pl.Float64) if is_exact else text
        for text, is_exact in zip(grid.columns, exact, strict=True)
    ]
    return grid


def _after_gaps(frame: pl.DataFrame) -> Iterator[tuple[int, list[Row]]]:
    blank = frame.select(pl.all_horizontal(pl.all().is_null())).to_series()
    for top in (blank.shift(1, fill_value=True) & ~blank).arg_true().head(MOST_GAPS):
        yield top, _rows(frame.slice(top, WINDOW_ROWS))


def _head(frame: pl.DataFrame) -> list[Row]:
    return _rows(frame.head(HEAD_ROWS))


def _rows(frame: pl.DataFrame) -> list[Row]:
    return [[cell or "" for cell in row] for row in frame.rows()]


def _choose_sheet(workbook: _Workbook, wanted: str | None) -> tuple[str, pl.DataFrame]:
    """The named sheet, or else the first visible one with rows of numbers, with its text."""
    names = workbook.reader.sheet_names
    if wanted is not None:
        for name in names:
            if name_key(name) == name_key(wanted):
                return name, workbook.text(workbook.load(name, "string"))
        detail = f"There is no sheet {quoted(wanted)}. {suggestion(wanted, names)}"
        raise bad_option("read.sheet", detail)
    fallback = None
    for name in names[:_MOST_SHEETS_TRIED]:
        sheet = workbook.load(name, "string")
        if sheet.visible != "visible" or not sheet.width:
            continue
        text = workbook.text(sheet)
        rows = [row for row in _head(text) if any(row)]
        if sum(map(has_number, rows)) > max(1, len(rows) / 2):
            return name, text
        fallback = fallback or (name, text)
    if fallback is None:
        raise no_rows()
    return fallback
