"""Decides which column plays which role."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import polars as pl

from mixsieve.data.roles import DATA_ROLES, LABEL_ROLES
from mixsieve.data.rows import cell_error
from mixsieve.errors import MAX_FAULTS, Fault, InputError, Notice, bad_option
from mixsieve.families import Family
from mixsieve_service.common.derived_columns import NOT, ONES, ROLES_OF_ONES
from mixsieve_service.common.wording import listing, name_key, quoted, suggestion
from mixsieve_service.execution.misreadings import count_doubts, refuse_plate, where_else
from mixsieve_service.schemas.datasets import ColumnDescription
from mixsieve_service.schemas.options import Columns
from mixsieve_service.tables.columns import ROW_NAME
from mixsieve_service.tables.table import Column, Table

_GUESSED_IF_FAMILY_HAS_THEM = [n for n, role in DATA_ROLES.items() if role.guessed and n != "value"]
_RARELY_VALUES = {*_GUESSED_IF_FAMILY_HAS_THEM, "weight", "group", "count", "frequency"}
_OUTCOMES = {"value", "lower", "upper"}
_NOT_VALUES = {"text": "mostly text", "empty": "no values", "row_number": "row numbers or ids"}


@dataclass(frozen=True)
class Roles:
    columns: dict[str, list[Column]]
    notices: list[Notice]
    text_values: bool = False
    censored: bool | Mapping[str, str] = False

    def names(self) -> dict[str, str | list[str]]:
        """The roles as a request would give them."""
        names = {role: [each.name for each in own] for role, own in self.columns.items()}
        return {role: own[0] if len(own) == 1 else own for role, own in names.items()}


def assign_roles(
    table: Table, given: Columns | None, family: Family, fitted: Columns | None = None
) -> Roles:
    """`fitted` holds the roles of the earlier fit, when new rows are scored under it."""
    index = _Index(table)
    if given is not None:
        columns = _as_given(index, given)
    else:
        columns = _by_name(index, family) | _as_fitted(index, fitted, with_others=True)
    if not columns.keys() & _OUTCOMES:
        columns |= _as_fitted(index, fitted, with_others=False)
    _check_distinct(columns)

    taken = {column.name for own in columns.values() for column in own}
    taken |= {
        c.name.removeprefix(NOT) for c in columns.get("event", []) if c.name not in index.exact
    }
    left = [column for column in table.columns if column.name not in taken]
    notices = []
    if not columns.keys() & _OUTCOMES:
        refuse_plate(table)
        categories = [c for c in left if c.description.type not in ("empty", "row_number")]
        if family.text_values and categories:
            columns["value"] = categories
        else:
            columns["value"] = _numeric_columns_left(table, left, weighted="weight" in columns)
        chosen = {column.name for column in columns["value"]}
        left = [column for column in left if column.name not in chosen]
        _check_one_error_each(columns)
        notices += _passed_over(left) + _named_like_roles(columns["value"])
    if unused := [column.name for column in left if column.description.type in ("number", "mixed")]:
        message = f"These numeric columns have no role and were not used: {listing(unused)}."
        notices.append(Notice("unused_columns", message))
    ordered = {role: columns[role] for role in Columns.model_fields if role in columns}
    return Roles(ordered, notices + count_doubts(table, columns, family), family.text_values)


class _Index:
    """Finds a column by its exact name, or else by one that differs only in case or spacing."""

    def __init__(self, table: Table) -> None:
        self.table = table
        self.exact = {column.name: column for column in table.columns}
        self._alike: dict[str, list[Column]] = {}
        for column in table.columns:
            self._alike.setdefault(name_key(column.name), []).append(column)

    def find(self, name: str, role: str) -> Column | None:
        if name in self.exact:
            return self.exact[name]
        alike = self._alike.get(name_key(name), [])
        if len(alike) > 1:
            detail = (
                f"{quoted(name)} could be {listing([c.name for c in alike])}. Spell it exactly."
            )
            raise bad_option(f"columns.{role}", detail, "unknown_column")
        if not alike and name == ONES and role in ROLES_OF_ONES:
            description = ColumnDescription(name=ONES, type="number", decimal=".")
            return Column(description, pl.ones(self.table.shape[0], eager=True))
        if not alike and role == "event" and name.startswith(NOT):
            flags = self.find(name.removeprefix(NOT), role)
            return flags and self._opposite(flags)
        return alike[0] if alike else None

    def _opposite(self, flags: Column) -> Column:
        numbers = self.table.numbers(flags)
        if (faulty := numbers.bad | ~np.isin(np.nan_to_num(numbers.values), (0, 1))).any():
            rows = np.flatnonzero(faulty)
            faults = [
                Fault("the flag is neither 0 nor 1", row=int(row) + 1, column=flags.name)
                for row in rows[:MAX_FAULTS]
            ]
            raise cell_error("invalid_value", faults, len(rows), "Give 1 if censored, and else 0.")
        description = ColumnDescription(name=NOT + flags.name, type="number", decimal=".")
        return Column(description, pl.Series(1 - numbers.values, nan_to_null=True))


def names_by_role(columns: Columns) -> dict[str, list[str]]:
    return {
        role: [own] if isinstance(own, str) else own for role, own in columns if own is not None
    }


def _as_given(index: _Index, given: Columns) -> dict[str, list[Column]]:
    columns: dict[str, list[Column]] = {}
    for role, names in names_by_role(given).items():
        for name in names:
            if (column := index.find(name, role)) is None:
                detail = f"There is no column {quoted(name)}. {suggestion(name, index.exact)}"
                detail += where_else(index.table)
                raise bad_option(f"columns.{role}", detail, "unknown_column")
            columns.setdefault(role, []).append(column)
    return columns


def _by_name(index: _Index, family: Family) -> dict[str, list[Column]]:
    roles = ["value", "id", *(role for role in _GUESSED_IF_FAMILY_HAS_THEM if role in family.roles)]
    return {role: [column] for role in roles if (column := index.find(role, role))}


def _as_fitted(
    index: _Index, fitted: Columns | None, *, with_others: bool
) -> dict[str, list[Column]]:
    """The earlier fit's roles, as far as the new table has all of their columns."""
    columns = {}
    for role, names in names_by_role(fitted or Columns()).items():
        found = [column for name in names if (column := index.find(name, role))]
        if len(found) == len(names) and (with_others or role in _OUTCOMES):
            columns[role] = found
    return columns


