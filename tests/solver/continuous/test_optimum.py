import numpy as np
import pytest
from numpy.testing import assert_allclose

import mixsieve as ms
from benchmarks import datasets
from mixsieve.solvers.continuous import driver, start
from tests.support.models import KINDS, SCALAR, gradient, log_density, probes, sample

LOCATIONS = [kind for kind in KINDS if kind.startswith(("normal", "t"))]


def fit_roles(roles, model, **options):
    return ms.fit(ms.Data(**roles), model, proof_budget=0, **options)


def assert_same_mixing(one, other, atol=1e-4):
    assert one.n_components == other.n_components
    assert_allclose(one.atoms, other.atoms, atol=atol)
    assert_allclose(one.masses, other.masses, atol=atol)


@pytest.mark.parametrize("algorithm", ["auto", "newton", "penalized_dual", "em"])
def test_the_death_notices_have_three_components_and_one_is_at_zero(algorithm):
    notices, days = datasets.death_notices()
    fit = ms.fit(ms.Data(notices, weight=days), ms.Poisson(), algorithm=algorithm)
    assert fit.loglik == pytest.approx(-1989.927105, abs=1e-6)
    assert (fit.n_components, fit.atoms[0, 0], fit.certificate.scope) == (3, 0, "global")
    assert fit.algorithm == algorithm.replace("auto", "newton")
    assert any(step.gamma for step in fit.trace) == (algorithm == "penalized_dual")


@pytest.mark.parametrize(
    ("delta", "loglik", "components"),
    [(2, -438.86548, 1), (1, -370.04501, 10), (0.5, -304.13367, 23)],
)
def test_iris_is_proved_in_four_dimensions(delta, loglik, components):
    fit = ms.fit(datasets.iris(), ms.Normal(delta=delta))
    assert fit.loglik == pytest.approx(loglik, abs=1e-4)
    assert (fit.n_components, fit.certificate.scope, fit.converged) == (components, "global", True)


def test_probabilities_of_zero_and_one_are_exact():
    roles, model = sample("binomial", n=200)
    assert fit_roles(roles, model).atoms[[0, -1], 0].tolist() == [0, 1]


@pytest.mark.parametrize("kind", KINDS)
def test_the_loglik_is_that_of_the_returned_numbers(kind):
    roles, model = sample(kind)
    fit = fit_roles(roles, model)
    assert fit.loglik == pytest.approx(log_density(ms.Data(**roles), fit).sum(), abs=1e-8)
    assert fit.masses.min() > 0
    assert fit.masses.sum() == pytest.approx(1, abs=1e-12)


@pytest.mark.parametrize("kind", KINDS)
def test_row_order_does_not_matter_and_weights_are_repeated_rows(kind):
    roles, model = sample(kind, seed=1, n=30)
    rng = np.random.default_rng(0)
    weight = rng.integers(0, 4, 30)
    rows = rng.permutation(np.repeat(np.arange(30), weight))
    weighted = fit_roles({**roles, "weight": weight}, model)
    repeated = fit_roles({role: cells[rows] for role, cells in roles.items()}, model)
    assert_same_mixing(weighted, repeated, atol=1e-9)
    assert weighted.loglik == pytest.approx(repeated.loglik, abs=1e-9)


@pytest.mark.parametrize(("unit", "offset"), [(1e-40, 0), (1e9, 0), (1, 1e7)])
@pytest.mark.parametrize("kind", LOCATIONS)
def test_units_and_offset_do_not_matter(kind, unit, offset):
    roles, model = sample(kind, seed=2, n=25)
    plain = fit_roles(roles, model)
    moved = roles | {"value": roles["value"] * unit + offset}
    if "se" in roles:
        moved["se"] = roles["se"] * unit
    model = plain.model
    if model.covariance is not None:
        model = model.with_kernel(np.array(model.covariance), unit**2)
    fit = fit_roles(moved, model)
    assert fit.n_components == plain.n_components
    assert_allclose((fit.atoms - offset) / unit, plain.atoms, atol=1e-4)
    jacobian = roles["value"].size * np.log(unit)
    assert fit.loglik + jacobian == pytest.approx(plain.loglik, abs=1e-6)


