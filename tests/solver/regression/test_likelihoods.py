"""Censored, truncated and grouped likelihoods, and the bounds that their proofs rest on."""

from types import SimpleNamespace

import numpy as np
import pytest
from scipy import integrate, special, stats

import mixsieve as ms
from mixsieve.kernels.tails import log_beta_tail, log_gamma_tail
from tests.support import wrapped

WRAPPERS = [
    {"right", "left"},
    {"bins", "unit"},
    {"from", "right", "unit"},
    {"to", "bins", "left"},
    {"from", "to", "unit"},
]
CASES = [
    pytest.param(family, features, id=f"{family}-{'-'.join(sorted(features))}")
    for family in wrapped.MODELS
    for features in WRAPPERS
]
PLACES = np.linspace(-2.5, 3, 12)[:, None]


@pytest.fixture(autouse=True)
def _quiet():
    with np.errstate(all="ignore"):
        yield


def kernel_of(family, features, n=30):
    data, model = wrapped.sample(family, features, n=n)
    return data, model.resolve(data), model.resolve(data).kernel(data)


@pytest.mark.parametrize(("family", "features"), CASES)
def test_the_kernel_and_its_derivatives_are_scipys(family, features):
    data, model, kernel = kernel_of(family, features)
    fit, inverse = SimpleNamespace(model=model, coefficients=(), slopes=()), wrapped.links(model)[1]
    below, here, above = (
        wrapped.log_kernel(data, fit, inverse(PLACES + step))[0].T for step in (-1e-3, 0, 1e-3)
    )
    known = np.isfinite(below + above) & (here > -300)
    logs = kernel.log_likelihood(kernel.to_working(inverse(PLACES))) + kernel.log_peak
    jet = kernel.units.jet(PLACES[:, :, None])
    assert known.mean() > 0.6
    np.testing.assert_allclose(logs[known], here[known], rtol=1e-9, atol=1e-9)
    np.testing.assert_allclose(jet.first[:, 0][known], (above - below)[known] / 2e-3, 1e-4, 1e-5)
    bend = (above - 2 * here + below) / 1e-6
    np.testing.assert_allclose(jet.second[:, 0, 0][known], bend[known], 1e-3, 1e-3)


def complex_density(model, data, y, z):
    """f(y | η = z), up to a factor that is free of η."""
    z = z if data.exposure is None else z + np.log(data.exposure[0])
    match model:
        case ms.Poisson():
            return np.exp(y * z - np.exp(z) - special.gammaln(y + 1))
        case ms.Binomial():
            return (
                special.comb(data.trials[0], y) * np.exp(y * z) / (1 + np.exp(z)) ** data.trials[0]
            )
        case ms.NegativeBinomial(size=r):
            odds = np.exp(z) / r
            return special.binom(y + r - 1, y) * (odds / (1 + odds)) ** y / (1 + odds) ** r
        case ms.Gamma(shape=k):
            return np.exp(k * (np.log(y) - z) - k * y * np.exp(-z)) / y
        case ms.Weibull(shape=k):
            return np.exp(k * (np.log(y) - z) - np.exp(k * (np.log(y) - z))) / y
        case ms.StudentT(df=df):
            return (1 + (y - z) ** 2 / model.variance / df) ** (-(df + 1) / 2)
    return np.exp(-((y - z) ** 2) / model.variance / 2)


def complex_chance(model, row, lower, upper, z):
    if lower == upper:
        return complex_density(model, row, lower, z)
    if model.discrete:
        counts = np.arange(max(lower, 0), min(upper, 1500) + 1)[:, None]
        return np.nansum(complex_density(model, row, counts, z), axis=0)
    lower = lower if isinstance(model, ms.Normal | ms.StudentT) else max(lower, 1e-12)
    return integrate.quad_vec(lambda y: complex_density(model, row, y, z), lower, upper, 0, 1e-7)[0]


