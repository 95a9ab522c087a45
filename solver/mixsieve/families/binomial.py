"""Binomial successes out of trials."""

from dataclasses import dataclass

import numpy as np
from scipy.special import expit, gammaln, xlogy

from mixsieve.core.arrays import Floats
from mixsieve.core.mixing import Mixing
from mixsieve.data import Data
from mixsieve.data.units import grouping
from mixsieve.errors import Notice
from mixsieve.families.cells import check_counts, rates
from mixsieve.families.parametric import WRAPPING_ROLES, Parametric
from mixsieve.kernels import ScalarKernel
from mixsieve.kernels.counting import (
    count_rounding,
    log_count_ratio,
    log_factorial_excess,
    log_growth,
)
from mixsieve.kernels.law import LOGIT, Drift, Law, versine
from mixsieve.kernels.tails import log_beta_tail, softplus


@dataclass(frozen=True, kw_only=True)
class Binomial(Parametric):
    """Successes in a known number of trials."""

    name = "binomial"
    atom_name = "probability"
    atom_range = (0.0, 1.0)
    roles = ("trials", *WRAPPING_ROLES)
    required_roles = ("trials",)
    discrete = True
    link = LOGIT

    def law(self) -> "BinomialLaw":
        return BinomialLaw()

    def is_saturated(self, data: Data) -> bool:
        return bool(np.bincount(grouping(data).of_row, _trials(data)).max() <= 1)

    def sizes(self, data: Data) -> Floats:
        return _trials(data)

    def check_exact(self, data: Data) -> None:
        check_counts(data, "value")
        check_counts(data, "trials")
        bad = data.value[:, 0] > _trials(data)
        remedy = "Trials count successes and failures together. Check that no columns are swapped."
        data.refuse("value", bad, "invalid_count", "{} successes exceed the trials", remedy)

    def exact_kernel(self, data: Data) -> "BinomialKernel":
        return BinomialKernel(data)

    def estimates(self, data: Data) -> Floats:
        return rates(data, _trials(data))

    def draw(self, atoms: Floats, data: Data, rng: np.random.Generator) -> Floats:
        return rng.binomial(_trials(data).astype(np.int64)[:, None], atoms).astype(float)

    def caveats(self, data: Data, mixing: Mixing) -> list[Notice]:
        # m trials show m moments. They fix a distribution only if it has at most m/2 atoms, with
        # one at 0 or 1 counted as half.
        inside = (mixing.atoms > 0) & (mixing.atoms < 1)
        most = np.bincount(grouping(data).of_row, _trials(data)).max()
        # Predictors show more of the distribution, but a single trial cannot tell how much.
        has_predictors = data.offset is not None or data.slope is not None
        if not self.is_saturated(data) if has_predictors else len(inside) + inside.sum() <= most:
            return []
        if has_predictors:
            message = (
                "With one trial for each unit, a wider mixture with larger coefficients fits at "
                "least as well, so neither is identified. Name a `unit` that has repeated rows."
            )
            return [Notice("not_identified", message)]
        where = "row" if data.unit is None else "unit"
        message = (
            f"With at most {most:g} trial(s) in a {where}, other mixtures fit exactly as well, so "
            "the atoms and clusters are arbitrary. Add up or name the rows of each `unit`."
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


class BinomialLaw(Law):
    link = LOGIT
    discrete = natural = True

    def largest(self, size: Floats) -> Floats:
        return size

    def log_kernel(self, y: Floats, eta: Floats, size: Floats) -> Floats:
        # The linear terms are taken together, so that they cancel exactly where y is 0 or `size`.
        away = np.abs(eta)
        logs = (y - size / 2) * eta
        logs -= size / 2 * away
        np.log1p(np.exp(np.negative(away, out=away), out=away), out=away)
        logs -= np.multiply(away, size, out=away)
        return logs

    def log_constant(self, y: Floats, size: Floats) -> Floats:
        logs: Floats = gammaln(size + 1) - gammaln(y + 1) - gammaln(size - y + 1)
        return logs

    def derivatives(self, y: Floats, eta: Floats, size: Floats) -> tuple[Floats, Floats]:
        odds = np.exp(eta.clip(-300, 300))
        failure = 1 / (1 + odds)
        success = np.multiply(odds, failure, out=odds)
        return y * failure - (size - y) * success, success * failure * -size

    def log_tail(self, cut: Floats, eta: Floats, size: Floats, upper: bool) -> Floats:
        rest = np.maximum(size - cut + 1, 1)
        logs = log_beta_tail(cut, rest, eta) if upper else log_beta_tail(rest, cut, -eta)
        return np.where(cut > size, -np.inf if upper else 0.0, logs)

    def edge(self, cut: Floats, eta: Floats, size: Floats) -> tuple[Floats, Floats]:
        logs, slope = super().edge(cut, eta, size)
        return logs - softplus(eta), slope - expit(eta)

    def guess(self, y: Floats, size: Floats) -> tuple[Floats, Floats]:
        successes, failures = y + 0.5, size - y + 0.5
        return np.log(successes / failures), size * successes * failures / (size + 1) ** 2

    def mean(self, eta: Floats, size: Floats) -> Floats:
        mean: Floats = size * expit(eta)
        return mean

    def drift(self, low: Floats, high: Floats, height: Floats, size: Floats) -> Drift:
        # |1 + e^z|² = (1 + e^x)² (1 − 2 p (1 − p) (1 − cos t)).
        shrinkage = 2 * _largest_variance(low, high) * versine(height)
        return 0.0, -size / 2 * np.log1p(-np.minimum(shrinkage, 1))

    def phase_variance(self, low: Floats, high: Floats, height: Floats, size: Floats) -> Floats:
        # Truncating a log-concave distribution never raises its variance.
        return height**2 * size * _largest_variance(low, high)


def _largest_variance(low: Floats, high: Floats) -> Floats:
    """Of one trial whose logit lies between these."""
    odds = np.exp(-np.maximum(np.maximum(low, -high), 0))
    return np.asarray(odds / (1 + odds) ** 2)


def _trials(data: Data) -> Floats:
    assert data.trials is not None, "a required role"
    return data.trials
