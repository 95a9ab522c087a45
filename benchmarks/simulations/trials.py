"""One simulated data set each, reduced to the numbers that a table averages."""

import time
from collections.abc import Callable
from dataclasses import replace
from typing import TypeVar

import numpy as np

import mixsieve as ms
from benchmarks.simulations.designs import Design
from mixsieve.bootstrap.driver import ENOUGH_REPLICATES
from mixsieve.bootstrap.homogeneity import HomogeneityTest
from mixsieve.core.arrays import Floats
from mixsieve.core.blocks import working
from mixsieve.core.budget import Budget
from mixsieve.data.merging import distinct_rows
from mixsieve.posterior.calibration import calibrate
from mixsieve.problem.option_table import Prior

Outcome = TypeVar("Outcome")

# With 19 simulations the p-value is 0.05 exactly when none of them reaches the observed statistic.
_SIMULATIONS = 19
_ORACLE_ROWS = 1000


def false_calls(design: Design, rng: np.random.Generator) -> list[float]:
    """The calls at lfsr < 0.05, the share that is null or has the wrong sign, and the oracle's."""
    theta, data = design.draw(rng)
    rows = ms.fit(data, design.noise.model, posterior=False, threads=1).predict(data, threads=1)
    called = rows["lfsr"] < 0.05
    wrong = np.sign(rows["posterior_mean"]) != np.sign(theta[:, 0])
    points, shares = design.truth.points, design.oracle(data)
    best = np.count_nonzero(np.maximum(shares @ (points > 0), shares @ (points < 0)) > 0.95)
    share_of_best = called.sum() / best if best else np.nan
    return [called.sum(), wrong[called].sum() / max(called.sum(), 1), share_of_best]


def intervals(design: Design, rng: np.random.Generator) -> list[float]:
    """Coverage of 95% intervals on the fitted atoms and by default, and the latter's length.

    The length is a multiple of the oracle's, where the truth is smooth and has one column.
    """
    theta, data = design.draw(rng)
    fit = ms.fit(data, design.noise.model, support=design.support, proof_budget=0, threads=1)
    covered = [_intervals(fit, data, theta, prior)[0] for prior in ("fitted", "calibrated")]
    if design.dimension > 1 or design.truth.masses.max() > 0.1:
        return [*covered, np.nan]
    some, points = data.take(slice(_ORACLE_ROWS)), design.truth.points
    below = design.oracle(some).cumsum(axis=1)
    best = np.mean(points[(below < 0.975).sum(axis=1)] - points[(below < 0.025).sum(axis=1)])
    return [*covered, _intervals(fit, some, theta[:_ORACLE_ROWS])[1] / best]


def cost(design: Design, rng: np.random.Generator) -> list[float]:
    """The fit's CPU time in ms, and what calibration adds to it and to the rows table, in fits."""
    _, data = design.draw(rng)
    model, prepared = design.noise.model, distinct_rows(data)
    fit, whole = _timed(lambda: ms.fit(data, model, posterior=False, threads=1))
    with working(1, lambda: None):
        calibration, added = _timed(lambda: calibrate(prepared, fit, ms.Continuous()))
    plain = _timed(lambda: fit.predict(data, threads=1))[1]
    table = _timed(lambda: replace(fit, calibration=calibration).predict(data, threads=1))[1]
    return [1000 * whole, added / whole, (table - plain) / whole]


def _timed(work: Callable[[], Outcome]) -> tuple[Outcome, float]:
    began = time.process_time()
    return work(), time.process_time() - began


def squared_error(design: Design, rng: np.random.Generator) -> list[float]:
    """That of the rows' own estimates and of the posterior means, over the oracle's."""
    theta, data = design.draw(rng)
    fit = ms.fit(data, design.noise.model, posterior=False, threads=1)
    means, ideal = fit.predict(data)["posterior_mean"], design.oracle(data) @ design.truth.points
    own = data.value[:, 0] / (1 if data.exposure is None else data.exposure)
    best, *errors = (np.mean((x - theta[:, 0]) ** 2) for x in (ideal, own, means))
    return [float(error / best) for error in errors]


def rejection(design: Design, rng: np.random.Generator) -> list[float]:
    """Whether the fit has several atoms, and whether the test rejects one component at 5%.

    This is the bootstrap's own test, stopped as soon as its decision is settled.
    """
    _, data = design.draw(rng)
    with working(1, lambda: None):
        test = HomogeneityTest(distinct_rows(data), design.noise.model, Budget())
        exceeded = (test.outcome([test.simulate(rng)]).p_value == 1 for _ in range(_SIMULATIONS))
        return [test.observed > 0, not any(exceeded)]


def resampling(design: Design, rng: np.random.Generator) -> list[float]:
    """After a bootstrap, the coverage of the rows' intervals, the band, and `heterogeneity`."""
    theta, data = design.draw(rng)
    fit = ms.fit(data, design.noise.model, bootstrap=ENOUGH_REPLICATES, threads=1)
    assert fit.heterogeneity is not None
    points, masses = design.truth.points, design.truth.masses
    mean = masses @ points
    truths = mean, np.sqrt(masses @ (points - mean) ** 2)
    found = fit.heterogeneity.mean_interval, fit.heterogeneity.sd_interval
    hits = [bool(own.lower <= x <= own.upper) for own, x in zip(found, truths, strict=True) if own]
    return [_intervals(fit, data, theta)[0], _band_coverage(fit, design), *hits]


def _intervals(
    fit: ms.Fit, data: ms.Data, theta: Floats, prior: Prior = "calibrated"
) -> list[float]:
    columns = fit.predict(data, quantiles=[0.025, 0.975], prior=prior, threads=1).columns
    ends = [values for name, values in columns.items() if name.startswith("posterior_quantile")]
    lower, upper = np.reshape(ends, (2, *theta.T.shape))
    return [np.mean((lower <= theta.T) & (upper >= theta.T)), np.mean(upper - lower)]


def _band_coverage(fit: ms.Fit, design: Design) -> float:
    """Over the band's points at which the true CDF is from 0.05 to 0.95."""
    assert fit.bootstrap is not None
    band = fit.bootstrap.cdf[0]
    true = design.truth.cdf(band.points)
    central = (true >= 0.05) & (true <= 0.95)
    if not central.any():
        return np.nan
    return float(np.mean(((band.lower <= true) & (true <= band.upper))[central]))