def _check_distinct(columns: Mapping[str, list[Column]]) -> None:
    """Labels may double as numbers, and several values may share their errors."""
    first_role: dict[str, str] = {}
    for role, own in columns.items():
        for column in own if role not in LABEL_ROLES else ():
            earlier = first_role.get(column.name)
            if earlier is not None and (earlier != role or role == "value"):
                detail = (
                    f"Column {quoted(column.name)} is given twice, as {earlier} and as {role}. "
                    "Name another column."
                )
                raise bad_option(f"columns.{role}", detail, "duplicate_role")
            first_role[column.name] = role


def _numeric_columns_left(table: Table, left: list[Column], *, weighted: bool) -> list[Column]:
    # A column with bad cells is taken too, so that they are named instead of passed over.
    if numeric := [column for column in left if column.description.type in ("number", "mixed")]:
        return numeric
    # 0, 1, 2, … are values after all if they stand alone, or beside their frequencies.
    counting = [c for c in left if c.description.type == "row_number" and c.name != ROW_NAME]
    if len(counting) == 1 and (weighted or len(left) == 1):
        return counting
    raise _nothing_to_fit(table, left)


def _check_one_error_each(columns: Mapping[str, list[Column]]) -> None:
    values, errors = ([each.name for each in columns.get(role, [])] for role in ("value", "se"))
    if errors and len(errors) != len(values):
        detail = (
            f"The numeric columns {listing(values)} do not pair up with the standard errors in "
            f"{listing(errors)}. Name the roles `value` and `se` in `columns`."
        )
        raise bad_option("columns.value", detail, "bad_shape")


def _named_like_roles(values: list[Column]) -> list[Notice]:
    """A warning if a column such as `se` is fitted as a further dimension, unasked."""
    names = [column.name for column in values if name_key(column.name) in _RARELY_VALUES]
    if not names or len(values) == 1:
        return []
    message = (
        f"All numeric columns without a role were fitted together, {listing(names)} included. "
        "If that is not meant, name `value` and the other roles in `columns`."
    )
    return [Notice("role_fitted_as_value", message)]


def _nothing_to_fit(table: Table, left: list[Column]) -> InputError:
    found = "; ".join(
        f"{quoted(column.name)} holds {_NOT_VALUES[column.description.type]}"
        + "".join(f", such as {quoted(text)}" for text in column.description.preview[:1] if text)
        for column in left[:5]
    )
    detail = (
        f"No numeric column is left to fit{f' ({found})' if found else ''}. Name one in "
        "`columns.value`, or, if the file was misread, set `separator` or `skip_rows`."
    )
    return bad_option("columns.value", detail + where_else(table), "no_value_column")


def _passed_over(left: list[Column]) -> list[Notice]:
    """Warnings of the columns that a user might have expected among the values."""
    names_by_reason: dict[str, list[str]] = {}
    for column in left:
        kind = column.description.type
        only_text = kind == "text" and column.description.decimal is None
        if column.name != ROW_NAME and not only_text:
            names_by_reason.setdefault(_NOT_VALUES[kind], []).append(column.name)
    return [
        Notice(
            "columns_left_out",
            f"These columns hold {reason} and were not fitted: {listing(names)}. "
            "To fit one, name it in `columns.value`.",
        )
        for reason, names in names_by_reason.items()
    ]
