"""Certificates hold of the exact likelihood, which these tests compute to 60 digits."""

import decimal
from decimal import Decimal

import numpy as np
import pytest

import mixsieve as ms

exact = np.vectorize(Decimal, otypes=[object])
log = np.vectorize(Decimal.ln, otypes=[object])
exp = np.vectorize(Decimal.exp, otypes=[object])


@pytest.fixture(autouse=True)
def _sixty_digits():
    with decimal.localcontext(prec=60, Emin=decimal.MIN_EMIN, Emax=decimal.MAX_EMAX):
        yield


def exact_logs(model, data, atoms):
    """(m, n) log-likelihoods, up to a constant for each row."""
    y, theta = exact(data.value).T, exact(atoms).T[:, :, None]
    match model:
        case ms.Poisson():
            return y[0] * log(theta[0]) - theta[0] * exact(data.exposure)
        case ms.Binomial():
            return y[0] * log(theta[0]) + (exact(data.trials) - y[0]) * log(1 - theta[0])
        case ms.NegativeBinomial():
            size = Decimal(model.size)
            return y[0] * log(theta[0]) - (y[0] + size) * log(size + theta[0])
        case ms.Gamma():
            return -Decimal(model.shape) * (log(theta[0]) + y[0] / theta[0])
    ((a, b), (_, c)), (u, v) = exact(model.covariance) * Decimal(model.delta), y[:, None] - theta
    if data.se is not None:
        first, second = exact(data.se).T
        a, c = a + first**2, c + second**2
        b = b + first * second * exact(data.correlation)[:, 0]
    return -(c * u * u - 2 * b * u * v + a * v * v) / (a * c - b * b) / 2


def exact_gradient(fit, data, points):
    at_atoms = exact_logs(fit.model, data, fit.atoms)
    top = at_atoms.max(axis=0)
    density = exact(fit.masses) @ exp(at_atoms - top)
    ratios = exp(exact_logs(fit.model, data, points) - top) / density
    return (ratios.sum(axis=1) - len(data)).astype(float)


def sharp(kind, size, n=20):
    """Two overlapping groups under a kernel whose relative width is about 1/√size."""
    rng = np.random.default_rng(0)
    values = 1 + (rng.normal(size=n) + rng.choice([0, 3], n)) / np.sqrt(size)
    counts = np.round(size * values)
    return {
        "poisson": (ms.Data(counts, exposure=3.0), ms.Poisson()),
        "binomial": (ms.Data(counts, trials=3 * size), ms.Binomial()),
        "negative_binomial": (ms.Data(counts), ms.NegativeBinomial(size=min(size, 1e12))),
        "gamma": (ms.Data(1e40 * values), ms.Gamma(shape=min(size, 1e12))),
    }[kind]


def slanted(apart, errors=False):
    covariance = np.array([[1, 1 - 1e-8], [1 - 1e-8, 1]])
    noise = np.random.default_rng(0).normal(size=(40, 2)) @ np.linalg.cholesky(covariance).T
    values = noise + np.repeat([0, apart], 20)[:, None]
    if errors:
        return ms.Data(values, se=1, correlation=1 - 1e-8), ms.Normal(covariance=covariance / 100)
    return ms.Data(values), ms.Normal(covariance=covariance)


def around_atoms(fit, data, count):
    """The atoms, and points ever nearer to them from the directions of the rows nearby."""
    rng, own = np.random.default_rng(1), fit.model.estimates(data)
    owners = fit.predict(data)["component"]
    rows = rng.integers(len(own), size=count)
    steps = (own[rows] - fit.atoms[owners[rows]]) * 10 ** rng.uniform(-5, 0, (count, 1))
    return np.vstack([fit.atoms, fit.atoms[owners[rows]] + steps])


CASES = {
    **{
        f"{kind} {size:g}": sharp(kind, size)
        for kind in ("poisson", "binomial", "negative_binomial", "gamma")
        for size in (1e3, 1e9, 1e15)
    },
    **{f"slanted {apart:g}": slanted(apart) for apart in (10, 3e5, 1e9)},
    "slanted errors": slanted(3e5, errors=True),
}


@pytest.mark.parametrize("case", CASES)
def test_a_kernel_is_as_accurate_as_it_says(case):
    data, model = CASES[case]
    model = model.resolve(data)
    kernel, own = model.kernel(data), model.estimates(data)
    logs = kernel.log_likelihood(kernel.to_working(own))
    errors = exact(logs) - exact_logs(model, data, own)
    # Each row's constant is fixed by its own estimate.
    errors = np.abs((errors - errors.diagonal()).astype(float))
    near = logs > -50
    bounds = np.vectorize(kernel.rounding)(np.maximum(-logs[near], 0)) + kernel.rounding(0)
    assert (errors[near] <= bounds).all()


@pytest.mark.parametrize("tolerance", [5e-3, 1e-6, 1e-11])
@pytest.mark.parametrize("case", CASES)
def test_no_promise_exceeds_the_exact_gradient(case, tolerance):
    data, model = CASES[case]
    fit = ms.fit(data, model, tolerance=tolerance, proof_budget=1e7)
    height = exact_gradient(fit, data, around_atoms(fit, data, 25)).max()
    if fit.certificate.scope == "global":
        assert height <= fit.certificate.gap
    if fit.converged:
        assert height <= tolerance
    else:
        assert "rounding_limits_proof" in {warning.code for warning in fit.warnings}


@pytest.mark.parametrize("kind", ["poisson", "gamma"])
def test_sharp_kernels_are_still_proved_at_the_usual_tolerance(kind):
    fit = ms.fit(*sharp(kind, 1e15))
    assert (fit.converged, fit.certificate.scope) == (True, "global")


def test_the_gap_on_given_points_covers_rounding():
    data, model = sharp("poisson", 1e15)
    fit = ms.fit(data, model, support=ms.DataSupport(), tolerance=1e-10)
    assert exact_gradient(fit, data, model.estimates(data)).max() <= fit.certificate.gap


def test_a_remote_row_that_one_point_explains_costs_no_proof():
    fit = ms.fit([0.0, 1.0, 2.0, 1e9], ms.Normal(sd=1), support=ms.Grid(0, 2, 0.5))
    assert (fit.converged, fit.certificate.scope) == (True, "support")


def test_a_remote_row_that_rounding_cannot_place_is_not_proved():
    fit = ms.fit([0.0, 1e20], ms.Normal(sd=1), support=ms.Points([0, 1]))
    assert (fit.converged, fit.certificate.scope) == (False, "search")
