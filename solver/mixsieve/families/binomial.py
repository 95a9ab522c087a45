"""Binomial successes out of trials."""

from dataclasses import dataclass

import numpy as np
from scipy.special import xlogy

from mixsieve.core.arrays import Floats
from mixsieve.core.mixing import Mixing
from mixsieve.data import Data
from mixsieve.errors import Notice
from mixsieve.families.base import Family
from mixsieve.families.cells import check_counts, rates
from mixsieve.kernels import ScalarKernel
from mixsieve.kernels.counting import (
    count_rounding,
    log_count_ratio,
    log_factorial_excess,
    log_growth,
)


@dataclass(frozen=True, kw_only=True)
class Binomial(Family):
    """Successes in a known number of trials."""

    name = "binomial"
    atom_name = "probability"
    atom_range = (0.0, 1.0)
    roles = required_roles = ("trials",)
    discrete = True

    def check(self, data: Data) -> None:
        check_counts(data, "value")
        check_counts(data, "trials")
        bad = data.value[:, 0] > _trials(data)
        remedy = "Trials count successes and failures together. Check that no columns are swapped."
        data.refuse("value", bad, "invalid_count", "{} successes exceed the trials", remedy)

    def kernel(self, data: Data) -> "BinomialKernel":
        return BinomialKernel(data)

    def estimates(self, data: Data) -> Floats:
        return rates(data, _trials(data))

    def draw(self, atoms: Floats, data: Data, rng: np.random.Generator) -> Floats:
        return rng.binomial(_trials(data).astype(np.int64)[:, None], atoms).astype(float)

    def caveats(self, data: Data, mixing: Mixing) -> list[Notice]:
        # m trials show m moments. They fix a distribution only if it has at most m/2 atoms, with
        # one at 0 or 1 counted as half.
        inside = (mixing.atoms > 0) & (mixing.atoms < 1)
        most = _trials(data).max()
        if len(inside) + inside.sum() <= most:
            return []
        message = (
            f"With at most {most:g} trial(s) in a row, other mixtures fit exactly as well, so the "
            "atoms and clusters are arbitrary. Add up the rows of each unit, to get more trials."
        )
        return [Notice("not_identified", message)]


class BinomialKernel(ScalarKernel):
    row_arrays = ("estimates", "successes", "failures", "trials")
    lower = 0.0
    upper = 1.0

    def __init__(self, data: Data) -> None:
        self.successes, self.trials = data.value[:, 0], _trials(data)
        self.failures = self.trials - self.successes
        self.estimates = rates(data, self.trials).T
        self.weights = data.frequencies
        self.log_peak = (
            log_factorial_excess(self.trials)
            - log_factorial_excess(self.successes)
            - log_factorial_excess(self.failures)
        )

    def log_ratio(self, theta: Floats) -> Floats:
        logs = log_count_ratio(self.successes, theta * self.trials)
        logs += log_count_ratio(self.failures, (1 - theta) * self.trials)
        return logs

    def rounding(self, depth: float) -> float:
        # Both counts miss their means by the same amount, which the smaller one bounds.
        return 2.5 * count_rounding(np.minimum(self.successes, self.failures).max(), depth)

    def derivatives(self, theta: Floats) -> tuple[Floats, Floats, Floats]:
        up, down = self.successes / theta, self.failures / (1 - theta)
        return up - down, -up / theta - down / (1 - theta), self.trials / (theta * (1 - theta))

    def log_envelope(self, low: Floats, high: Floats, height: Floats) -> Floats:
        # |f(z)| is proportional to |z|^successes × |1 − z|^failures.
        near_axis = (
            self.log_supremum(low, high)
            + log_growth(self.successes, height, low)
            + log_growth(self.failures, height, 1 - high)
        )
        by_factor = sum(
            count * np.log(np.hypot(reach, height)) - xlogy(count, count / self.trials.clip(1))
            for count, reach in ((self.successes, high), (self.failures, 1 - low))
        )
        return np.fmin(near_axis, by_factor)


def _trials(data: Data) -> Floats:
    assert data.trials is not None, "a required role"
    return data.trials
