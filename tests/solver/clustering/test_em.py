"""The compiled and low-rank steps against plain statements of their formulas."""

import math

import numpy as np
import pytest
from scipy import optimize, special, stats

import mixsieve as ms
from mixsieve.core.budget import Budget
from mixsieve.families.covariance import error_correlations
from mixsieve.kernels.compiled.elementary import compiled
from mixsieve.solvers.finite.elliptical import Elliptical
from mixsieve.solvers.finite.em import begin, climb
from mixsieve.solvers.finite.factors import Factored
from mixsieve.solvers.finite.model import contiguous
from mixsieve.solvers.finite.structures import DIAGONAL, FULL

N, P = 150, 4
LABELS = np.arange(N) % 2


def rows_with(*faults, gap=3.0):
    rng = np.random.default_rng(1)
    values = rng.standard_t(6, (N, P)) @ (np.eye(P) + 0.5 * rng.random((P, P)))
    values = values * (1 + LABELS[:, None] * [0.5, 0, 1, 0]) + gap * LABELS[:, None]
    if "holes" in faults:
        values[:, 1:][rng.random((N, P - 1)) < 0.15] = np.nan
    se = rng.uniform(0.1, 0.5, (N, P)) if "errors" in faults else None
    correlation = rng.uniform(-0.2, 0.3, (N, 6)) if "correlations" in faults else None
    weight = rng.integers(1, 4, N)
    return contiguous(ms.Data(values, weight=weight, se=se, correlation=correlation))


def started(kind, structure, df, rows, imaginary_rows=0.0):
    model = kind(structure, df, np.ones(P), np.full(P, 1e-12), imaginary_rows)
    return model, model.maximize(rows, np.eye(2)[LABELS].T, None)


def plain_log_densities(rows, atoms, covariances, df):
    errors = np.zeros((N, P, P))
    if rows.se is not None:
        errors = error_correlations(rows) * rows.se[:, :, None] * rows.se[:, None, :]
    result = np.empty((len(atoms), N))
    for i, (row, error) in enumerate(zip(rows.value, errors, strict=True)):
        seen = ~np.isnan(row)
        for j, (atom, covariance) in enumerate(zip(atoms, covariances, strict=True)):
            shape = (covariance + error)[np.ix_(seen, seen)]
            result[j, i] = stats.multivariate_t(atom[seen], shape, df).logpdf(row[seen])
    return result


CASES = [
    (Elliptical, "VVV", ()),
    (Elliptical, "VVI", ()),
    (Elliptical, "VVV", ("holes",)),
    (Elliptical, "VVV", ("holes", "errors", "correlations")),
    (Factored, "VVI", ("holes",)),
    (Factored, "VVF", ()),
    (Factored, "EEF", ("holes", "errors")),
]


@pytest.mark.parametrize("df", [math.inf, 4.5])
@pytest.mark.parametrize(("kind", "structure", "faults"), CASES)
def test_densities_and_their_sums_are_scipys(kind, structure, faults, df):
    rows = rows_with(*faults)
    model, mixture = started(kind, structure, df, rows)
    expected = plain_log_densities(rows, mixture.atoms, model.covariances(mixture), df)
    joint = expected + np.log(mixture.masses)[:, None]
    log_density = special.logsumexp(joint, axis=0)
    step = model.step(rows, mixture)
    np.testing.assert_allclose(model.log_densities(rows, mixture), expected, atol=1e-10)
    np.testing.assert_allclose(
        model.shares(rows, mixture)[0], np.exp(joint - log_density), atol=1e-10
    )
    assert step.loglik == pytest.approx(rows.weight @ log_density, abs=1e-8)
    assert step.doubt == pytest.approx(rows.weight @ (log_density - joint.max(axis=0)), abs=1e-8)


def test_a_step_is_the_textbooks():
    rows = rows_with()
    model, mixture = started(Elliptical, "VVV", math.inf, rows)
    weights = model.shares(rows, mixture)[0] * rows.weight
    following = model.step(rows, mixture).following
    np.testing.assert_allclose(following.masses, weights.sum(axis=1) / rows.weight.sum())
    for atom, covariance, own in zip(following.atoms, following.scales, weights, strict=True):
        np.testing.assert_allclose(atom, np.average(rows.value, axis=0, weights=own))
        np.testing.assert_allclose(covariance, np.cov(rows.value.T, aweights=own, ddof=0))


