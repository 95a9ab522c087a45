"""The compiled loops, against plain NumPy statements of their formulas."""

import subprocess
import sys

import numpy as np
import pytest
from scipy.special import logsumexp, softmax

import mixsieve as ms
from mixsieve.core.arrays import EPSILON
from mixsieve.core.blocks import working
from mixsieve.kernels import Expansion, tuned
from mixsieve.kernels.elliptical import EllipticalKernel
from mixsieve.kernels.profiles import Gaussian
from mixsieve.kernels.spherical import SphericalKernel
from mixsieve.selection.sieve.sketch import Sketcher
from mixsieve.solvers.continuous import geometry, masses, overlaps, search
from mixsieve.solvers.continuous.state import MixtureState
from mixsieve.solvers.local.tied import Tied, TiedEM
from mixsieve.solvers.proof.spreading import spread

KINDS = [("shared", 2), ("shared", 17), ("own", 2), ("own", 4)]


@pytest.fixture(autouse=True)
def _two_threads():
    with working(2, lambda: None):
        yield


def problem(kind, p, rows=701, count=131, spread=6.0):
    """A tuned kernel, atoms and masses, and the rows' precision matrices in its coordinates."""
    rng = np.random.default_rng([p, rows])
    values, weights = spread * rng.normal(size=(rows, p)) / p**0.5, rng.lognormal(0, 1, rows)
    if kind == "shared":
        kernel = SphericalKernel(Gaussian(p), values, np.eye(p), weights)
        precisions = np.tile(np.eye(p), (rows, 1, 1))
    else:
        roots = np.eye(p) + 0.1 * rng.normal(size=(rows, p, p))
        kernel = EllipticalKernel(Gaussian(p), values, roots @ roots.mT, weights)
        precisions = kernel.precisions.transpose(2, 0, 1)
        assert kernel.is_natural
    kernel.is_tuned = True
    atoms = kernel.estimates.T[:count] + 0.3 * rng.normal(size=(count, p))
    return kernel, atoms, rng.dirichlet(np.ones(count)), precisions


def plainly(kernel, atoms, precisions, dtype=float):
    """Log-likelihoods (m, d) and scores (m, d, p)."""
    residuals = kernel.estimates.T.astype(dtype) - atoms[:, None]
    scores = np.einsum("dpq,mdq->mdp", precisions, residuals)
    return -(scores * residuals).sum(axis=2) / 2, scores


@pytest.mark.parametrize(("kind", "p"), KINDS)
def test_densities_and_sums_are_within_the_rounding_bound(kind, p):
    kernel, atoms, shares, precisions = problem(kind, p, rows=301)
    logs, _ = plainly(kernel, atoms, precisions, np.longdouble)
    densities = shares @ np.exp(logs)
    error = np.abs(kernel.log_mixture(atoms, shares) - np.log(densities))
    assert (error <= [kernel.rounding(-float(log)) for log in np.log(densities)]).all()
    assert kernel.mixture(atoms, shares) == pytest.approx(densities.astype(float), rel=1e-11, abs=0)
    sums = np.exp(logs) @ kernel.weights
    allowed = kernel.rounding(20) * np.maximum(sums, kernel.weights.min())
    assert (np.abs(kernel.weighted_sum(atoms) - sums) <= allowed).all()


@pytest.mark.parametrize(("precision", "lowest"), [(np.float64, -27.5), (np.float32, -12.0)])
def test_the_exponential_is_good_to_three_units_in_the_last_place(precision, lowest):
    x = np.linspace(lowest + 0.1, 0, 20_001).astype(precision)
    one = np.ones((1, 1), precision)
    _, sums = tuned.shifted_sums(tuned.Exponents(x[None], one, np.zeros(1), 1, False), level=0)
    exact = np.exp(x.astype(np.longdouble))
    assert np.abs(sums[0] / exact - 1).max() <= 3 * np.finfo(precision).eps


