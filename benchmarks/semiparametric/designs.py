"""Simulated panels."""

from collections.abc import Callable

import numpy as np
from scipy.special import expit

import mixsieve as ms
from mixsieve.core.arrays import Floats

ROWS_PER_UNIT = 5
# Each has the mean 0 and the variance 1.
INTERCEPTS: dict[str, Callable[[np.random.Generator, int], Floats]] = {
    "Normal": lambda rng, units: rng.normal(size=units),
    "Skewed (exponential)": lambda rng, units: rng.exponential(size=units) - 1,
    "Two points": lambda rng, units: rng.choice([-1.0, 1.0], units),
}


def logistic_panel(
    rng: np.random.Generator, intercepts: Floats, covariates: Floats, coefficients: Floats
) -> ms.Data:
    """One trial in each row, for `intercepts` (units,) and `covariates` (rows, q)."""
    unit = np.arange(len(intercepts)).repeat(ROWS_PER_UNIT)
    successes = rng.random(len(unit)) < expit(intercepts[unit] + covariates @ coefficients)
    return ms.Data(successes, trials=1, unit=unit, covariate=covariates)


def normal_panel(units: int, coefficients: Floats) -> ms.Data:
    """With normal intercepts and independent normal covariates."""
    rng = np.random.default_rng(0)
    covariates = rng.normal(size=(units * ROWS_PER_UNIT, len(coefficients)))
    return logistic_panel(rng, rng.normal(size=units), covariates, coefficients)
