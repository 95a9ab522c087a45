"""Checks of single options, with errors that name the field."""

import math
from collections.abc import Collection
from numbers import Integral, Real

import numpy as np
from numpy.typing import ArrayLike

from mixsieve.core.arrays import Floats
from mixsieve.errors import bad_option

# Squares of numbers in this range, and of their reciprocals, are still ordinary doubles.
SMALLEST = 1e-150
LARGEST = 1e150


def number(field: str, value: object, low: float = SMALLEST, high: float = LARGEST) -> float:
    """`value` as a float, if it is a number from `low` to `high`."""
    if isinstance(value, Real) and not isinstance(value, bool) and low <= value <= high:  # type: ignore[operator]
        return float(value)
    raise bad_option(field, f"{field} is {value!r:.40}; give a number from {low:g} to {high:g}.")


def whole_number(field: str, value: object, low: int, high: float = math.inf) -> int:
    """`value` as an int, if it is a whole number from `low` to `high`."""
    if isinstance(value, Integral) and not isinstance(value, bool) and low <= int(value) <= high:
        return int(value)
    span = f"of at least {low}" if high == math.inf else f"from {low} to {high:.0f}"
    raise bad_option(field, f"{field} is {value!r:.40}; give a whole number {span}.")


def one_of(field: str, value: object, choices: Collection[str]) -> None:
    if not isinstance(value, str) or value not in choices:
        raise bad_option(field, f"{field} is {value!r:.40}; choose one of {', '.join(choices)}.")


def finite_array(field: str, value: ArrayLike, max_axes: int) -> Floats:
    """`value` as a non-empty array of finite floats with at most `max_axes` axes."""
    try:
        array = np.array(value, dtype=float)
    except (TypeError, ValueError, OverflowError):
        array = np.empty(0)
    if array.size == 0 or array.ndim > max_axes or not np.isfinite(array).all():
        form = "a list of numbers" if max_axes == 1 else "numbers in lists of equal length"
        raise bad_option(field, f"{field} must be {form}, all finite and at least one.")
    return array
