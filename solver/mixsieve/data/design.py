"""Predictors as numbers: each numeric column about its mean, and text as indicators of levels."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Annotated

import numpy as np

from mixsieve.core.arrays import Floats
from mixsieve.data.rows import Data, cell_error
from mixsieve.data.text import label_of
from mixsieve.errors import MAX_FAULTS, Fault, InputError

MAX_LEVELS = 100
MAX_TERMS = 200
MAX_SLOPES = 10
_LARGEST = 1e100
# A predictor with less than this share of its spread left by the others is their combination.
_COLLINEAR = 1e-5


@dataclass(frozen=True, kw_only=True)
class Predictor:
    """One column of numbers that enters the linear predictor, less its `reference`."""

    name: Annotated[str, "The column's name, or `column=level`"]
    reference: Annotated[float | None, "A number's mean; 0 for a level"] = None
    column: str | None = None
    level: Annotated[str | None, "Null for a number"] = None
    baseline: Annotated[str | None, "The level that this one is compared with"] = None


@dataclass(frozen=True, kw_only=True)
class Coefficient(Predictor):
    """An estimate with its 95% profile-likelihood interval. An end that is open is null."""

    estimate: float
    se: Annotated[float | None, "The interval's width, divided by 2 × 1.96"] = None
    lower: float | None = None
    upper: float | None = None
    p_value: Annotated[float | None, "Of the likelihood-ratio test of 0"] = None


@dataclass(frozen=True)
class Design:
    """The predictors whose coefficients are `fixed`, and those that are mixed `slopes`."""

    fixed: tuple[Predictor, ...] = ()
    slopes: tuple[Predictor, ...] = ()

    def covariates(self, data: Data) -> Floats:
        return matrix(data, "covariate", self.fixed)

    def applied(self, data: Data, coefficients: Floats | Sequence[float] | None) -> Data:
        """Rows that a family can take: the covariates have become an offset, or are left out."""
        offset = None
        if coefficients is not None and (covariates := self.covariates(data)).size:
            offset = covariates @ np.asarray(coefficients)
        slopes = matrix(data, "slope", self.slopes)
        return data.with_predictors(offset, slopes, [each.name for each in self.slopes])


def design_of(data: Data) -> Design:
    """Of complete rows with weight. Predictors that cannot all be estimated are refused."""
    design = Design(predictors_of(data, "covariate"), predictors_of(data, "slope"))
    for role, own, most in (
        ("covariate", design.fixed, MAX_TERMS),
        ("slope", design.slopes, MAX_SLOPES),
    ):
        if len(own) > most:
            detail = (
                f"The {role} columns make {len(own):,} terms, and {most} is the most. Fit fewer."
            )
            raise InputError("too_many_columns", detail, [Fault(detail, field=f"columns.{role}")])
    if len(predictors := design.slopes + design.fixed) > 1:
        values = np.hstack([matrix(data, "slope", design.slopes), design.covariates(data)])
        roles = ["slope"] * len(design.slopes) + ["covariate"] * len(design.fixed)
        check_rank(values, predictors, roles)
    return design


def predictors_of(data: Data, role: str) -> tuple[Predictor, ...]:
    """Those of a role in complete rows with weight. A column that cannot be one is refused."""
    if (cells := getattr(data, role)) is None:
        return ()
    found = []
    for name, levels, column in zip(data.names(role), data.levels(role), cells.T, strict=True):
        if column.min() == column.max():
            shown = f"{column[0]:g}" if levels is None else repr(levels[int(column[0])])
            complaint = f"is {shown:.60} in every row, so it has no effect to estimate. Remove it."
            raise column_error("constant_predictor", role, name, complaint)
        if levels is None:
            # Measured from one of its cells, a column with a huge origin keeps its digits.
            mean = column[0] + np.average(column - column[0], weights=data.frequencies)
            found.append(Predictor(name=name, reference=float(mean), column=name))
            continue
        baseline, *others = (levels[int(code)] for code in np.unique(column))
        if len(others) >= MAX_LEVELS:
            complaint = (
                f"is text with {len(others) + 1:,} levels, and at most {MAX_LEVELS} can have a "
                "coefficient each. If it names subjects or sites, give it the role `unit`."
            )
            raise column_error("too_many_levels", role, name, complaint)
        found += [
            Predictor(
                name=f"{name}={level}", reference=0.0, column=name, level=level, baseline=baseline
            )
            for level in others
        ]
    return tuple(found)


def matrix(data: Data, role: str, predictors: Sequence[Predictor]) -> Floats:
    """(n, q) the predictors of complete rows, which may be others than those fitted."""
    values = np.empty((len(data), len(predictors)), order="F")
    columns = list(dict.fromkeys(each.column or each.name for each in predictors))
    for name, index in zip(columns, _positions(data, role, columns), strict=True):
        own = [at for at, each in enumerate(predictors) if (each.column or each.name) == name]
        first = predictors[own[0]]
        if first.level is None:
            values[:, own[0]] = _numbers(data, role, index) - (first.reference or 0.0)
        else:
            known = [first.baseline, *(predictors[at].level for at in own)]
            values[:, own] = _level_indices(data, role, index, known)[:, None] == np.arange(
                1, len(known)
            )
    return values


def check_predictors(data: Data) -> None:
    for role in ("covariate", "slope"):
        if (cells := getattr(data, role)) is not None and max(-cells.min(), cells.max()) > _LARGEST:
            remedy = f"Predictors must be finite and within ±{_LARGEST:g}. Correct the cell."
            data.refuse(role, np.abs(cells) > _LARGEST, "invalid_value", "it is {}", remedy)


def check_rank(values: Floats, predictors: Sequence[Predictor], roles: Sequence[str]) -> None:
    """Refuse the first column of `values` (n, q) that those before it and a constant explain."""
    centred = values - values.mean(axis=0)
    centred /= np.abs(centred).max(axis=0)
    products = centred.T @ centred
    lengths = np.sqrt(products.diagonal())
    products /= np.outer(lengths, lengths)
    for index in range(1, len(predictors)):
        weights = np.linalg.solve(products[:index, :index], products[:index, index])
        if 1 - weights @ products[:index, index] < _COLLINEAR**2:
            others = [
                repr(predictors[int(at)].name) for at in np.flatnonzero(np.abs(weights) > 1e-4)
            ]
            complaint = (
                f"is collinear with {', '.join(others):.300}, so their effects cannot be told "
                "apart. Remove one of them."
            )
            raise column_error("collinear", roles[index], predictors[index].name, complaint)


def column_error(code: str, role: str, name: str, complaint: str) -> InputError:
    """It names a column and no field, since another group of rows may be free of the fault."""
    detail = f"The {role} {name!r:.100} {complaint}"
    return InputError(code, detail, [Fault(detail, column=name)])


def _positions(data: Data, role: str, columns: list[str]) -> list[int]:
    """By name; or in order, if the rows' columns have none of the names."""
    given = [] if getattr(data, role) is None else [*map(_key, data.names(role))]
    wanted = [*map(_key, columns)]
    if len(given) == len(wanted) and (given == wanted or not set(given) & set(wanted)):
        return list(range(len(given)))
    if sorted(given) == sorted(wanted):
        return [given.index(name) for name in wanted]
    detail = f"The fit's {role} columns are: {', '.join(columns) or 'none':.300}. Give just those."
    code = "missing_role" if not given else "bad_shape"
    raise InputError(code, detail, [Fault(detail, field=f"columns.{role}")])


