"""A quick stand-in for the nonparametric fit with a common kernel.

A few accelerated EM steps from a cover of the rows leave near-twins among the atoms, but their
density, which is all that cross-validation sees, is already nearly the optimum's.
"""

import numpy as np

from mixsieve.arrays import Floats
from mixsieve.continuous.start import cover
from mixsieve.data import Data
from mixsieve.kernels.profiles import Profile
from mixsieve.kernels.spherical import SphericalKernel
from mixsieve.refine.tied import Tied, TiedEM
from mixsieve.solution import Mixing

CYCLES = 3


def unit_kernel(rows: Data, profile: Profile, covariance: Floats) -> SphericalKernel:
    return SphericalKernel(profile, rows.value, np.linalg.cholesky(covariance), rows.frequencies)


def sketch(kernel: SphericalKernel) -> Mixing:
    """Atoms, in the user's units, and masses."""
    p = kernel.dimension
    kernel = kernel.surrogate() or kernel
    atoms, weights = cover(kernel, max(0.4, min(p * p / 12, 0.6 * p)))
    em = TiedEM(kernel.estimates.T, kernel.weights, kernel.profile)
    state = Tied(atoms, weights / em.n, np.eye(p))
    for _ in range(CYCLES):
        _, state = em.cycle(state)
    return Mixing(kernel.to_original(state.atoms), state.masses)
