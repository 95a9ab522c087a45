"""Names a grid's columns, and tells numbers from labels."""

import re

import numpy as np
import polars as pl

from mixsieve.core.arrays import Floats
from mixsieve.errors import Notice
from mixsieve_service.common.wording import censoring_advice, counted, listing, quoted
from mixsieve_service.schemas.datasets import BadCell, ColumnDescription, ColumnType, ReadOptions
from mixsieve_service.tables.cells import Numbers, is_censored
from mixsieve_service.tables.columns.decimals import Decision, decide_decimals
from mixsieve_service.tables.columns.plates import plate_notices
from mixsieve_service.tables.grid import Grid, no_rows, unreadable
from mixsieve_service.tables.layout.summaries import unlabelled_total
from mixsieve_service.tables.table import Column, Table, as_text

ROW_NAME = "row_name"
_PREVIEW_ROWS = 5
_PREVIEW_LENGTH = 100
_LONGEST_NAME = 500
_FEWEST_ROWS_COMPACTED = 10_000

# What R, pandas, databases and people call a column that only tells rows apart.
_INDEX_NAME = re.compile(
    r"row[ _.]?(names?|num|number|no)?|index|idx|obs|no\.?|nr\.?|#|\.\.\.1|x\.\d"
    r"|unnamed: \d+(\.\d+)?|level_\d+|__index_level_\d+__",
    re.IGNORECASE,
)
_ID_NAME = re.compile(r"(?i:(.*[ _.-])?id)|.*[a-z]I[Dd]")


def build_table(grid: Grid, options: ReadOptions) -> Table:
    kept = [
        (name.strip(), cells)
        for name, cells in zip(grid.names, grid.columns, strict=True)
        if name.strip() or cells.null_count() < len(cells)
    ]
    if not kept or not len(kept[0][1]):
        raise no_rows()
    names, notices = _distinct_names([name for name, _ in kept])
    all_cells = [cells for _, cells in kept]
    decisions = decide_decimals(all_cells, grid.reading, options)
    columns = [_column(*each, options.na) for each in zip(names, all_cells, decisions, strict=True)]
    doubts = {
        name: notice
        for name, decision in zip(names, decisions, strict=True)
        if (notice := _ambiguity(name, decision.if_counts))
    }
    notices = grid.notices + notices + plate_notices(columns)
    return Table(columns, grid.reading, notices, options.na, doubts)


def _distinct_names(given: list[str]) -> tuple[list[str], list[Notice]]:
    if max(map(len, given)) > _LONGEST_NAME:
        raise unreadable(
            f"A column's name is longer than {_LONGEST_NAME} characters. Shorten it, or, if that "
            "line is not the header, set `separator` or `skip_rows`."
        )
    reserved = set(given)
    names: dict[str, None] = {}
    renamed = []
    for position, name in enumerate(given, 1):
        stem = name or (ROW_NAME if position == 1 and any(given) else f"x{position}")
        unique, copy = stem, 1
        while unique in names or (unique != name and unique in reserved):
            copy += 1
            unique = f"{stem}_{copy}"
        names[unique] = None
        if name and unique != name:
            renamed.append(unique)
    message = f"Some columns share a name. The later ones are called {listing(renamed)}."
    return list(names), [Notice("duplicate_columns", message)] if renamed else []


def _column(name: str, cells: pl.Series, decision: Decision, na: list[str]) -> Column:
    numbers = decision.numbers
    kind = _type_of(name, cells, numbers)
    preview = as_text(cells.head(_PREVIEW_ROWS)).to_list()
    description = ColumnDescription(
        name=name, type=kind, preview=[text and text[:_PREVIEW_LENGTH] for text in preview]
    )
    if kind == "text":
        # Among labels, NA is a label like any other.
        description.missing = cells.null_count()
    else:
        description.missing = int((~numbers.present & ~numbers.bad).sum())
        description.bad_cells = [
            BadCell(row=int(row) + 1, text=cells[int(row)][:_PREVIEW_LENGTH])
            for row in np.flatnonzero(numbers.bad)[:_PREVIEW_ROWS]
        ]
    finite = numbers.values[np.isfinite(numbers.values)]
    if finite.size:
        description.decimal = decision.mark
        if decision.mark and kind != "text":
            description.minimum, description.maximum = float(finite.min()), float(finite.max())
    notice = _ambiguity(name, decision.guess)
    if notice is None and kind == "number":
        notice = _censored_as_missing(name, cells, na) or unlabelled_total(name, numbers.values)
    column = Column(description, cells, notice)
    is_bulky = cells.dtype == pl.String and len(cells) >= _FEWEST_ROWS_COMPACTED
    return column.compacted(numbers.values) if is_bulky and not numbers.bad.any() else column


def _ambiguity(name: str, doubt: str | None) -> Notice | None:
    return Notice("ambiguous_number", f"Column {quoted(name)}: {doubt}") if doubt else None


def _censored_as_missing(name: str, cells: pl.Series, na: list[str]) -> Notice | None:
    markers = [marker.strip().lower() for marker in na if is_censored(marker)]
    if not markers or cells.dtype != pl.String:
        return None
    found = cells.filter(cells.str.strip_chars().str.to_lowercase().is_in(markers))
    if found.is_empty():
        return None
    message = (
        f"Column {quoted(name)}: `na` makes {counted(len(found), 'censored cell')} missing, such "
        f"as {quoted(found[0])}. {censoring_advice('the true values')}"
    )
    return Notice("censored_as_missing", message)


def _type_of(name: str, cells: pl.Series, numbers: Numbers) -> ColumnType:
    present, bad, almost = (int(m.sum()) for m in (numbers.present, numbers.bad, numbers.almost))
    if not present and not bad:
        return "empty"
    if bad and 2 * (present + almost) < present + bad:
        return "text"
    if name == ROW_NAME or _ID_NAME.fullmatch(name) or _holds_codes(cells, numbers):
        return "text" if bad else "row_number"
    if bad:
        return "mixed"
    return "row_number" if _counts_rows(name, numbers.values) else "number"


def _holds_codes(cells: pl.Series, numbers: Numbers) -> bool:
    """Leading zeros, as in 007 or a postal code, mark a label."""
    values = numbers.values[numbers.present]
    if cells.dtype != pl.String or not values.size or (values != np.round(values)).any():
        return False
    padded = int(cells.str.contains("^0[0-9]+$").sum())
    return padded > 0 and (2 * padded >= len(values) or cells.str.len_bytes().n_unique() == 1)


def _counts_rows(name: str, values: Floats) -> bool:
    if not (np.isfinite(values).all() and (values == np.round(values)).all()):
        return False
    if _INDEX_NAME.fullmatch(name) and len(np.unique(values)) == len(values):
        return True
    # A short run could be data, unless it starts where counting does.
    long_enough = len(values) >= (3 if values[0] in (0, 1) else 10)
    return long_enough and bool((values[1:] == values[:-1] + 1).all())
