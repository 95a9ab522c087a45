"""What is known about the top of the gradient function."""

from typing import NamedTuple

from mixsieve.core.arrays import Floats

# Every bound is raised by this share of n, to cover rounding in the sums over rows.
ROUNDING = 2e-14


class Peaks(NamedTuple):
    """High `points` (m, p), the gradient function's `values` (m,) there, and a proved `bound`."""

    points: Floats
    values: Floats
    bound: float | None = None

    @property
    def height(self) -> float:
        return float(self.values.max(initial=0.0))

    @property
    def gap(self) -> float:
        return self.height if self.bound is None else self.bound

    def above(self, level: float) -> Floats:
        return self.points[self.values > level]
