"""Excel workbooks."""

import fastexcel
import polars as pl

from mixsieve.errors import Notice, bad_option
from mixsieve_service.schemas.datasets import Reading, ReadOptions
from mixsieve_service.tables.cells import kind_of
from mixsieve_service.tables.columns import name_key
from mixsieve_service.tables.grid import Grid, no_rows, unreadable
from mixsieve_service.tables.layout import HEAD_ROWS, find_layout
from mixsieve_service.tables.table import as_text
from mixsieve_service.tables.trimming import trim
from mixsieve_service.wording import listing, quoted, suggestion

_MOST_SHEETS_TRIED = 20


def read_workbook(raw: bytes, options: ReadOptions) -> Grid:
    """Read a workbook whose size has been checked."""
    try:
        workbook = fastexcel.read_excel(raw)
        sheet = _choose_sheet(workbook, options.sheet)
        frame = _exact_text(workbook, sheet, options)
    except (fastexcel.FastExcelError, pl.exceptions.PolarsError):
        raise unreadable("The workbook is damaged. Open it and save it again.") from None

    frame = frame.slice(options.skip_rows or 0)
    layout = find_layout(_head(frame), options)
    reading = Reading(
        format="xlsx",
        sheet=sheet.name,
        header=layout.names is not None,
        skip_rows=(options.skip_rows or 0) + layout.top,
    )
    named = [
        (name, cells)
        for name, cells in zip(
            layout.names or [""] * frame.width, frame.slice(layout.start), strict=True
        )
        if name.strip() or cells.null_count() < len(cells)
    ]
    if not named:
        raise no_rows()
    grid = Grid([name for name, _ in named], [cells for _, cells in named], reading, layout.notices)
    trim(grid)
    others = [name for name in workbook.sheet_names if name != sheet.name]
    if others and options.sheet is None:
        message = f"Read the sheet {quoted(sheet.name)}. For {listing(others)}, set `sheet`."
        grid.notices.append(Notice("other_sheets", message))
    return grid


def _head(frame: pl.DataFrame) -> list[list[str]]:
    return [[cell or "" for cell in row] for row in frame.head(HEAD_ROWS).rows()]


def _load_text(workbook: fastexcel.ExcelReader, name: str) -> fastexcel.ExcelSheet:
    return workbook.load_sheet(name, header_row=None, skip_rows=0, dtypes="string")


def _choose_sheet(workbook: fastexcel.ExcelReader, wanted: str | None) -> fastexcel.ExcelSheet:
    """The named sheet, or else the first visible one with rows of numbers, past any cover."""
    if wanted is not None:
        for name in workbook.sheet_names:
            if name_key(name) == name_key(wanted):
                return _load_text(workbook, name)
        detail = f"There is no sheet {quoted(wanted)}. {suggestion(wanted, workbook.sheet_names)}"
        raise bad_option("read.sheet", detail)
    fallback = None
    for name in workbook.sheet_names[:_MOST_SHEETS_TRIED]:
        sheet = _load_text(workbook, name)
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


def _exact_text(
    workbook: fastexcel.ExcelReader, sheet: fastexcel.ExcelSheet, options: ReadOptions
) -> pl.DataFrame:
    """Each cell as text. Read as text alone, a number would be rounded to nine decimals."""
    numbers = workbook.load_sheet(sheet.name, header_row=None, skip_rows=0, dtypes="float")
    columns = []
    for text, number in zip(sheet.to_polars(), numbers.to_polars(), strict=True):
        rounded = (text.cast(pl.Float64, strict=False) != number).fill_null(False)
        exact = as_text(number).zip_with(rounded, text)
        if options.decimal == ",":
            # The option is about typed text, so true numbers are written to match it.
            exact = exact.str.replace(".", ",", literal=True).zip_with(number.is_not_null(), exact)
        columns.append(exact.alias(text.name))
    return pl.DataFrame(columns)
