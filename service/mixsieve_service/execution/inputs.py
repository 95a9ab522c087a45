"""A table's columns, in their roles, as the library takes them."""

from collections.abc import Mapping
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np
import polars as pl

from mixsieve.core.arrays import Floats, Indices, Mask
from mixsieve.data.roles import DATA_ROLES, LABEL_ROLES
from mixsieve.data.rows import Data, cell_error
from mixsieve.data.text import Levels
from mixsieve.errors import MAX_FAULTS, Fault, InputError, Notice, bad_option
from mixsieve_service.common.wording import appearance, counted, listing
from mixsieve_service.execution.coding import coded_labels, read_bounds
from mixsieve_service.execution.roles import Roles
from mixsieve_service.tables.cells import why_not_a_number
from mixsieve_service.tables.table import Column, Table


@dataclass(frozen=True)
class Group:
    """`rows` are indices into the table, in order."""

    name: str
    rows: Indices


class Inputs:
    """All rows of a job. A bad cell is NaN in `data`, and refused by `checked`."""

    def __init__(self, table: Table, roles: Roles) -> None:
        self.roles = roles
        self.notices = table.notices + roles.notices
        self.labels = {
            role: roles.columns[role][0].text() for role in LABEL_ROLES if role in roles.columns
        }
        self._bad: list[tuple[Column, Mask]] = []
        numeric = {role: own for role, own in roles.columns.items() if role not in LABEL_ROLES}
        names = {role: [column.name for column in own] for role, own in numeric.items()}
        cells: dict[str, Any] = {}
        if roles.censored is not False:
            cells["lower"], cells["upper"] = self._bounds(table, numeric.pop("value", []))
            names["lower"] = names["upper"] = names["value"]
        levels = {}
        for role, own in numeric.items():
            cells[role], levels[role] = self._matrix(table, role, own)
        self.data = Data(**cells, names=names, levels=levels)

    def checked(self, rows: Indices | None = None) -> Data:
        """These rows, or all, unless one of them has a cell that is not a number."""
        own = slice(None) if rows is None else rows
        if any(bad[own].any() for _, bad in self._bad):
            raise self._bad_cells(np.arange(len(self.data))[own])
        return self.data if rows is None else self.data.take(rows)

    def count_groups(self) -> int:
        return self.labels["group"].drop_nulls().n_unique()

    def split(self, missing: str) -> list[Group]:
        """The groups, in order of first appearance. Adds warnings about their names."""
        labels = self.labels["group"]
        unnamed = labels.str.contains(r"^\s*$").fill_null(True).to_numpy()
        if unnamed.any():
            self._note_rows_without_group(unnamed, missing)
        rows = np.flatnonzero(~unnamed)
        names = labels.gather(rows).unique(maintain_order=True)
        codes = labels.gather(rows).cast(pl.Enum(names)).to_physical().to_numpy()
        ordered = rows[np.argsort(codes, kind="stable")]
        edges = [0, *np.bincount(codes).cumsum()]
        self._note_similar_names(names.to_list())
        spans = pairwise(edges)
        return [Group(name, ordered[a:b]) for name, (a, b) in zip(names, spans, strict=True)]

    def _matrix(
        self, table: Table, role: str, columns: list[Column]
    ) -> tuple[Floats, list[Levels]]:
        matrix = np.empty((table.shape[0], len(columns)), order="F")
        levels: list[Levels] = [None] * len(columns)
        text = "always" if role == "value" and self.roles.text_values else DATA_ROLES[role].text
        for position, column in enumerate(columns):
            if text == "always" or (text == "may" and column.description.type == "text"):
                matrix[:, position], levels[position] = coded_labels(column, table.na)
                continue
            self._heed_guess(column)
            numbers = table.numbers(column)
            matrix[:, position] = numbers.values
            if numbers.bad.any():
                self._bad.append((column, numbers.bad))
        # The same layout as an array in the library gives the same rounding, to the last bit.
        return np.ascontiguousarray(matrix), levels

    def _bounds(self, table: Table, columns: list[Column]) -> tuple[Floats, Floats]:
        if len(columns) != 1 or self.roles.columns.keys() & {"lower", "upper"}:
            detail = "`censored` reads bounds from one value column. Name just that, as `value`."
            raise bad_option("censored", detail, "unsupported_combination")
        self._heed_guess(columns[0])
        words = self.roles.censored if isinstance(self.roles.censored, Mapping) else {}
        lower, upper, bad = read_bounds(table, columns[0], words)
        if bad.any():
            self._bad.append((columns[0], bad))
        return lower, upper

    def _heed_guess(self, column: Column) -> None:
        if column.guess and column.description.decimal is None:
            raise bad_option("read.decimal", column.guess.message, column.guess.code)
        if column.guess and column.guess not in self.notices:
            self.notices.append(column.guess)

    def _bad_cells(self, rows: Indices) -> InputError:
        faulty = rows[np.any([bad[rows] for _, bad in self._bad], axis=0)]
        found = [
            (int(row) + 1, column.name, *why_not_a_number(column.cells[int(row)]))
            for row in faulty[:MAX_FAULTS]
            for column, bad in self._bad
            if bad[row]
        ]
        remedy = found[0][3]
        if faulty.tolist() == [0]:
            remedy += " If the row belongs to the header, remove it or set `skip_rows`."
        faults = [Fault(complaint, row=row, column=name) for row, name, complaint, _ in found]
        return cell_error("not_a_number", faults, len(faulty), remedy)

    def _note_rows_without_group(self, unnamed: Mask, missing: str) -> None:
        rows, name = np.flatnonzero(unnamed), self.roles.columns["group"][0].name
        if missing == "refuse" or unnamed.all():
            faults = [
                Fault("the group is missing", row=int(row) + 1, column=name)
                for row in rows[:MAX_FAULTS]
            ]
            remedy = 'Give each row a group, or set missing to "drop" to leave such rows out.'
            raise cell_error("missing_values", faults, len(rows), remedy)
        message = f"Dropped {counted(len(rows), 'row')} without a group, first row {rows[0] + 1}."
        self.notices.append(Notice("rows_dropped", message))

    def _note_similar_names(self, names: list[str]) -> None:
        spellings: dict[str, list[str]] = {}
        for name in names:
            spellings.setdefault(appearance(name), []).append(name)
        if similar := [name for own in spellings.values() if len(own) > 1 for name in own]:
            message = (
                f"These groups differ only in letter case, spaces or look-alike letters, and were "
                f"kept apart: {listing(similar)}. If they are the same, spell them alike."
            )
            self.notices.append(Notice("similar_groups", message))
