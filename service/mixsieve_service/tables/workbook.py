"""Excel workbooks."""

from dataclasses import dataclass
from typing import Self

import fastexcel
import polars as pl

from mixsieve.errors import Notice, bad_option
from mixsieve_service.common.wording import listing, name_key, quoted, suggestion
from mixsieve_service.schemas.datasets import Reading, ReadOptions
from mixsieve_service.tables.cells import kind_of
from mixsieve_service.tables.grid import Grid, no_rows
from mixsieve_service.tables.layout import HEAD_ROWS, find_layout
from mixsieve_service.tables.table import as_text
from mixsieve_service.tables.trimming import trim
from mixsieve_service.tables.workbook_errors import rows_with_errors
from mixsieve_service.tables.workbook_size import damaged_workbook

_MOST_SHEETS_TRIED = 20
_OTHER_VIEWS: tuple[fastexcel.DType, ...] = ("float", "boolean")


def read_workbook(raw: bytes, options: ReadOptions) -> Grid:
    """Read a workbook whose size has been checked."""
    try:
        workbook = fastexcel.read_excel(raw)
        sheet = _choose_sheet(workbook, options.sheet)
        # As booleans, text cells are null. Nothing else tells the number 1.5 from the text "1.5".
        numbers, flags = (_load(workbook, sheet.name, kind).to_polars() for kind in _OTHER_VIEWS)
        text = sheet.to_polars()
    except (fastexcel.FastExcelError, pl.exceptions.PolarsError):
        raise damaged_workbook() from None

    columns = [_SheetColumn.of(*views) for views in zip(text, numbers, flags, strict=True)]
    grid = _find_table(columns, rows_with_errors(raw, sheet.name), options)
    grid.reading.sheet = sheet.name
    others = [name for name in workbook.sheet_names if name != sheet.name]
    if others and options.sheet is None:
        message = f"Read the sheet {quoted(sheet.name)}. For {listing(others)}, set `sheet`."
        grid.notices.append(Notice("other_sheets", message))
    return grid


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

    def only_numbers_from(self, start: int) -> bool:
        return self.is_number[start:].sum() == self.text[start:].count()

    def written_with(self, decimal: str) -> pl.Series:
        """The text, with true numbers in the style of the typed ones."""
        return self.text.str.replace(".", decimal, literal=True).zip_with(self.is_number, self.text)


def _find_table(columns: list[_SheetColumn], error_rows: list[int], options: ReadOptions) -> Grid:
    skipped = options.skip_rows or 0
    layout = find_layout(_head(pl.DataFrame([each.text[skipped:] for each in columns])), options)
    start = skipped + layout.start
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
    trim(grid, options, [row - start for row in error_rows if 0 <= row - start < len(cells[0])])
    grid.columns = [
        text.cast(pl.Float64) if is_exact else text
        for text, is_exact in zip(grid.columns, exact, strict=True)
    ]
    return grid


def _head(frame: pl.DataFrame) -> list[list[str]]:
    return [[cell or "" for cell in row] for row in frame.head(HEAD_ROWS).rows()]


def _load(
    workbook: fastexcel.ExcelReader, name: str, kind: fastexcel.DType = "string"
) -> fastexcel.ExcelSheet:
    return workbook.load_sheet(name, header_row=None, skip_rows=0, dtypes=kind)


def _choose_sheet(workbook: fastexcel.ExcelReader, wanted: str | None) -> fastexcel.ExcelSheet:
    """The named sheet, or else the first visible one with rows of numbers, past any cover."""
    if wanted is not None:
        for name in workbook.sheet_names:
            if name_key(name) == name_key(wanted):
                return _load(workbook, name)
        detail = f"There is no sheet {quoted(wanted)}. {suggestion(wanted, workbook.sheet_names)}"
        raise bad_option("read.sheet", detail)
    fallback = None
    for name in workbook.sheet_names[:_MOST_SHEETS_TRIED]:
        sheet = _load(workbook, name)
        if sheet.visible != "visible" or not sheet.width:
            continue
        rows = _head(sheet.to_polars())
        with_numbers = sum("number" in map(kind_of, row) for row in rows)
        if with_numbers > 1 and 2 * with_numbers > sum(map(any, rows)):
            return sheet
        fallback = fallback or sheet
    if fallback is None:
        raise no_rows()
    return fallback
