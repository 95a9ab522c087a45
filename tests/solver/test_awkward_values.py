"""Awkward values get a certified fit, or a refusal that names rows, columns and a remedy."""

from pathlib import Path

import numpy as np
import pytest

import mixsieve as ms
from tests.support.models import KINDS, SCALAR, gradient, sample

pytestmark = pytest.mark.filterwarnings("error")

SAMPLES = Path(__file__).parents[1] / "data" / "awkward"
ERRORS = {"value": ["y"], "se": ["se"]}
COUNTS = {"value": ["y"], "exposure": ["expected"]}
ELLIPSES = {"value": ["x1", "x2"], "se": ["s1", "s2"], "correlation": ["rho"]}
ALGORITHMS = ["auto", "penalized_dual", "em"]
UNIT = ms.Normal(sd=1)


def load(name, columns):
    table = np.atleast_1d(np.genfromtxt(SAMPLES / f"{name}.csv", delimiter=",", names=True))
    cells = {
        role: np.column_stack([table[own] for own in names]) for role, names in columns.items()
    }
    return ms.Data(**cells, names=columns)


def codes(fit):
    return {warning.code for warning in fit.warnings}


@pytest.mark.parametrize("algorithm", ALGORITHMS)
@pytest.mark.parametrize(
    ("name", "columns", "model", "loglik", "components"),
    [
        ("far_outlier", {"value": ["y"]}, UNIT, -108.269517, 2),
        ("offset_1e9", {"value": ["y"]}, UNIT, -16.235528, 2),
        ("identical_known_sd", {"value": ["y"]}, ms.Normal(sd=0.5), -9.031654, 1),
        ("single_row", ERRORS, ms.Normal(), -0.002648, 1),
        ("all_zero_poisson", COUNTS, ms.Poisson(), 0.0, 1),
        ("huge_counts", COUNTS, ms.Poisson(), -39.191621, 3),
        ("near_poisson", COUNTS, ms.Poisson(), -101.522757, 1),
        ("atom_outside_hull", ELLIPSES, ms.Normal(), -5.312042, 1),
    ],
)
def test_known_optima(name, columns, model, loglik, components, algorithm):
    fit = ms.fit(load(name, columns), model, algorithm=algorithm)
    assert fit.loglik == pytest.approx(loglik, abs=2e-5)
    assert (fit.n_components, fit.converged, fit.certificate.scope) == (components, True, "global")


@pytest.mark.parametrize(
    ("name", "columns", "model", "at_least"),
    [
        ("se_12_orders", ERRORS, ms.Normal(), 311.331782),
        ("zero_weights", {"value": ["y"], "weight": ["w"]}, ms.Normal(sd=1.5), -1251.110865),
        ("mixed_scales", {"value": ["x1", "x2"]}, ms.Normal(delta=0.2), -580.226487),
        ("row_covariances", ELLIPSES, ms.Normal(), -117.852742),
    ],
)
def test_known_lower_bounds(name, columns, model, at_least):
    fit = ms.fit(load(name, columns), model)
    assert fit.loglik >= at_least - 1e-6
    assert (fit.converged, fit.certificate.scope) == (True, "global")


def far_outlier(roles):
    roles["value"] = roles["value"].astype(float)
    roles["value"][0] = 1e8
    if "trials" in roles:
        roles["trials"][0] = 3e8
    return roles


AWKWARD = {
    "far outlier": far_outlier,
    "one row": lambda roles: {role: cells[:1] for role, cells in roles.items()},
    "equal rows": lambda roles: {role: cells[[1] * 30] for role, cells in roles.items()},
    "wild weights": lambda roles: roles | {"weight": np.append(np.geomspace(1e-6, 1e6, 11), 0)},
}


@pytest.mark.parametrize("algorithm", ALGORITHMS)
@pytest.mark.parametrize("change", AWKWARD)
@pytest.mark.parametrize("kind", [*SCALAR, "normal_2d", "normal_se_2d"])
def test_every_family_and_algorithm_converges(kind, change, algorithm):
    roles, model = sample(kind, n=12)
    fit = ms.fit(ms.Data(**AWKWARD[change](roles)), model, algorithm=algorithm, proof_budget=1e6)
    assert fit.converged
    assert np.isfinite(fit.loglik)


@pytest.mark.parametrize(
    ("model", "role"),
    [
        (ms.Poisson(), "exposure"),
        (ms.NegativeBinomial(size=2), "exposure"),
        (ms.Binomial(), "trials"),
    ],
)
def test_rows_without_exposure_or_trials_say_nothing(model, role):
    whole = ms.fit(ms.Data([0, 3, 9, 1], **{role: [0, 10, 10, 10]}), model)
    rest = ms.fit(ms.Data([3, 9, 1], **{role: 10}), model)
    assert whole.loglik == pytest.approx(rest.loglik)
    assert whole.atoms == pytest.approx(rest.atoms, abs=1e-4)


def test_a_zero_among_timestamps_costs_no_digits():
    values = np.random.default_rng(0).normal(size=5000).round(3)
    fit, near_zero = (ms.fit(np.append(values + at, at - 1.7e9), UNIT) for at in (1.7e9, 0))
    assert fit.converged
    assert fit.loglik == pytest.approx(near_zero.loglik, abs=1e-3)