def test_many_negligible_terms_are_kept_if_their_sum_is_not():
    items = np.append(0.0, np.full(99_999, 8.0))[None]
    exponents = tuned.Exponents(np.zeros((1, 1)), items, np.zeros(100_000), -0.5, True)
    shifts, sums = tuned.shifted_sums(exponents)
    exact = 1 + 99_999 * np.exp(-32.0)
    assert np.exp(shifts[0]) * sums[0, 0] == pytest.approx(exact, rel=tuned.MOST_LOST, abs=0)


def test_a_row_far_from_every_atom_keeps_its_log_density():
    kernel, atoms, shares, precisions = problem("shared", 2, spread=600)
    expected = logsumexp(plainly(kernel, atoms, precisions)[0].T, b=shares, axis=1)
    assert expected.min() < -10_000
    assert kernel.log_mixture(atoms, shares) == pytest.approx(expected, rel=8 * EPSILON, abs=1e-12)


@pytest.mark.parametrize(("kind", "p"), KINDS)
def test_value_gradient_and_hessian(kind, p):
    kernel, atoms, _, precisions = problem(kind, p, rows=301, spread=4)
    logs, scores = plainly(kernel, atoms, precisions)
    terms = np.exp(logs) * kernel.weights
    information = np.tensordot(terms, precisions, 1)
    weighted = scores * terms[:, :, None]
    expected = terms.sum(axis=1), weighted.sum(axis=1), weighted.mT @ scores - information
    for own, accuracy in ((kernel, 1e-10), (kernel.rough(), 2e-3)):
        for found, wanted in zip(own.expansion(atoms), (*expected, information), strict=True):
            assert (accuracy * expected[0] >= np.abs(found - wanted).T).all()


@pytest.mark.parametrize(("kind", "p"), KINDS)
def test_the_gram_matrices_are_those_of_all_pairs(kind, p, monkeypatch):
    monkeypatch.setattr(overlaps, "LEAST_SHARE", 1e-9)
    kernel, atoms, shares, precisions = problem(kind, p, rows=301, spread=3)
    logs, scores = plainly(kernel, atoms, precisions)
    ratios = np.exp(logs) / (shares @ np.exp(logs)) * np.sqrt(kernel.weights)
    lines = np.dstack([np.ones_like(logs), scores]) * (ratios * shares[:, None])[:, :, None]
    own = overlaps.TunedOverlaps(MixtureState(kernel, atoms, shares))
    step = np.random.default_rng(0).normal(size=(1 + p, len(atoms)))
    product = np.einsum("kda,d->ak", lines, np.einsum("kda,ak->d", lines, step))
    times = own.product_in(np.tile(np.eye(1 + p), (len(atoms), 1, 1)))
    pairs = (times(step), product), (own.own_blocks(), lines.mT @ lines)
    for found, wanted in (*pairs, (own.of_masses(), ratios @ ratios.T)):
        assert np.abs(found - wanted).max() <= 1e-4 * np.abs(wanted).max()


def test_steps_by_coordinates_reach_the_best_masses():
    kernel, atoms, shares, _ = problem("shared", 6, count=400)
    current = masses.admit(MixtureState(kernel, atoms[:300], shares[:300]), atoms[300:], 1e-3, 40)
    assert len(current) > masses.MAX_FACTORISED
    assert np.abs(current.heights - current.n).max() <= 0.01


@pytest.mark.parametrize("p", [2, 9])
def test_rotations_give_the_eigenvalues_and_vectors(p):
    halves = np.random.default_rng(p).normal(size=(37, p, p))
    matrices = np.vstack([halves + halves.mT, [np.eye(p), np.zeros((p, p)), np.ones((p, p))]])
    values, vectors = geometry._eigh_by_rotations(matrices)
    assert values == pytest.approx(np.linalg.eigvalsh(matrices), abs=1e-12)
    assert vectors * values[:, None] @ vectors.mT == pytest.approx(matrices, abs=1e-9)


