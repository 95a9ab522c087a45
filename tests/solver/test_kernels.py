import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import special

import mixsieve as ms
from mixsieve.kernels import Kernel
from tests.support.models import KINDS, SCALAR, log_kernel, sample

pytestmark = pytest.mark.filterwarnings("ignore::RuntimeWarning")


def bound(kind, n=60):
    """Data, model, kernel, and some atoms inside the parameter space, in working coordinates."""
    roles, model = sample(kind, n=n)
    data = ms.Data(**roles)
    model = model.resolve(data)
    kernel = model.kernel(data)
    ends = kernel.estimates.T
    return data, model, kernel, 0.7 * ends[:8] + 0.3 * ends.mean(axis=0)


@pytest.mark.parametrize("kind", KINDS)
def test_likelihoods_are_scipys(kind):
    data, model, kernel, atoms = bound(kind)
    ours = (kernel.log_likelihood(atoms) + kernel.log_peak)[:, : len(data)]
    assert_allclose(ours.T, log_kernel(data, model, kernel.to_original(atoms)), atol=1e-9)


@pytest.mark.parametrize("kind", KINDS)
def test_each_row_peaks_at_its_estimate(kind):
    _, _, kernel, _ = bound(kind)
    logs = kernel.log_likelihood(kernel.estimates.T)
    assert_allclose(np.diag(logs), 0, atol=1e-10)
    assert logs.max() < 1e-10


@pytest.mark.parametrize("kind", KINDS)
def test_derivatives_match_finite_differences(kind):
    _, _, kernel, atoms = bound(kind)

    def expansion(points):
        return kernel.expand(points, kernel.likelihood(points) * kernel.weights)

    here = expansion(atoms)
    for axis, step in enumerate(1e-6 * np.eye(kernel.dimension)):
        up, down = expansion(atoms + step), expansion(atoms - step)
        assert_allclose((up.value - down.value) / 2e-6, here.gradient[:, axis], 1e-5, 1e-7)
        assert_allclose((up.gradient - down.gradient) / 2e-6, here.hessian[:, axis], 1e-5, 1e-7)
    assert np.linalg.eigvalsh(here.information).min() > 0


@pytest.mark.parametrize("kind", KINDS)
def test_pair_scores_are_entries_of_the_score(kind):
    _, _, kernel, atoms = bound(kind)
    which, rows = np.array([2, 0, 0, 1]), np.array([1, 1, 7, 30])
    expected = kernel.score(atoms)[which, :, rows]
    assert_allclose(kernel.pair_scores(atoms, which, rows), expected, atol=1e-9)


def log_modulus(data, model, kernel, z):
    """(m, n) log |f| at complex working atoms `z` (m, 1), up to a constant for each row."""
    y = data.value[:, 0]
    match model:
        case ms.Poisson():
            return y * np.log(abs(z)) - data.exposure * z.real
        case ms.Binomial():
            return y * np.log(abs(z)) + (data.trials - y) * np.log(abs(1 - z))
        case ms.NegativeBinomial(size=size):
            return y * np.log(abs(z)) - (y + size) * np.log(abs(size + data.exposure * z))
        case ms.Gamma(shape=shape):
            return (-shape * (z + y * np.exp(-z))).real
        case ms.NormalScale():
            variance = data.se[:, 0] ** 2 + z * kernel.unit**2
            return -np.log(abs(variance)) / 2 - (y**2 / variance).real / 2
        case ms.Unimodal():
            ends, se = z * kernel.unit, data.se[:, 0] * np.copysign(np.sqrt(2), y)
            return np.log(abs((special.erfc((y - ends) / se) - special.erfc(y / se)) / ends))
    variance = (0 if data.se is None else data.se[:, 0] ** 2) + np.sum(model.covariance or 0)
    squared = (y - kernel.to_original(z)) ** 2 / variance
    if isinstance(model, ms.Normal):
        return -squared.real / 2
    return -(model.df + 1) / 2 * np.log(abs(1 + squared / model.df))


@pytest.mark.parametrize("kind", SCALAR)
def test_envelopes_bound_the_likelihood_in_the_complex_plane(kind):
    data, model, kernel, atoms = bound(kind)
    rng, n = np.random.default_rng(1), len(data)
    constant = kernel.log_ratio(atoms[:1])[:, :n] - log_modulus(data, model, kernel, atoms[:1] + 0j)
    low, high = kernel.estimates.min(), kernel.estimates.max()
    finite = 0
    for _ in range(200):
        centre = low + (high - low) * rng.beta(0.4, 0.4, (1, 1))
        reach, height = (high - low) * 10 ** rng.uniform(-3, -0.3, (2, 1, 1))
        x, t = np.clip(rng.uniform(-1.3, 1.3, (2, 100, 1)), -1, 1)
        actual = log_modulus(data, model, kernel, centre + reach * x + 1j * height * t) + constant
        envelope = kernel.log_envelope(centre - reach, centre + reach, height)[:, :n]
        assert (actual <= envelope + 1e-8 * (1 + abs(actual))).all()
        finite += np.isfinite(envelope).all()
    assert finite > 50


@pytest.mark.parametrize("kind", ["normal", "t"])
@pytest.mark.parametrize("allowance", [1.0, 1e-3])
def test_condensing_errs_by_no_more_than_it_says(kind, allowance):
    _, _, kernel, _ = bound(kind, n=30_000)
    kernel = kernel.reweighted(np.random.default_rng(0).lognormal(size=len(kernel)))
    condensed, error = kernel.condensed(allowance)
    points = np.linspace(-5, 15, 100)[:, None]
    assert len(condensed) < len(kernel) / 5
    assert (
        abs(condensed.weighted_sum(points) - kernel.weighted_sum(points)).max()
        <= error
        <= allowance
    )


def test_a_surrogate_keeps_weight_mean_and_covariance():
    _, _, kernel, _ = bound("normal_2d", n=50_000)
    surrogate = kernel.surrogate()
    assert len(surrogate) < len(kernel) / 5
    assert surrogate.weights.sum() == pytest.approx(len(kernel))
    assert_allclose(surrogate.estimates @ surrogate.weights, kernel.estimates.sum(axis=1))
    covariance = np.cov(surrogate.estimates, aweights=surrogate.weights, ddof=0)
    assert_allclose(covariance, np.cov(kernel.estimates, ddof=0))


def test_the_density_by_cells_is_exact_to_rounding():
    _, _, kernel, _ = bound("normal", n=30_000)
    # These atoms leave some rows so far off that the series must give way.
    atoms, masses = np.array([[-9.0], [-1.0], [0.3]]), np.array([0.5, 1e-9, 0.5])
    assert_allclose(kernel.mixture(atoms, masses), Kernel.mixture(kernel, atoms, masses), 1e-13)
