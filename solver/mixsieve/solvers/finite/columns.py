"""What the value columns say before any fit: their scales, their rounding, and their faults."""

import math
from collections.abc import Iterator

import numpy as np

from mixsieve.core.arrays import Floats, Mask
from mixsieve.data import Data
from mixsieve.data.rounding import rounding_steps
from mixsieve.errors import Fault, InputError, Notice, bad_option
from mixsieve.solvers.finite.principal import principal_axes
from mixsieve.solvers.finite.structures import WIDE

MAX_COORDINATES = 30
# In spreads from the median. For starts, distances beyond this count by their logarithm.
_FAR = 8.0
_PILED = 2.0
_SURVEYED_ROWS = 20_000
# In spreads. Beside a row further out, the others' squares would have no digits left.
_FARTHEST = 1e11
_LEAST_SPREAD = 1e-145

_CONSTANT = (
    "These columns are constant: {}. They say nothing of clusters, and their variance is nominal. "
    "Leave them out."
)
_COARSE = (
    "These columns have only a few steps between their values: {}. They are read as rounded "
    "measurements, so no cluster is narrower than a step. If they are codes, use categorical."
)
_COLLINEAR = (
    "These columns are collinear: {}. A full covariance is singular unless it is regularised. "
    "Leave out one that the others give."
)


class Columns:
    """`centres`, `spreads` and `floors` are (p,). Wild rows and missing cells move none of them.

    With the floor as its variance, a normal density times the rounding step still sums to 1 over
    the rounded values, within 0.3%. A narrower one would gain likelihood from the ties alone.

    A pile of a share s of the rows at a limit, such as zeros, stands for all that lies beyond it.
    To know that a row is in it is worth −log s, which a component gains by an sd of s × the spread.
    Among many columns any further gains add up, and split groups by which zeros their rows share.
    """

    def __init__(self, rows: Data) -> None:
        self.names = np.array(rows.names())
        stride = len(rows) // _SURVEYED_ROWS + 1
        self._sample = rows.take(slice(None, None, stride))
        surveys = [_survey(rows, *column, stride) for column in enumerate(rows.names())]
        self.centres, spreads, steps, piles = np.array(surveys).T
        self.constant = spreads == 0
        if self.constant.all():
            detail = "All rows are equal, so there are no clusters to tell apart. Send more rows."
            raise bad_option("columns.value", detail, "too_few_rows")
        self.spreads: Floats = np.where(self.constant, spreads[~self.constant].min(), spreads)
        steps = np.where(self.constant, self.spreads / 10, steps)
        self.floors: Floats = np.maximum(steps**2 / 3, 1e-12 * self.spreads**2)
        if rows.dimension > WIDE:
            self.floors = np.maximum(self.floors, (piles * self.spreads) ** 2)
        self._axes = None
        self._check_span(rows)
        if rows.dimension > MAX_COORDINATES:
            self._axes = _informative_axes(self._standardized(self._sample))

    def points(self, rows: Data) -> Floats:
        """(n, d) standardised values; for many columns, their leading principal components."""
        points = self._standardized(rows)
        return points if self._axes is None else points @ self._axes.T

    def warnings(self) -> Iterator[Notice]:
        coarse = ~self.constant & (self.floors > self.spreads**2 / 3)
        for code, faulty, message in (
            ("constant_columns", self.constant, _CONSTANT),
            ("coarse_columns", coarse, _COARSE),
            ("collinear_columns", self._collinear(), _COLLINEAR),
        ):
            if faulty.any():
                more = ", …" if faulty.sum() > 10 else ""
                yield Notice(code, message.format(", ".join(self.names[faulty][:10]) + more))

    def _check_span(self, rows: Data) -> None:
        reach = _FARTHEST * self.spreads
        far = (rows.value > self.centres + reach) | (rows.value < self.centres - reach)
        remedy = (
            f"It is over {_FARTHEST:g} times the column's spread. If it is a code for a missing "
            "value, blank it; otherwise fit logarithms."
        )
        rows.refuse("value", far, "range_too_wide", "{} is out of scale", remedy)

    def _collinear(self) -> Mask:
        involved = np.zeros(len(self.names), bool)
        points = ((self._sample.value - self.centres) / self.spreads)[:, ~self.constant]
        points = points[np.abs(points).max(axis=1) < _FAR]
        if 1 < points.shape[1] < min(len(points), 200):
            spectrum, axes = np.linalg.eigh(np.cov(points.T))
            involved[~self.constant] = (np.abs(axes[:, spectrum < 1e-11]) > 1e-4).any(axis=1)
        return involved if involved.sum() > 1 else np.zeros_like(involved)

    def _standardized(self, rows: Data) -> Floats:
        points: Floats = (rows.value - self.centres) / self.spreads
        points[np.isnan(points)] = 0
        far = np.abs(points) > _FAR
        points[far] = np.copysign(_FAR * (1 + np.log(np.abs(points[far]) / _FAR)), points[far])
        return points


def _survey(rows: Data, column: int, name: str, stride: int) -> tuple[float, ...]:
    """A column's centre, spread and rounding step, and the share of rows piled at a limit."""
    seen = ~np.isnan(rows.value[:, column])
    if not seen.any():
        detail = f"The column {name!r} has no value in any row. Leave it out."
        raise InputError("missing_values", detail, [Fault(detail, column=name)])
    values, weights = rows.value[seen, column], rows.frequencies[seen]
    if np.ptp(values[::stride]) > 0:
        values, weights = values[::stride], weights[::stride]
    order = np.argsort(values)
    reached = weights[order].cumsum() / weights.sum()
    low, median, high = values[order][np.searchsorted(reached, [0.05, 0.5, 0.95])]
    reach = 2 * (high - low) or np.inf
    offsets = (values - median).clip(-reach, reach)
    spread = math.sqrt(np.average((offsets - np.average(offsets, 0, weights)) ** 2, 0, weights))
    if spread < _LEAST_SPREAD and offsets.any():
        detail = f"The spread of the column {name!r} is under {_LEAST_SPREAD:g}. Change its units."
        raise InputError("range_too_wide", detail, [Fault(detail, column=name)])
    return median, spread, rounding_steps(values[:, None]).item(), _pile(values, weights)


def _pile(values: Floats, weights: Floats) -> float:
    """The share of the least or the greatest value, if that is much commoner than the next."""
    shares = np.bincount(np.unique(values, return_inverse=True)[1], weights) / weights.sum()
    ends = ((shares[0], shares[1]), (shares[-1], shares[-2])) if len(shares) > 1 else ()
    return max((float(end) for end, beside in ends if end > _PILED * beside), default=0.0)


def _informative_axes(points: Floats) -> Floats:
    """(d, p) the principal axes that stand out from noise, and a few more."""
    n, p = points.shape
    spectrum, axes = principal_axes((points - points.mean(axis=0)) / math.sqrt(n), MAX_COORDINATES)
    # The edge of Marchenko and Pastur's law, for noise of the variance that is left over.
    noise = max(points.var(axis=0).sum() - spectrum.sum(), 0) / (p - MAX_COORDINATES)
    count = (spectrum > noise * (1 + math.sqrt(p / n)) ** 2).sum() + 2
    return axes[: max(1, min(count, n - 1))]