@pytest.mark.parametrize("kind", KINDS)
def test_no_fixed_support_beats_the_continuous_one(kind):
    roles, model = sample(kind, seed=3, n=40)
    fit = fit_roles(roles, model)
    own = fit.model.estimates(ms.Data(**roles))
    low, high = own.min(axis=0), own.max(axis=0)
    grid = ms.Grid(low, high, (high - low) / 2 ** (9 // len(low)) * (1 - 1e-9))
    if kind == "uniform":
        # It must hold the null.
        grid = ms.Grid(np.floor(low), high, 1 / 32)
    for support in (ms.DataSupport(), grid):
        fixed = fit_roles(roles, model, support=support)
        penalties = [model.penalty(each.mixing) for each in (fit, fixed)]
        assert fit.loglik + penalties[0] >= fixed.loglik + penalties[1] - 1e-7


@pytest.mark.parametrize("kind", [*SCALAR, "normal_2d"])
def test_the_number_of_components_does_not_depend_on_tolerance_or_algorithm(kind):
    roles, model = sample(kind, seed=4, n=100)
    tight = fit_roles(roles, model, tolerance=1e-8)
    assert tight.converged
    for algorithm in ("auto", "penalized_dual", "em"):
        assert_same_mixing(fit_roles(roles, model, algorithm=algorithm), tight, atol=2e-3)


@pytest.mark.parametrize(
    ("data", "model", "most_steps"),
    [
        (ms.Data(datasets.normal_means(50_000)), ms.Normal(sd=1), 30),
        (ms.Data(**sample("normal_se", n=20_000)[0]), ms.Normal(), 40),
        (ms.Data(**sample("gamma", n=31_000)[0]), ms.Gamma(shape=4), 60),
        (ms.Data(datasets.ring(1000)), ms.Normal(sd=1), 25),
    ],
    ids=["binned", "binned with errors", "sampled", "ring"],
)
def test_large_fits_are_proved_on_all_rows_in_few_steps(data, model, most_steps):
    fit = ms.fit(data, model)
    assert (fit.converged, fit.certificate.scope) == (True, "global")
    assert fit.iterations <= most_steps
    assert fit.loglik == pytest.approx(log_density(data, fit).sum(), abs=1e-6)
    assert gradient(data, fit, probes(data, fit, 60)[-60:]).max() <= fit.certificate.gap


def test_many_atoms_in_many_dimensions_converge_by_conjugate_gradients():
    data = ms.Data(np.random.default_rng(0).normal(size=(200, 8)))
    fit = ms.fit(data, ms.Normal(sd=0.8))
    assert (fit.converged, fit.certificate.scope) == (True, "search")
    assert fit.n_components > 60
    assert fit.iterations < 60
    assert gradient(data, fit, probes(data, fit)).max() <= 0.005


def test_distant_groups_are_fitted_apart_and_joined():
    group = sample("normal")[0]["value"]
    one = ms.fit(group, ms.Normal(sd=0.9))
    many = ms.fit((group + 100 * np.arange(12)[:, None]).ravel(), ms.Normal(sd=0.9))
    assert (many.converged, many.n_components) == (True, 12 * one.n_components)
    assert many.loglik == pytest.approx(12 * (one.loglik - len(group) * np.log(12)), abs=1e-6)


def test_threads_do_not_change_a_single_digit():
    values, errors = datasets.normal_means_with_errors(20_000)
    one, two = (ms.fit(ms.Data(values, se=errors), threads=threads) for threads in (1, 2))
    assert (one.atoms.tolist(), one.masses.tolist()) == (two.atoms.tolist(), two.masses.tolist())


def test_a_callback_can_cancel():
    def cancel(progress):
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        ms.fit(datasets.ring(300), ms.Normal(sd=1), progress=cancel)


def test_a_search_that_had_no_time_is_not_called_converged():
    fit = ms.fit(datasets.iris(), ms.Normal(delta=5), time_limit=1e-9)
    assert (fit.converged, fit.certificate.scope) == (False, "search")
    assert "not_converged" in [warning.code for warning in fit.warnings]


def test_too_many_atoms_are_refused(monkeypatch):
    monkeypatch.setattr(start, "MAX_COVER", 50)
    with pytest.raises(ms.FitError, match="more than 50 atoms"):
        ms.fit(100.0 * np.arange(60), ms.Normal(sd=1))


def test_a_proof_that_stopped_at_a_slight_peak_is_taken_up_again(monkeypatch):
    monkeypatch.setattr(driver, "MAX_EXACT_SIZE", 0)
    fit = ms.fit(2 * np.random.default_rng(99).normal(size=(60, 2)), ms.Normal(sd=1))
    assert (fit.converged, fit.certificate.scope) == (True, "global")
