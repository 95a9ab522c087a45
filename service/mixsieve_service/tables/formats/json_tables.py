"""Tables in JSON: inline in a request, in a file, or one row on each line."""

import json
from collections.abc import Sequence
from itertools import chain
from types import NoneType
from typing import Any

import polars as pl

from mixsieve.errors import Fault, InputError
from mixsieve_service.common.limits import Limits
from mixsieve_service.common.strict_json import parse_json_values
from mixsieve_service.common.wording import counted, quoted
from mixsieve_service.schemas.datasets import FileFormat, Reading
from mixsieve_service.tables.cells import kind_of
from mixsieve_service.tables.grid import Grid, check_shape, no_rows

# A parsed value is a Python object, with a slot in a list or an object.
_BYTES_PER_VALUE = 100

NamedColumns = tuple[list[str], list[Sequence[Any]]]


def read_json(text: bytes, limits: Limits) -> Grid:
    values = sum(map(text.count, (b",", b"\n", b"[", b"{")))
    limits.check("max_memory_bytes", _BYTES_PER_VALUE * values)
    documents = parse_json_values(text, limits)
    if len(documents) > 1:
        return grid_from_json(documents, "jsonl", limits)
    return grid_from_json(documents[0], "json", limits)


def grid_from_json(data: dict[str, Any] | list[Any], format: FileFormat, limits: Limits) -> Grid:
    if not data:
        raise no_rows()
    split = _split_object(data, limits) if isinstance(data, dict) else _split_list(data, limits)
    names, columns = split
    check_shape(len(columns[0]) if columns else 0, len(columns), limits)
    return Grid(names, list(map(_series, columns)), Reading(format=format))


def _not_a_table(detail: str, **place: Any) -> InputError:
    return InputError("invalid_table", detail, [Fault(detail, **place)])


def _split_object(data: dict[str, Any], limits: Limits) -> NamedColumns:
    tables = [
        value
        for value in data.values()
        if isinstance(value, list) and value and isinstance(value[0], dict | list)
    ]
    lists = [key for key, value in data.items() if isinstance(value, list)]
    # pandas writes {"columns", "index", "data"}; many programs wrap their rows in an envelope.
    if len(tables) == 1 and {"columns", "data"} <= set(lists) <= {"columns", "data", "index"}:
        return _split_rows(data["data"], list(map(str, data["columns"])), limits)
    if len(tables) == len(lists) == 1:
        return _split_list(tables[0], limits)
    if all(isinstance(value, dict) for value in data.values()):
        return _split_labelled(data, limits)
    if not lists:
        return _split_list([data], limits)

    first = lists[0]
    for name, cells in data.items():
        if not isinstance(cells, list):
            raise _not_a_table(
                f"Column {quoted(name)} is not a list. Give each column as a list of cells.",
                column=name,
            )
        if len(cells) != len(data[first]):
            raise _not_a_table(
                f"Column {quoted(name)} has {counted(len(cells), 'cell')}, but {quoted(first)} has "
                f"{len(data[first]):,}. Make them equally long, with null for a missing value.",
                column=name,
            )
    return list(data), list(data.values())


def _split_labelled(data: dict[str, dict[str, Any]], limits: Limits) -> NamedColumns:
    """An object of objects. One level's keys are columns; the other's label the rows."""
    inner = list(dict.fromkeys(chain.from_iterable(data.values())))
    limits.check("max_cells", len(data) * len(inner))
    outer_counts, inner_counts = (all(map(str.isdigit, keys)) for keys in (data, inner))
    if inner_counts:
        return ["", *data], [inner, *([cells.get(key) for key in inner] for cells in data.values())]
    if outer_counts:
        names, columns = _split_list(list(data.values()), limits)
        return ["", *names], [list(data), *columns]
    raise _not_a_table(
        "In an object of objects there is no telling rows from columns. Send a list of objects."
    )


def _split_list(data: list[Any], limits: Limits) -> NamedColumns:
    limits.check("max_rows", len(data) - 1)
    shape = type(data[0]) if isinstance(data[0], dict | list) else None
    for number, row in enumerate(data, 1):
        if (type(row) if isinstance(row, dict | list) else None) is not shape:
            raise _not_a_table(
                f"Row {number} has another form than row 1. Make all rows numbers, all lists, or "
                "all objects.",
                row=number,
            )
    if shape is None:
        return [""], [data]
    if shape is dict:
        names = list(dict.fromkeys(chain.from_iterable(data)))
        check_shape(len(data), len(names), limits)
        return names, [[row.get(name) for row in data] for name in names]
    if len(data) > 1 and all(isinstance(c, str) and kind_of(c) == "text" for c in data[0]):
        return _split_rows(data[1:], data[0], limits)
    return _split_rows(data, [""] * len(data[0]), limits)


def _split_rows(rows: list[Any], names: list[str], limits: Limits) -> NamedColumns:
    check_shape(len(rows), len(names), limits)
    for number, row in enumerate(rows, 1):
        if not isinstance(row, list) or len(row) != len(names):
            raise _not_a_table(
                f"Row {number} is not a list of {counted(len(names), 'cell')}. Make all rows "
                "equally long, with null for a missing value.",
                row=number,
            )
    return names, [[row[at] for row in rows] for at in range(len(names))]


def _series(cells: Sequence[Any]) -> pl.Series:
    """Numbers if all cells are and none would lose a digit; otherwise text."""
    types = set(map(type, cells)) - {NoneType}
    if types <= {int, float} and (
        int not in types or all(abs(cell) <= 2**53 for cell in cells if type(cell) is int)
    ):
        return pl.Series(values=cells, dtype=pl.Int64 if types == {int} else pl.Float64)
    if types != {str}:
        cells = [c if c is None or isinstance(c, str) else json.dumps(c) for c in cells]
    return pl.Series(values=cells, dtype=pl.String)
