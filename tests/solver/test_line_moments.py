"""The expansion of normal rows on a line by one matrix product, against the plain formula."""

import numpy as np
import pytest

import mixsieve as ms
from mixsieve.kernels import ScalarKernel


@pytest.mark.parametrize("distance", [3, 400, 1e7])
@pytest.mark.parametrize("has_errors", [False, True])
def test_moments_give_the_plain_expansion(distance, has_errors):
    random = np.random.default_rng(0)
    values = random.normal(random.choice([-distance, distance], 3000))
    data = ms.Data(values, se=random.uniform(0.5, 2, 3000) if has_errors else None)
    kernel = ms.Normal(sd=None if has_errors else 1).resolve(data).kernel(data)
    atoms = kernel.estimates.T[:8]
    terms = kernel.likelihood(atoms)
    plain = ScalarKernel.expand(kernel, atoms, terms)
    for own, expected in zip(kernel.expand(atoms, terms), plain, strict=True):
        np.testing.assert_allclose(own, expected, rtol=0, atol=1e-9 * plain.value.max())