def test_a_climbers_step_is_newtons_on_a_hill_and_uphill_elsewhere():
    rng = np.random.default_rng(0)
    roots, gradient = rng.normal(size=(20, 3, 3)), rng.normal(size=(20, 3))
    bends = roots @ roots.mT * np.repeat([1, -1], 10)[:, None, None]
    hessian = gradient[:, :, None] * gradient[:, None] / 2 - bends
    here = Expansion(np.full(20, 2.0), gradient, hessian, np.tile(np.eye(3), (20, 1, 1)))
    steps, _ = search._tuned_steps(here, np.full(20, 0.1))
    newton = np.linalg.solve(bends + 0.1 * np.eye(3), gradient[:, :, None])[:, :, 0]
    assert steps[:10] == pytest.approx(newton[:10])
    assert (np.vecdot(steps, gradient) > 0).all()


@pytest.mark.parametrize("ridge", [None, np.full(3, 1e-3)])
def test_an_em_step(ridge):
    kernel, atoms, shares, precisions = problem("shared", 3)
    values, weights = kernel.estimates.T, kernel.weights
    logs = plainly(kernel, atoms, precisions)[0] + np.log(shares)[:, None]
    terms = softmax(logs, axis=0) * weights
    means = terms @ values / terms.sum(axis=1)[:, None]
    em = TiedEM(values, weights, Gaussian(3), ridge, is_tuned=True)
    loglik, after = em.step(Tied(atoms, shares, np.eye(3)))
    assert loglik == pytest.approx(weights @ (logsumexp(logs, axis=0) + kernel.log_peak), rel=1e-5)
    assert after.masses == pytest.approx(terms.sum(axis=1) / weights.sum(), rel=1e-3)
    assert after.atoms == pytest.approx(means, abs=2e-3)
    residuals = values - means[:, None]
    scatter = np.einsum("kd,kda,kdb->ab", terms, residuals, residuals) / weights.sum()
    expected = np.eye(3) if ridge is None else scatter + np.diag(ridge)
    assert after.covariance == pytest.approx(expected, abs=1e-3)


def test_the_farthest_rows_are_picked_as_without_the_loop():
    rows = ms.Data(np.random.default_rng(0).normal(size=(600, 6)))
    fast, plain = (Sketcher(rows, Gaussian(6), np.eye(6)) for _ in range(2))
    assert fast._is_tuned
    plain._is_tuned = False
    assert [*map(fast.reach, range(1, 150))] == pytest.approx([*map(plain.reach, range(1, 150))])


@pytest.mark.parametrize("p", [2, 3])
def test_rows_are_spread_as_without_the_loop(p):
    kernel = problem("shared", p, spread=2)[0]
    fast, plain = (spread(kernel.estimates, kernel.weights, own) for own in (True, False))
    assert fast.weights == pytest.approx(plain.weights, rel=1e-12, abs=plain.absolute_error)


def groups(rows=500, p=6):
    rng = np.random.default_rng(0)
    return 3 * rng.normal(size=(3, p))[rng.integers(3, size=rows)] + 0.9 * rng.normal(
        size=(rows, p)
    )


def test_a_tuned_fit_is_the_plain_one_and_the_same_on_any_threads(monkeypatch):
    one, two = (ms.fit(groups(), ms.Normal(sd=1), threads=threads) for threads in (1, 2))
    assert one.model.kernel(ms.Data(groups())).is_tuned
    assert np.array_equal(one.atoms, two.atoms)
    monkeypatch.setattr(tuned, "_TUNED_ROWS", 10_000)
    plain = ms.fit(groups(), ms.Normal(sd=1))
    assert one.converged
    assert one.loglik == pytest.approx(plain.loglik, abs=1e-4)
    assert one.calibration.widths == pytest.approx(plain.calibration.widths, rel=0.05)


def test_a_small_fit_does_not_load_the_compiler():
    code = (
        "import sys, numpy as np, mixsieve as ms\n"
        "values = np.random.default_rng(0).normal(size=(60, 3))\n"
        "ms.fit(values).predict(values)\n"
        "sys.exit('numba' in sys.modules)"
    )
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0
