"""Where atoms may lie."""

import math
from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from decimal import Decimal
from functools import cached_property
from typing import Annotated, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from mixsieve.core.arrays import Floats
from mixsieve.core.validation import finite_array
from mixsieve.data import Data
from mixsieve.errors import bad_option
from mixsieve.families import Family

MAX_GRID_POINTS = 10_000_000

# A grid's start, step and number of points in one dimension.
_Axis: TypeAlias = tuple[Decimal, Decimal, int]


class Support(ABC):
    """The set over which the mixing distribution is estimated."""

    @abstractmethod
    def size(self, data: Data, model: Family) -> int | None:
        """The number of candidate atoms at most, without building them; None if infinite."""

    @abstractmethod
    def candidates(self, data: Data, model: Family) -> Floats | None:
        """(m, p) distinct candidate atoms; None for the whole parameter space."""

    def check(self, data: Data, model: Family) -> None:  # noqa: B027 (most have nothing to check)
        """Refuse a support that does not suit these data and this family."""


@dataclass(frozen=True)
class Continuous(Support):
    """The whole parameter space."""

    def size(self, data: Data, model: Family) -> None:
        return None

    def candidates(self, data: Data, model: Family) -> Floats | None:
        return model.space(data.names()).points


@dataclass(frozen=True)
class DataSupport(Support):
    """Each row's own estimate, such as count / exposure."""

    def size(self, data: Data, model: Family) -> int:
        return len(data)

    def candidates(self, data: Data, model: Family) -> Floats:
        return np.unique(model.data_support(data), axis=0)


@dataclass(frozen=True)
class Grid(Support):
    """A lattice from `start` to `stop` inclusive. Each is a number, or one per dimension."""

    start: float | Sequence[float]
    stop: float | Sequence[float]
    step: float | Sequence[float]

    def __post_init__(self) -> None:
        self._axes(len(self._given_axes))

    def size(self, data: Data, model: Family) -> int:
        return math.prod(count for _, _, count in self._axes(model.space(data.names()).dimension))

    def check(self, data: Data, model: Family) -> None:
        if self.size(data, model) > MAX_GRID_POINTS:
            detail = f"The grid has over {MAX_GRID_POINTS:,} points. Take a larger step."
            raise bad_option("support.step", detail, "grid_too_large")
        axes = self._axes(model.space(data.names()).dimension)
        first = [float(start) for start, _, _ in axes]
        last = [float(start + (count - 1) * step) for start, step, count in axes]
        model.check_support(data, np.array([first, last]), "support")

    def candidates(self, data: Data, model: Family) -> Floats:
        axes = [_ticks(*axis) for axis in self._axes(model.space(data.names()).dimension)]
        if len(axes) == 1:
            return axes[0][:, None]
        points = np.empty((math.prod(map(len, axes)), len(axes)))
        run = len(points)
        for column, axis in enumerate(axes):
            run //= len(axis)
            points[:, column] = np.resize(np.repeat(axis, run), len(points))
        return points

    def _axes(self, dimension: int) -> list[_Axis]:
        given = self._given_axes
        if len(given) not in (1, dimension):
            detail = (
                f"The grid has {len(given)} dimensions and an atom {dimension}. Make them agree."
            )
            raise bad_option("support", detail)
        return given * (dimension // len(given))

    @cached_property
    def _given_axes(self) -> list[_Axis]:
        """In decimals, so that 0.1 × 3 is 0.3."""
        parameters = {
            name: finite_array(f"support.{name}", getattr(self, name), 1).ravel().tolist()
            for name in ("start", "stop", "step")
        }
        dimension, columns = max(map(len, parameters.values())), []
        for name, ends in parameters.items():
            if len(ends) not in (1, dimension):
                detail = f"support.{name} has {len(ends)} numbers; give one, or {dimension}."
                raise bad_option(f"support.{name}", detail)
            columns.append([Decimal(repr(end)) for end in ends] * (dimension // len(ends)))
        axes = []
        for start, stop, step in zip(*columns, strict=True):
            if step <= 0:
                raise bad_option("support.step", f"The step is {step}; give a positive one.")
            if stop < start:
                detail = f"The grid stops at {stop}, before its start {start}. Swap them."
                raise bad_option("support.stop", detail)
            axes.append((start, step, int((stop - start) / step + Decimal("1e-9")) + 1))
        return axes


@dataclass(frozen=True)
class Points(Support):
    """Given points: a list of numbers in one dimension, a list of lists in more."""

    points: Annotated[ArrayLike, Sequence[float] | Sequence[Sequence[float]]]

    def __post_init__(self) -> None:
        self._array()

    def size(self, data: Data, model: Family) -> int:
        return len(self._array())

    def check(self, data: Data, model: Family) -> None:
        model.check_support(data, self._array(), "support.points")

    def candidates(self, data: Data, model: Family) -> Floats:
        return np.unique(self._array(), axis=0)

    def _array(self) -> Floats:
        points = np.atleast_1d(finite_array("support.points", self.points, 2))
        return points.reshape(len(points), -1)


def _ticks(start: Decimal, step: Decimal, count: int) -> Floats:
    """(count,) the doubles nearest to start + i × step, where exact integers can find them."""
    digits = max(0, -int(start.as_tuple().exponent), -int(step.as_tuple().exponent))
    first, stride = float(start.scaleb(digits)), float(step.scaleb(digits))
    if digits <= 22 and abs(first) + stride * count < 2**53:
        return (first + stride * np.arange(count)) / 10.0**digits
    return np.unique(float(start) + float(step) * np.arange(count))


# By the `type` that names them in a request.
SUPPORTS = {"continuous": Continuous, "data": DataSupport, "grid": Grid, "points": Points}
