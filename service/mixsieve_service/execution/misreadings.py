"""Doubts about how a file was read that matter only once its columns have roles."""

from collections.abc import Mapping

from mixsieve.errors import Notice, bad_option
from mixsieve.families import Family
from mixsieve_service.tables.columns import PLATE_GRID
from mixsieve_service.tables.table import Column, Table

_MAY_HIDE_COLUMNS = ("other_sheets", "other_tables", "encoding_guessed")


def where_else(table: Table) -> str:
    """Sentences to follow the news that a column is not there."""
    return "".join(f" {each.message}" for each in table.notices if each.code in _MAY_HIDE_COLUMNS)


def refuse_plate(table: Table) -> None:
    """Unasked, a plate's columns would be fitted as the dimensions of eight observations."""
    for notice in table.notices:
        if notice.code == PLATE_GRID:
            detail = f"{notice.message} To fit its columns as they are, name them in `columns`."
            raise bad_option("columns.value", detail, PLATE_GRID)


def count_doubts(table: Table, columns: Mapping[str, list[Column]], family: Family) -> list[Notice]:
    """Where 1.840 must be a count it is refused, in every group; where it may be, warned of."""

    def doubts(*roles: str) -> list[Notice]:
        names = (column.name for role in roles for column in columns.get(role, []))
        return [table.count_doubts[name] for name in names if name in table.count_doubts]

    if family.discrete and (certain := doubts("value", "trials")):
        raise bad_option("read.decimal", certain[0].message, certain[0].code)
    return doubts("exposure", "weight")
