"""The rows to be fitted or scored, with each column in its role."""

import copy
from collections.abc import Collection, Iterator, Mapping, Sequence
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from mixsieve.core.arrays import Floats, Indices, Mask
from mixsieve.core.declarations import takes
from mixsieve.data.roles import DATA_ROLES, Cells, role_keywords
from mixsieve.data.text import Levels, coded, label_of, split_bounds, without_ends
from mixsieve.errors import MAX_FAULTS, Fault, InputError, bad_option


class Data(Cells):
    """Observations and what is known about each. NaN, None and masked entries are missing."""

    offset: Floats | None = None
    """(n,) what the covariates add to the linear predictor, once their coefficients are known."""
    index: Any = None
    """The row labels of the pandas object that held the values, if one did."""

    @takes(role_keywords("value"))
    def __init__(
        self,
        value: ArrayLike | None = None,
        *,
        names: Mapping[str, Sequence[str]] | None = None,
        row_numbers: ArrayLike | None = None,
        text: Collection[str] = (),
        levels: Mapping[str, Sequence[Levels]] | None = None,
        censored: bool | Mapping[str, str] = False,
        **roles: ArrayLike | None,
    ) -> None:
        """Each role is (n,) or (n, columns), or a single number that stands for every row.

        Args:
            value: (n,) or (n, p) observations. A data frame lends its column names and index.
            names: column names by role, for messages and output columns.
            row_numbers: (n,) the numbers by which messages name the rows; by default from 1.
            text: roles whose columns are all labels, even where they look like numbers.
            levels: by role, each column's labels, for cells that are their indices already.
            censored: read values such as "<5" and "6-8" as bounds. A mapping also gives words
                their meaning: {"Undetermined": ">40"}.
        """
        self._names = {role: tuple(map(str, own)) for role, own in (names or {}).items()}
        self._levels = {role: tuple(own) for role, own in (levels or {}).items()}
        cells_by_role: dict[str, Any] = {"value": value, **roles}
        given = {role: own for role, own in cells_by_role.items() if own is not None}
        for role, own in given.items():
            if role in ("value", "lower", "upper") and hasattr(own, "iloc"):
                self.index = own.index
            if DATA_ROLES[role].several and hasattr(own, "columns"):
                self._names.setdefault(role, tuple(map(str, own.columns)))
            if role not in self._levels and _holds_text(role, own, text):
                given[role], self._levels[role] = _coded(role, own, text)
        if "value" in given and given.keys() & {"lower", "upper"}:
            detail = "lower and upper stand in place of value. Give either, not both."
            raise bad_option("columns.value", detail, "duplicate_role")
        if censored is not False and "value" in given:
            words = {} if censored is True else censored
            given["lower"], given["upper"] = _read_bounds(given.pop("value"), words)
            self._names |= dict.fromkeys(("lower", "upper"), self._names.get("value", ("value",)))
        if "value" not in given:
            given |= _bounded(given.get("lower"), given.get("upper"))
            ends = (self._names.get(end, ("value",))[0] for end in ("lower", "upper"))
            self._names.setdefault("value", (" to ".join(dict.fromkeys(ends)),))
        self.value = _matrix("value", given["value"])
        for role in role_keywords("value"):
            own = given.get(role)
            setattr(self, role, None if own is None else _cells(role, own, *self.value.shape))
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

    def levels(self, role: str = "value") -> tuple[Levels, ...]:
        """For each of a role's columns, the labels that its cells index; None for numbers."""
        return self._levels.get(role) or (None,) * len(self.names(role))

    def take(self, rows: slice | Indices | Mask) -> Self:
        """These rows alone; they keep their numbers."""
        if isinstance(rows, slice) and self._row_numbers is None:
            numbers = np.arange(*rows.indices(len(self))) + 1
        else:
            numbers = self.row_numbers[rows]
        subset = self.replace(**{role: getattr(self, role)[rows] for role, _ in self.roles()})
        subset._row_numbers, subset.index = numbers, None
        if self.offset is not None:
            subset.offset = self.offset[rows]
        return subset

    def replace(self, **roles: Floats | None) -> Self:
        """The same rows with other cells, of the attributes' shapes, in these roles."""
        changed = copy.copy(self)
        vars(changed).update(roles)
        return changed

    def renamed(self, names: Sequence[str]) -> Self:
        """The same rows, with other names for the value columns."""
        changed = copy.copy(self)
        changed._names = self._names | {"value": tuple(names)}
        return changed

    def with_predictors(self, offset: Floats | None, slope: Floats, names: Sequence[str]) -> Self:
        """With an `offset` in place of the covariates, and `slope` (n, q) as plain numbers."""
        changed = self.replace(covariate=None, offset=offset, slope=slope if names else None)
        changed._names = self._names | {"slope": tuple(names)}
        changed._levels = self._levels | {"slope": ()}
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


def as_data(data: Data | ArrayLike, text_values: bool = False) -> Data:
    return data if isinstance(data, Data) else Data(data, text=["value"] if text_values else [])


def _holds_text(role: str, cells: Any, text: Collection[str]) -> bool:
    if role in text or DATA_ROLES[role].text == "never":
        return role in text
    try:
        array = np.asarray(cells)
    except ValueError:
        return False
    # Labels that are long whole numbers would lose digits as floats.
    is_long = DATA_ROLES[role].text == "always" and array.dtype.kind in "iu" and array.size > 0
    return array.dtype.kind in "OUT" or bool(is_long and np.abs(array).max() > 2**53)


def _coded(role: str, cells: Any, text: Collection[str]) -> tuple[Floats, tuple[Levels, ...]]:
    try:
        return coded(cells, always=role in text or DATA_ROLES[role].text == "always")
    except (TypeError, ValueError, OverflowError) as error:
        detail = f"{role} must be numbers or text, one for each row: {str(error)[:100]}."
        raise bad_option(f"columns.{role}", detail, "bad_shape") from None


def _read_bounds(cells: Any, words: Mapping[str, str]) -> tuple[Floats, Floats]:
    table = np.array(cells, dtype=object)
    if table.ndim == 0 or table.size != len(table) or not table.size:
        raise bad_option("censored", "Only one value column can hold bounds.", "bad_shape")
    lower, upper, strict = zip(
        *(split_bounds(label_of(cell) or "nan", words) for cell in table.ravel()), strict=True
    )
    ends = (_matrix("value", end)[:, 0] for end in (lower, upper))
    return without_ends(next(ends), next(ends), np.array(strict))


def _bounded(lower: Any, upper: Any) -> dict[str, Floats]:
    """Bounds with open ends infinite, and a value between them: missing if both are open."""
    if lower is None or upper is None:
        role = "value" if lower is upper else "lower" if lower is None else "upper"
        detail = f"The role {role} is missing. Give value, or both lower and upper."
        raise bad_option(f"columns.{role}", detail, "missing_role")
    rows = max(len(_matrix("lower", lower)), len(_matrix("upper", upper)))
    low, high = _cells("lower", lower, rows, 1), _cells("upper", upper, rows, 1)
    low, high = np.where(np.isnan(low), -np.inf, low), np.where(np.isnan(high), np.inf, high)
    with np.errstate(invalid="ignore"):
        middle = np.where(low == high, low, low / 2 + high / 2)
    value = np.where(np.isinf(low) == np.isinf(high), middle, np.where(np.isinf(low), high, low))
    return {"value": value, "lower": low, "upper": high}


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
