"""The rows to be fitted or scored, with each column in its role."""

import copy
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from mixsieve.core.arrays import Floats, Indices, Mask
from mixsieve.core.declarations import takes
from mixsieve.data.roles import DATA_ROLES, Cells, role_keywords
from mixsieve.errors import MAX_FAULTS, Fault, InputError, bad_option


class Data(Cells):
    """Observations and what is known about each. NaN, None and masked entries are missing."""

    @takes(role_keywords("value"))
    def __init__(
        self,
        value: ArrayLike,
        *,
        names: Mapping[str, Sequence[str]] | None = None,
        row_numbers: ArrayLike | None = None,
        **roles: ArrayLike | None,
    ) -> None:
        """Each role is (n,) or (n, columns), or a single number that stands for every row.

        Args:
            value: (n,) or (n, p) observations. A data frame lends its column names.
            names: column names by role, for messages and output columns.
            row_numbers: (n,) the numbers by which messages name the rows; by default from 1.
        """
        self.value = _matrix("value", value)
        for role in role_keywords("value"):
            given = roles.get(role)
            setattr(self, role, None if given is None else _cells(role, given, *self.value.shape))
        self._names = {role: tuple(map(str, own)) for role, own in (names or {}).items()}
        if hasattr(value, "columns"):
            self._names.setdefault("value", tuple(map(str, value.columns)))
        self._row_numbers = None if row_numbers is None else np.asarray(row_numbers, np.intp)
        for role, cells in self.roles():
            if len(self.names(role)) != cells.shape[1]:
                raise bad_option(f"names.{role}", f"Give {cells.shape[1]} names for {role}.")

    def __len__(self) -> int:
        return len(self.value)

    def __repr__(self) -> str:
        return f"Data({len(self)} rows; {', '.join(role for role, _ in self.roles())})"

    @property
    def dimension(self) -> int:
        return int(self.value.shape[1])

    @property
    def frequencies(self) -> Floats:
        """(n,) the weights, or ones."""
        return np.broadcast_to(1.0, len(self)) if self.weight is None else self.weight

    @property
    def row_numbers(self) -> Indices:
        return np.arange(1, len(self) + 1) if self._row_numbers is None else self._row_numbers

    def roles(self) -> Iterator[tuple[str, Floats]]:
        """Each role that is present, with its cells as a matrix."""
        for role in DATA_ROLES:
            if (cells := getattr(self, role)) is not None:
                yield role, cells[:, None] if cells.ndim == 1 else cells

    def names(self, role: str = "value") -> tuple[str, ...]:
        """The names of a role's columns."""
        if role in self._names:
            return self._names[role]
        cells = getattr(self, role)
        if cells.ndim == 1 or cells.shape[1] == 1:
            return (role,)
        stem = "x" if role == "value" else role
        return tuple(f"{stem}{column + 1}" for column in range(cells.shape[1]))

    def take(self, rows: slice | Indices | Mask) -> Self:
        """These rows alone; they keep their numbers."""
        if isinstance(rows, slice) and self._row_numbers is None:
            numbers = np.arange(*rows.indices(len(self))) + 1
        else:
            numbers = self.row_numbers[rows]
        subset = self.replace(**{role: getattr(self, role)[rows] for role, _ in self.roles()})
        subset._row_numbers = numbers
        return subset

    def replace(self, **roles: Floats | None) -> Self:
        """The same rows with other cells, of the attributes' shapes, in these roles."""
        changed = copy.copy(self)
        vars(changed).update(roles)
        return changed

    def faults(self, role: str, bad: Mask, complaint: str) -> list[Fault]:
        """The first cells of a role where `bad`, (n,) or (n, columns), is true."""
        cells, bad = dict(self.roles())[role], bad.reshape(len(self), -1)
        names, numbers = self.names(role), self.row_numbers
        return [
            Fault(
                complaint.format(f"{cells[row, column]:.15g}"),
                row=int(numbers[row]),
                column=names[column],
            )
            for row in np.flatnonzero(bad.any(axis=1))[:MAX_FAULTS]
            for column in np.flatnonzero(bad[row])[:MAX_FAULTS]
        ]

    def refuse(self, role: str, bad: Mask, code: str, complaint: str, remedy: str) -> None:
        """Raise if any cell of a role is `bad`. `{}` in the complaint stands for the cell."""
        if bad.any():
            count = int(bad.reshape(len(self), -1).any(axis=1).sum())
            raise cell_error(code, self.faults(role, bad, complaint), count, remedy)


def cell_error(code: str, faults: Sequence[Fault], rows: int, remedy: str) -> InputError:
    """An error that spells out the first of its faults, which are spread over `rows` rows."""
    first = faults[0]
    others = f" ({rows:,} rows have this fault)" if rows > 1 else ""
    place = f"Row {first.row}, column {first.column!r}"
    return InputError(code, f"{place}: {first.detail}{others}. {remedy}", faults)


def as_data(data: Data | ArrayLike) -> Data:
    return data if isinstance(data, Data) else Data(data)


def _matrix(role: str, cells: Any) -> Floats:
    try:
        if np.ma.isMaskedArray(cells):
            cells = np.ma.filled(cells.astype(float), np.nan)
        array = np.asarray(cells)
        if array.dtype.kind in "cmM":
            raise TypeError(f"it holds {array.dtype}")
        array = array.astype(float, copy=False)
    except (TypeError, ValueError, OverflowError) as error:
        detail = f"{role} must be real numbers in rows of equal length: {str(error)[:100]}."
        raise bad_option(f"columns.{role}", detail, "not_numeric") from None
    if array.ndim > 2 or array.size == 0:
        detail = f"{role} has the shape {array.shape}; give at least one row, as (n,) or (n, p)."
        raise bad_option(f"columns.{role}", detail, "bad_shape")
    return array if array.ndim == 2 else array.reshape(-1, 1)


def _cells(name: str, given: ArrayLike, rows: int, dimension: int) -> Floats:
    role, array = DATA_ROLES[name], _matrix(name, given)
    columns = 1
    if role.several:
        columns = role.width(dimension) if role.width else array.shape[1]
    if np.ndim(given) == 0 and columns:
        array = np.full((rows, columns), array.item())
    if array.shape != (rows, columns):
        detail = (
            f"{name} has {len(array)} row(s) in {array.shape[1]} column(s), "
            f"but these values need {rows} in {columns}."
        )
        raise bad_option(f"columns.{name}", detail, "bad_shape")
    return array if role.several else array[:, 0]
