"""Tells a file's format from its bytes, and hands it to that format's reader."""

import io
import re
from codecs import BOM_UTF8
from functools import partial
from typing import IO, Any

from mixsieve.errors import InputError, bad_option
from mixsieve_service.common.limits import MIB, LimitError, Limits
from mixsieve_service.schemas.datasets import ReadOptions
from mixsieve_service.tables.columns import build_table
from mixsieve_service.tables.formats.archives import (
    GZIP_MAGIC,
    ZIP_MAGIC,
    gunzip,
    only_file,
    open_zip,
)
from mixsieve_service.tables.formats.decoding import to_utf8
from mixsieve_service.tables.formats.delimited import check_line_count, count_lines, read_delimited
from mixsieve_service.tables.formats.json_tables import grid_from_json, read_json
from mixsieve_service.tables.formats.npy import NPY_MAGIC, read_npy
from mixsieve_service.tables.formats.parquet import PARQUET_MAGIC, read_parquet
from mixsieve_service.tables.formats.signatures import TWICE, refuse_other_formats
from mixsieve_service.tables.formats.workbook import read_workbook
from mixsieve_service.tables.formats.workbook_errors import WORKBOOK_PART
from mixsieve_service.tables.grid import Grid, check_shape, unreadable
from mixsieve_service.tables.sandbox import read_in_sandbox
from mixsieve_service.tables.table import Table

# Smaller text is cheap to parse, and is held to the limits by its exact rows.
_SURVEYED_BYTES = 4 * MIB
_FAILED_WORKBOOK = (
    "The workbook is damaged, or takes far too much memory or time for its size. Delete any stray "
    "cells far from the table and save it again, or save the sheet as CSV."
)
_FAILED_PARQUET = (
    "The Parquet file is cut short or damaged, or takes far too much memory or time for its size. "
    "Write it again, with only the columns that you need."
)
# A header may also start with a bracket, as in `[mg/l],dose`.
_JSON_START = re.compile(
    rb"""\s*+(?:(?://|/\*|\#).*+\s*+){0,20}
    (?:\{\s*["'}/] | \[\s*(?:[-\d"'\[\]{/]|null|true|false|NaN|Infinity))""",
    re.VERBOSE,
)
_CODE_FENCE = re.compile(rb"\s*```\w*\r?\n(.*)```\s*", re.DOTALL)

_OPTIONS_OF_FORMAT = {
    "text": {"separator", "encoding", "header", "skip_rows", "keep_blank_rows"},
    "xlsx": {"sheet", "header", "skip_rows", "keep_blank_rows"},
    "json": {"encoding"},
    "jsonl": {"encoding"},
}


def read_table(raw: bytes, options: ReadOptions, limits: Limits) -> Table:
    """Read a file of any supported format, or raise an InputError that names the cause."""
    limits.check("max_body_bytes", len(raw))
    survey = partial(_survey, options=options, limits=limits, packed=True)
    if raw.startswith(GZIP_MAGIC):
        table = _read_unpacked(gunzip(raw, survey), options, limits)
        table.reading.compression = "gzip"
    elif raw.startswith(ZIP_MAGIC) and not _is_workbook(raw, limits):
        with open_zip(raw, limits) as archive:
            content = only_file(archive, survey)
        table = _read_unpacked(content, options, limits)
        table.reading.compression = "zip"
    else:
        _survey(io.BytesIO(raw), options, limits, packed=False)
        table = _read_unpacked(raw, options, limits)
    return table


def read_native(raw: bytes, options: ReadOptions, limits: Limits) -> Table:
    """Read a workbook or a Parquet file in this process, which must be the sandbox's child."""
    if raw.startswith(ZIP_MAGIC):
        return _finish(read_workbook(raw, options, limits), options, limits)
    return _finish(read_parquet(raw, limits), options, limits)


def table_from_inline(
    data: dict[str, Any] | list[Any], limits: Limits, options: ReadOptions | None = None
) -> Table:
    """Read the `data` of a request."""
    return _finish(grid_from_json(data, "inline", limits), options or ReadOptions(), limits)


def _is_workbook(raw: bytes, limits: Limits) -> bool:
    with open_zip(raw, limits) as archive:
        return WORKBOOK_PART in archive.namelist()


def _survey(
    stream: io.BufferedIOBase | IO[bytes], options: ReadOptions, limits: Limits, packed: bool
) -> int:
    """A file's size. One with too many bytes or lines is refused before it is held in memory."""
    start, end, size, line_ends = b"", b"", 0, 0
    while chunk := stream.read(MIB // 2):
        start, end = start or chunk, end[-MIB // 16 :] + chunk
        size += len(chunk)
        line_ends += count_lines(chunk)
        if packed:
            limits.check("max_unpacked_bytes", size)
    is_json = options.separator is None and _JSON_START.match(start.removeprefix(BOM_UTF8))
    if size > _SURVEYED_BYTES and b"\0" not in start and not is_json:
        try:
            text, _, _ = to_utf8(start[: max(map(start.rfind, b"\r\n")) + 1], options.encoding)
            check_line_count(text, end, line_ends, options, limits)
        except InputError as error:
            # Any other fault is left for the reading of the whole file to name.
            if isinstance(error, LimitError):
                raise
    return size


def _read_unpacked(raw: bytes, options: ReadOptions, limits: Limits) -> Table:
    if raw.startswith(ZIP_MAGIC):
        if not _is_workbook(raw, limits):
            raise unreadable(f"The file is {TWICE}.")
        return read_in_sandbox(raw, options, limits, if_failed=_FAILED_WORKBOOK)
    # PAR1 is also a gene, and so may start a text file.
    if raw.startswith(PARQUET_MAGIC) and (raw.endswith(PARQUET_MAGIC) or b"\0" in raw[:100]):
        return read_in_sandbox(raw, options, limits, if_failed=_FAILED_PARQUET)
    if raw.startswith(NPY_MAGIC):
        return _finish(read_npy(raw, limits), options, limits)
    refuse_other_formats(raw)

    text, encoding, notices = to_utf8(raw, options.encoding)
    if (fenced := _CODE_FENCE.fullmatch(text)) and options.skip_rows is None:
        text = fenced[1]
    is_json = options.separator is None and _JSON_START.match(text)
    grid = read_json(text, limits) if is_json else read_delimited(text, options, limits)
    grid.reading.encoding = encoding
    grid.notices += notices
    return _finish(grid, options, limits)


def _finish(grid: Grid, options: ReadOptions, limits: Limits) -> Table:
    applicable = {"decimal", "na"} | _OPTIONS_OF_FORMAT.get(grid.reading.format, set())
    for name, value in options:
        if value is not None and name not in applicable:
            detail = f"`{name}` does not apply to {grid.reading.format} data. Remove it."
            raise bad_option(f"read.{name}", detail)
    table = build_table(grid, options)
    check_shape(*table.shape, limits)
    return table
