"""Checks of censored, truncated and grouped rows, for any family with a law."""

import numpy as np

from mixsieve.core.arrays import Floats
from mixsieve.data import Data
from mixsieve.data.units import bare, bounds_of, grouping
from mixsieve.errors import bad_option
from mixsieve.families.truncation import Truncation
from mixsieve.kernels.law import IDENTITY, Link


def check_structure(data: Data) -> None:
    if data.event is not None:
        if data.lower is not None:
            detail = "`event` goes with exact values. Remove it, or the bounds."
            raise bad_option("columns.event", detail, "unsupported_combination")
        remedy = "Give 1 where the value was observed, and 0 where it is right-censored."
        bad = (data.event != 0) & (data.event != 1)
        data.refuse("event", bad, "invalid_event", "the event is {}", remedy)
    if data.lower is not None:
        remedy = "Check that the two ends are not swapped."
        complaint = "the lower bound {} is above the upper"
        data.refuse("lower", data.lower > bounds_of(data)[1], "invalid_bounds", complaint, remedy)
    if data.unit is not None and data.weight is not None:
        first, of_row = grouping(data)
        remedy = "A weight counts whole units, so give it to all of a unit's rows alike."
        complaint = "the weight {} differs from that of the unit's first row"
        bad = data.weight != data.weight[first][of_row]
        data.refuse("weight", bad, "invalid_weight", complaint, remedy)


def as_exact(data: Data, link: Link, discrete: bool) -> Data:
    """Rows with a value from within their bounds, which is valid if any such value is."""
    lower, upper = bounds_of(data)
    if discrete:
        inside = np.ceil(lower.clip(0))
        remedy = "Counts are whole numbers from 0, and bounds include both ends."
        bad = (lower < upper) & (inside > upper)
        data.refuse("value", bad, "invalid_bounds", "no count lies in the range at {}", remedy)
    elif link is IDENTITY:
        inside = data.value[:, 0]
    else:
        inside = np.where(upper < np.inf, upper, np.where(lower == 0, 1, lower))
    return bare(data).replace(value=np.where(lower == upper, lower, inside)[:, None])


def check_truncation(data: Data, truncation: Truncation, discrete: bool) -> None:
    (lower, upper), (least, most) = bounds_of(data), truncation.ends
    if discrete:
        lower, upper = np.ceil(lower.clip(0)), np.floor(upper)
        least, most = np.ceil(max(least, 0)), np.floor(most)
    is_outside = (upper < least) | (lower > most)
    touches = (upper == least) | (lower == most)
    if not discrete:
        is_outside |= touches & (lower < upper)
    remedy = "Such a row could not have been seen. Correct it, or the model's truncation."
    data.refuse("value", is_outside, "outside_truncation", "{} is outside the truncation", remedy)
    if not discrete:
        remedy = (
            "A distant component piles up there without bound, so the likelihood has no maximum. "
            "If values are rounded, move the limit out by half a step, or give them as bounds."
        )
        complaint = "{} lies exactly on the truncation's limit"
        data.refuse("value", touches, "outside_truncation", complaint, remedy)


def typical_values(low: Floats, high: Floats, discrete: bool) -> Floats:
    """(n,) a value between each pair of cuts, or at the finite one."""
    last = high - 1 if discrete else high
    return np.where(np.isinf(low), last, np.where(np.isinf(high), low, low / 2 + last / 2))
