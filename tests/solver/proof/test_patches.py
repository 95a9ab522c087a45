"""The proof for many rows with errors of their own, against sums that share no code with it."""

import numpy as np
import pytest
from scipy import optimize

import mixsieve as ms
from benchmarks import datasets
from mixsieve.core.blocks import working
from mixsieve.core.budget import Budget
from mixsieve.kernels.elliptical import EllipticalKernel
from mixsieve.kernels.profiles import Gaussian
from mixsieve.solvers.proof import patches
from tests.support.models import gradient, probes


def rows_and_sum(seed, correlation, n=500):
    rng = np.random.default_rng(seed)
    values = rng.normal(size=(4, 2))[rng.integers(4, size=n)] + rng.normal(size=(n, 2))
    errors, weights = rng.uniform(0.6, 1.5, (n, 2)), rng.lognormal(0, 2, n)
    errors[:2] = 0.15
    shapes = np.eye(2) + (1 - np.eye(2)) * rng.uniform(-1, 1, (n, 1, 1)) * correlation
    covariances = shapes * errors[:, :, None] * errors[:, None]
    precisions = np.linalg.inv(covariances)

    def direct(point):
        residuals = values - point
        return weights @ np.exp(-np.einsum("dp,dpq,dq->d", residuals, precisions, residuals) / 2)

    return EllipticalKernel(Gaussian(2), values, covariances, weights), values, direct


@pytest.mark.parametrize(("seed", "correlation"), [(0, 0), (1, 0), (2, 0.6)])
def test_a_level_is_proved_only_above_the_true_maximum(seed, correlation):
    kernel, values, direct = rows_and_sum(seed, correlation)
    starts = sorted(values, key=direct)[-5:]
    top = max(-optimize.minimize(lambda x: -direct(x), start).fun for start in starts)
    with working(1, lambda: None):
        above, below = (
            patches.prove_in_patches(kernel, top - excess, 1e-3, 1e9, Budget())
            for excess in (4e-4, 1.01e-3)
        )
    assert 4e-4 <= above.bound <= 1e-3
    assert below.bound is None


@pytest.mark.parametrize("side", [0.5, 2.0])
def test_a_patch_is_the_sum_to_its_stated_error(side):
    kernel, _, direct = rows_and_sum(0, 0)
    size, corner = np.full(2, side), kernel.estimates[:, 0] - side / 3
    with working(1, lambda: None):
        patch = patches._patch(kernel, 1.0, 1e-6, size, corner)
        heights = patches._series(kernel, 0.0, patch)[:, 0, 0]
    corners = corner + size / patches.BOXES * np.argwhere(np.ones((patches.BOXES,) * 2))
    exact = [direct(point) for point in kernel.to_original(corners)]
    assert heights == pytest.approx(exact, abs=patch.error, rel=1e-8)


def test_a_ring_with_errors_is_proved():
    values, errors = datasets.ring_with_errors(4000)
    data = ms.Data(values, se=errors)
    fit = ms.fit(data, ms.Normal())
    assert (fit.converged, fit.certificate.scope) == (True, "global")
    assert gradient(data, fit, probes(data, fit, 600)[-300:]).max() <= fit.certificate.gap