@pytest.mark.parametrize(("family", "features"), CASES)
def test_the_envelope_bounds_the_likelihood_in_the_complex_plane(family, features):
    data, model, kernel = kernel_of(family, features, n=6)
    if family == "student_t" and model.truncation:
        assert not hasattr(kernel, "log_envelope")
        return
    low, high, height = np.array([[-1.0, 0.2, 1.0], [-0.2, 0.5, 1.1], [0.3, 0.1, 0.25]])[:, :, None]
    z = np.hstack([low + (high - low) * [0, 0.5, 1] + 1j * height * t for t in (0, 0.5, 1)]).ravel()
    least, most = model.truncation.ends if model.truncation else (-np.inf, np.inf)
    units = np.unique(np.arange(6) if data.unit is None else data.unit, return_inverse=True)[1]
    logs = np.zeros((units.max() + 1, len(z)))
    for index, unit in enumerate(units):
        row = data.take([index])
        lower, upper = (row.value[0, 0],) * 2 if row.lower is None else (row.lower[0], row.upper[0])
        logs[unit] += np.log(
            abs(complex_chance(model, row, max(lower, least), min(upper, most), z))
        )
        if model.truncation:
            logs[unit] -= np.log(abs(complex_chance(model, row, least, most, z)))
    logs = logs.reshape(-1, 3, 9) - logs[:, :1, None] + kernel.log_ratio(low[:1]).T[:, :, None]
    envelope = kernel.log_envelope(low, high, height).T
    assert np.isfinite(envelope).mean() > 0.3
    assert (logs.max(axis=2) <= envelope + 1e-5).all()


@pytest.mark.parametrize(("family", "features"), CASES)
def test_suprema_hold_on_panels_and_beyond_the_span(family, features):
    _, model, kernel = kernel_of(family, features | {"cure"})
    if family == "student_t" and model.truncation:
        return
    fine = kernel.log_ratio(np.linspace(-6, 6, 240)[:, None]).reshape(12, 20, -1)
    edges = np.linspace(-6, 6, 240).reshape(12, 20)
    assert (fine.max(axis=1) <= kernel.log_supremum(edges[:, :1], edges[:, -1:]) + 1e-10).all()
    for end, side in zip(kernel.span(), (-1, 1), strict=True):
        beyond = (end + side * np.array([0, 0.01, 0.3, 3, 20])).clip(-184, 184)
        if abs(end) < 184:
            likelihoods = np.exp(kernel.log_ratio(beyond[:, None]))
            assert (likelihoods <= likelihoods[0] + kernel.rounding(1)).all()


def test_tails_are_right_where_they_underflow():
    def summed(logs):
        return pytest.approx(special.logsumexp(logs), rel=1e-11)

    counts, one = np.arange(20_000), np.ones((1, 1))
    for mean, cut in ((5.0, 400), (9000.0, 5000), (1e-200, 3), (3000.0, 6000), (2000.0, 2)):
        logs, upper = stats.poisson.logpmf(counts, mean), cut > mean
        found = log_gamma_tail(cut, one * np.log(mean), not upper).item()
        assert found == summed(logs[cut:] if upper else logs[:cut])
    for chance, cut in ((0.01, 2000), (0.4, 12_000), (0.9, 19_700)):
        logs = stats.binom.logpmf(counts, 19_999, chance)
        found = log_beta_tail(cut, 20_000 - cut, one * special.logit(chance)).item()
        assert found == summed(logs[cut:])


def test_a_bound_far_in_the_tail_scores_accurately():
    fit = ms.fit([0.0], ms.Normal(sd=1))
    far = fit.log_density(ms.Data(lower=[60, 60, None], upper=[None, 60.01, -500]))
    narrow = stats.norm.logsf(60) + np.log(
        -np.expm1(stats.norm.logsf(60.01) - stats.norm.logsf(60))
    )
    assert far == pytest.approx([stats.norm.logsf(60), narrow, stats.norm.logcdf(-500)], rel=1e-12)
