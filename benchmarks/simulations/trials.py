"""One simulated data set each, reduced to the numbers that a table averages."""

import numpy as np

import mixsieve as ms
from benchmarks.simulations.designs import Design
from mixsieve.bootstrap.driver import ENOUGH_REPLICATES
from mixsieve.bootstrap.homogeneity import HomogeneityTest
from mixsieve.core.arrays import Floats
from mixsieve.core.blocks import working
from mixsieve.core.budget import Budget
from mixsieve.data.merging import distinct_rows

# With 19 simulations the p-value is 0.05 exactly when none of them reaches the observed statistic.
_SIMULATIONS = 19


def false_calls(design: Design, rng: np.random.Generator) -> list[float]:
    """The calls at lfsr < 0.05, and the share of them that are null or have the wrong sign."""
    theta, data = design.draw(rng)
    rows = ms.fit(data, design.noise.model, threads=1).predict(data, threads=1)
    called = rows["lfsr"] < 0.05
    wrong = np.sign(rows["posterior_mean"]) != np.sign(theta[:, 0])
    return [called.sum(), wrong[called].sum() / max(called.sum(), 1)]


def squared_error(design: Design, rng: np.random.Generator) -> list[float]:
    """That of the rows' own estimates and of the posterior means, over the oracle's."""
    theta, data = design.draw(rng)
    means = ms.fit(data, design.noise.model, threads=1).predict(data, threads=1)["posterior_mean"]
    own = data.value[:, 0] / (1 if data.exposure is None else data.exposure)
    best, *errors = (np.mean((x - theta[:, 0]) ** 2) for x in (design.oracle(data), own, means))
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


def coverage(design: Design, rng: np.random.Generator) -> list[float]:
    """Coverage and length of 95% intervals without and with a bootstrap; the band's coverage."""
    theta, data = design.draw(rng)
    plain, resampled = (
        ms.fit(data, design.noise.model, bootstrap=replicates, proof_budget=0, threads=1)
        for replicates in (None, ENOUGH_REPLICATES)
    )
    return [
        *_intervals(plain, data, theta),
        *_intervals(resampled, data, theta),
        _band_coverage(resampled, design),
    ]


def _intervals(fit: ms.Fit, data: ms.Data, theta: Floats) -> list[float]:
    columns = fit.predict(data, quantiles=[0.025, 0.975], threads=1).columns
    ends = [values for name, values in columns.items() if name.startswith("posterior_quantile")]
    lower, upper = np.reshape(ends, (2, *theta.T.shape))
    return [np.mean((lower <= theta.T) & (upper >= theta.T)), np.mean(upper - lower)]


def _band_coverage(fit: ms.Fit, design: Design) -> float:
    """Over the band's points at which the true CDF is from 0.05 to 0.95."""
    assert fit.bootstrap is not None
    band = fit.bootstrap.cdf[0]
    true = design.truth.cdf(band.points)
    central = (true >= 0.05) & (true <= 0.95)
    # The atoms of a scale mixture are not the effects, so the truth says nothing of its band.
    if isinstance(fit.model, ms.NormalScale) or not central.any():
        return np.nan
    return float(np.mean(((band.lower <= true) & (true <= band.upper))[central]))
