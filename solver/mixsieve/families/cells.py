"""Checks of cells that several families share."""

import numpy as np

from mixsieve.core.arrays import Floats, Mask
from mixsieve.core.validation import LARGEST, SMALLEST
from mixsieve.data import Data

MAX_COUNT = 2.0**53
# The widest ratio of two magnitudes that a kernel's second derivatives can carry.
MAX_SPAN = 1e30


def check_finite(data: Data) -> None:
    if max(-data.value.min(), data.value.max()) > LARGEST:
        remedy = f"Values must be finite and within ±{LARGEST:g}. Correct or remove the row."
        bad = np.abs(data.value) > LARGEST
        data.refuse("value", bad, "invalid_value", "the value is {}", remedy)


def check_positive(data: Data, remedy: str) -> None:
    bad = (data.value < SMALLEST) | (data.value > LARGEST)
    data.refuse("value", bad, "invalid_value", "the value is {}", remedy)


def check_counts(data: Data, role: str) -> None:
    counts: Floats = getattr(data, role)
    bad = (counts < 0) | (counts > MAX_COUNT) | (counts != np.floor(counts))
    remedy = "Give whole numbers from 0 to 2^53, not rates or proportions."
    data.refuse(role, bad, "invalid_count", "{} is not a count", remedy)


def check_exposed_counts(data: Data) -> None:
    check_counts(data, "value")
    if data.exposure is None:
        return
    exposure = data.exposure
    bad = (exposure != 0) & ((exposure < 1 / MAX_SPAN) | (exposure > MAX_SPAN))
    remedy = f"Give 0, or an exposure from {1 / MAX_SPAN:g} to {MAX_SPAN:g}."
    data.refuse("exposure", bad, "invalid_exposure", "the exposure is {}", remedy)
    bad = (exposure == 0) & (data.value[:, 0] > 0)
    remedy = "No rate can explain that. Correct the exposure, or remove the row."
    data.refuse("exposure", bad, "invalid_exposure", "events have an exposure of {}", remedy)


def check_errors(data: Data, se: Floats, zero_allowed: bool = False) -> None:
    bad = (se < SMALLEST) | (se > LARGEST)
    remedy = (
        "A standard error must be positive and finite: zero makes the likelihood unbounded, and "
        "infinity says nothing. Correct it, or remove the row."
    )
    bad = bad & (se != 0) if zero_allowed else bad
    if bad.any() and (blank := unmeasured(data)) is not None and blank.any():
        remedy += ' To leave out rows whose value is 0 too, set missing to "drop".'
    data.refuse("se", bad, "invalid_se", "the standard error is {}", remedy)


def unmeasured(data: Data) -> Mask | None:
    """(n,) the rows with 0 for both value and error, as DESeq2 writes for an unexpressed gene."""
    if data.se is None or data.se.all():
        return None
    blank: Mask = ((data.value == 0) & (data.se == 0)).any(axis=1)
    return blank


def check_span(data: Data, role: str, sizes: Floats, scale: Floats | float, limit: float) -> None:
    """Refuse cells whose `sizes` exceed `limit` times the kernel's narrowest `scale`."""
    remedy = (
        f"It is over {limit:g} times the narrowest kernel, more than double precision can span. "
        "If it is a code for a missing value, blank it; otherwise fit logarithms."
    )
    data.refuse(role, sizes / limit > scale, "range_too_wide", "{} is out of scale", remedy)


def exposures(data: Data) -> Floats:
    """(n,) the exposures, or ones."""
    return np.ones(len(data)) if data.exposure is None else data.exposure


def rates(data: Data, denominators: Floats) -> Floats:
    """(n, 1) count / denominator. A row with none is uninformative, and takes the others' rate."""
    informative = denominators > 0
    own = data.value[:, 0] / np.where(informative, denominators, 1)
    return np.where(informative, own, own[informative.argmax()])[:, None]