@pytest.mark.parametrize(
    ("roles", "model", "code", "row", "column"),
    [
        ({"value": [1, np.inf]}, UNIT, "invalid_value", 2, "value"),
        ({"value": [1, None, 3]}, UNIT, "missing_values", 2, "value"),
        ({"value": np.ma.array([1, 2], mask=[1, 0])}, UNIT, "missing_values", 1, "value"),
        ({"value": [1, 2, 9.9e37]}, UNIT, "range_too_wide", 3, "value"),
        ({"value": [[1, 2], [2, 1], [1, 1e15]]}, UNIT, "range_too_wide", 3, "x2"),
        ({"value": [1, 2], "weight": [1, -1]}, UNIT, "invalid_weight", 2, "weight"),
        ({"value": [1, 2], "se": [0, 1]}, ms.Normal(), "invalid_se", 1, "se"),
        ({"value": [1, 2], "se": [1, np.inf]}, ms.NormalScale(), "invalid_se", 2, "se"),
        ({"value": [1, 2.5]}, ms.Poisson(), "invalid_count", 2, "value"),
        ({"value": [-1, 2]}, ms.NegativeBinomial(size=1), "invalid_count", 1, "value"),
        ({"value": [0, 2], "exposure": 0}, ms.Poisson(), "invalid_exposure", 2, "exposure"),
        ({"value": [1, 4], "trials": 3}, ms.Binomial(), "invalid_count", 2, "value"),
        ({"value": [1, 0]}, ms.Gamma(shape=1), "invalid_value", 2, "value"),
        (
            {"value": np.eye(3), "se": 1, "correlation": [[0, 0, 0], [0.9, 0.9, -0.9], [0, 0, 0]]},
            ms.Normal(),
            "invalid_correlation",
            2,
            "correlation1",
        ),
    ],
)
def test_a_bad_cell_is_named(roles, model, code, row, column):
    with pytest.raises(ms.InputError, match=f"Row {row}, column '{column}'") as refusal:
        ms.fit(ms.Data(**roles), model)
    fault = refusal.value.faults[0]
    assert (refusal.value.code, fault.row, fault.column) == (code, row, column)


@pytest.mark.parametrize(
    ("third", "named"), [(lambda x: 0 * x[0] + 4, ["x3"]), (lambda x: 1e6 * x[0], ["x1", "x3"])]
)
def test_constant_and_collinear_columns_are_named(third, named):
    columns = np.random.default_rng(0).normal(size=(2, 20))
    with pytest.raises(ms.InputError, match="singular") as refusal:
        ms.fit(np.column_stack([*columns, third(columns)]), ms.Normal(delta=1))
    assert [fault.column for fault in refusal.value.faults] == named


def test_more_columns_than_rows_need_a_given_kernel():
    values = np.random.default_rng(0).normal(size=(5, 30))
    with pytest.raises(ms.InputError, match="rank"):
        ms.fit(values, ms.Normal(delta=1))
    assert ms.fit(values, UNIT).converged


@pytest.mark.parametrize("kind", KINDS)
def test_dropping_missing_rows_is_asked_for_and_reported(kind):
    roles, model = sample(kind, n=10)
    holed = roles | {"value": roles["value"].astype(float)}
    holed["value"][0] = np.nan
    fit = ms.fit(ms.Data(**holed), model, missing="drop", proof_budget=0)
    rest = ms.fit(ms.Data(**roles).take(slice(1, None)), model, proof_budget=0)
    assert (fit.n, fit.loglik) == (9, rest.loglik)
    assert codes(fit) - codes(rest) == {"rows_dropped"}


NOISE = np.random.default_rng(0).normal(size=200)


@pytest.mark.parametrize(
    ("code", "data", "options"),
    [
        ("heavy_ties", NOISE.round(), {}),
        ("pile_at_limit", NOISE.clip(max=1), {}),
        ("nothing_pooled", 1e5 * NOISE, {}),
        ("nothing_pooled", 20 * (5 * NOISE).round(), {}),
        ("single_row", [1.0], {}),
        ("normalised_weights", ms.Data(NOISE, weight=1 / 200), {}),
        ("support_misses_data", NOISE + 60, {"support": ms.Grid(-1, 1, 1)}),
        ("not_converged", 3 * NOISE, {"max_iterations": 1}),
    ],
)
def test_warnings_come_when_due_and_not_otherwise(code, data, options):
    assert code in codes(ms.fit(data, UNIT, **options))
    assert code not in codes(ms.fit(NOISE, UNIT, support=ms.Grid(-3, 3, 0.1)))


@pytest.mark.parametrize("p", [1, 2])
def test_the_gap_covers_a_far_row_of_vanishing_weight(p):
    value = np.vstack([np.random.default_rng(0).normal(size=(30, p)), np.full(p, 60.0)])
    data = ms.Data(value, weight=np.append(np.ones(30), 1e-200))
    fit = ms.fit(data, UNIT)
    assert (fit.converged, fit.certificate.scope) == (True, "global")
    assert gradient(data, fit, value).max() <= fit.certificate.gap


@pytest.mark.parametrize(
    ("weight", "is_arbitrary"),
    [([6, 4], True), ([4, 2, 4], True), ([1, 8, 1], False), ([4, 1, 9, 9, 1, 4], False)],
)
def test_binomial_mixtures_that_the_trials_cannot_identify(weight, is_arbitrary):
    data = ms.Data(range(len(weight)), weight=weight, trials=len(weight) - 1)
    assert ("not_identified" in codes(ms.fit(data, ms.Binomial()))) == is_arbitrary