@pytest.mark.parametrize("df", [math.inf, None])
@pytest.mark.parametrize(
    ("kind", "structure", "faults"),
    [(Elliptical, name, ()) for name in DIAGONAL + FULL] + CASES[2:],
)
def test_plain_steps_never_lower_the_likelihood(kind, structure, faults, df):
    rows = rows_with(*faults)
    model, mixture = started(kind, structure, df, rows)
    logliks = []
    for _ in range(25):
        loglik, _, mixture = model.step(rows, mixture)
        logliks.append(loglik)
    assert np.diff(logliks).min() > -1e-7
    assert logliks[-1] > logliks[0]


@pytest.mark.parametrize(("kind", "structure", "faults"), CASES)
def test_a_climb_ends_where_the_likelihood_is_level(kind, structure, faults):
    rows = rows_with(*faults, gap=8)
    model, mixture = started(kind, structure, None, rows)
    top = climb(model, rows, begin(model, rows, mixture), 1e-10, 3000, Budget())
    rng = np.random.default_rng(0)
    # A congruence keeps full covariances symmetric; a factor on each column keeps the others.
    turn = 1e-5 * rng.normal(size=(P, P))
    for name in ("atoms", "scales", "shared"):
        part = getattr(top.mixture, name)
        nudge = part * 1e-5 * rng.normal(size=part.shape[-1])
        if name == "scales" and structure == "VVV":
            nudge = turn @ part + part @ turn.T
        up, down = (top.mixture._replace(**{name: part + sign * nudge}) for sign in (1, -1))
        assert abs(model.step(rows, up).loglik - model.step(rows, down).loglik) / 2e-5 < 0.02


@pytest.mark.parametrize("structure", DIAGONAL + FULL)
def test_covariances_have_their_structure_and_no_more(structure):
    rows = rows_with()
    model, mixture = started(Elliptical, structure, math.inf, rows, imaginary_rows=1.0)
    first, second = climb(
        model, rows, begin(model, rows, mixture), 1e-6, 200, Budget()
    ).mixture.scales
    volumes = [np.linalg.det(own) ** (1 / P) for own in (first, second)]
    shapes = [np.linalg.eigvalsh(first) / volumes[0], np.linalg.eigvalsh(second) / volumes[1]]
    volume = "E" if np.isclose(*volumes) else "V"
    shape = "I" if np.allclose(shapes, 1) else "E" if np.allclose(*shapes) else "V"
    orientation = "E" if np.allclose(first @ second, second @ first) else "V"
    if np.allclose(first, np.diag(first.diagonal())):
        orientation = "I"
    assert volume + shape + orientation == structure


def test_parameters_are_counted_as_in_mclust():
    counts = [15, 17, 18, 20, 24, 26, 24, 26, 30, 32, 36, 38, 42, 44]
    rows, shares = rows_with(), np.eye(3)[np.arange(N) % 3].T
    for structure, count in zip(DIAGONAL + FULL, counts, strict=True):
        model, _ = started(Elliptical, structure, math.inf, rows)
        assert model.parameters(model.maximize(rows, shares, None)) == count


def test_the_degrees_of_freedom_are_the_likeliest():
    values = np.random.default_rng(2).standard_t(3, 400)
    found = ms.cluster(values, ms.StudentT(), components=1, regularize=False)
    best = optimize.minimize(
        lambda x: -stats.t.logpdf(values, *x).sum(), [3, 0, 1], method="Nelder-Mead", tol=1e-8
    )
    assert found.model.df == pytest.approx(best.x[0], rel=1e-2)
    assert found.loglik == pytest.approx(-best.fun, abs=1e-4)
    assert found.parameters == 3


def test_groups_a_million_widths_apart_keep_their_digits():
    rows = rows_with(gap=1e6)
    model, mixture = started(Elliptical, "VVV", math.inf, rows)
    joint = plain_log_densities(rows, mixture.atoms, mixture.scales, math.inf).T + np.log(
        mixture.masses
    )
    assert model.step(rows, mixture).loglik == pytest.approx(
        rows.weight @ joint.max(axis=1), abs=1e-6
    )


def test_a_function_compiles_where_nothing_can_be_cached():
    scope = {}
    exec("def double(x):\n    return 2 * x", scope)
    assert compiled(scope["double"])(21) == 42