def _key(name: str) -> str:
    return name.strip().casefold()


def _numbers(data: Data, role: str, index: int) -> Floats:
    if data.levels(role)[index] is not None:
        complaint = "holds text, and the fit took it as numbers. Give numbers."
        raise column_error("not_a_number", role, data.names(role)[index], complaint)
    column: Floats = getattr(data, role)[:, index]
    return column


def _level_indices(data: Data, role: str, index: int, known: list[str | None]) -> Floats:
    """(n,) each cell's place among the `known` levels."""
    levels = data.levels(role)[index]
    distinct, which = np.unique(getattr(data, role)[:, index], return_inverse=True)
    labels = [label_of(cell) if levels is None else levels[int(cell)] for cell in distinct]
    places = {level: place for place, level in enumerate(known)}
    indices: Floats = np.array([places.get(label, -1.0) for label in labels])[which]
    if len(unseen := np.flatnonzero(indices < 0)):
        faults = [
            Fault(
                f"the level {labels[which[row]]!r:.60} was not in the fitted rows",
                row=int(data.row_numbers[row]),
                column=data.names(role)[index],
            )
            for row in unseen[:MAX_FAULTS]
        ]
        remedy = f"The fit knows {', '.join(map(repr, known)):.200}. Correct it, or fit again."
        raise cell_error("unknown_level", faults, len(unseen), remedy)
    return indices
