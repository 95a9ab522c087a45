"""A quick stand-in for the nonparametric fit with a common kernel.

A few accelerated EM steps from a cover of the rows leave near-twins among the atoms, but their
density, which is all that cross-validation sees, is already nearly the optimum's.
"""

import bisect
import math
import operator

import numpy as np

from mixsieve.core.arrays import Floats
from mixsieve.core.blocks import heed_cancellation
from mixsieve.core.mixing import Mixing
from mixsieve.data import Data
from mixsieve.kernels import compiled
from mixsieve.kernels.profiles import Gaussian, Profile
from mixsieve.kernels.spherical import SphericalKernel
from mixsieve.kernels.tuned import is_worth_tuning
from mixsieve.solvers.local.tied import Tied, TiedEM

CYCLES = 3
_PICKS = 64


def unit_kernel(rows: Data, profile: Profile, covariance: Floats) -> SphericalKernel:
    root = np.linalg.cholesky(covariance).astype(float)
    return SphericalKernel(profile, rows.value, root, rows.frequencies)


def is_tuned(rows: Data, profile: Profile) -> bool:
    return isinstance(profile, Gaussian) and is_worth_tuning(len(rows), rows.dimension)


class Sketcher:
    """Sketches fits of the same rows for kernels δ × `shape`.

    The rows are picked farthest first, so each δ's cover extends that of the δ before.
    """

    def __init__(self, rows: Data, profile: Profile, shape: Floats) -> None:
        self.rows, self.profile, self.shape = rows, profile, shape
        self._points = unit_kernel(rows, profile, shape).estimates
        self._is_tuned = is_tuned(rows, profile)
        self._nearest = np.full(len(rows), np.inf)
        # Rounded rows are often equally far; this decides among them the same way in any units.
        self._tilt = np.linspace(1, 1.001, len(rows))
        self._picked: list[int] = [0]
        self._reaches: list[float] = []

    def reach(self, count: int) -> float:
        """The largest squared distance, at δ = 1, of a row from the first `count` picked."""
        while len(self._reaches) < count:
            heed_cancellation()
            if self._is_tuned:
                picked, reaches = np.full(_PICKS + 1, self._picked[-1]), np.empty(_PICKS)
                compiled.geometry.pick_farthest(
                    self._points, self._tilt, self._nearest, picked, reaches
                )
                self._picked += picked[1:].tolist()
                self._reaches += reaches.tolist()
                continue
            offsets = self._points - self._points[:, self._picked[-1], None]
            squares = np.einsum("pd,pd,d->d", offsets, offsets, self._tilt)
            self._picked.append(int(np.minimum(self._nearest, squares, out=self._nearest).argmax()))
            self._reaches.append(float(self._nearest[self._picked[-1]]))
        return self._reaches[count - 1]

    def sketch(self, delta: float, most: float = math.inf) -> Mixing:
        """At `most` so many atoms, in the user's units, and their masses."""
        p, count = len(self.shape), 1
        # A kernel's own rows lie at a squared distance of about p, so a cover can be coarser there.
        reach = delta * min(max(1.3, p * p / 6), 1.2 * p)
        while count < most and self.reach(count) > reach:
            # Reaches only fall, so those already known are searched by halves.
            known = bisect.bisect_left(self._reaches, -reach, key=operator.neg)
            count = int(min(most, known + 1))
        kernel = unit_kernel(self.rows, self.profile, delta * self.shape)
        kernel = kernel.surrogate() or kernel
        em = TiedEM(kernel.estimates.T, kernel.weights, self.profile, is_tuned=kernel.is_tuned)
        atoms = self._points.T[self._picked[:count]] / math.sqrt(delta)
        _, state = em.step(Tied(atoms, np.full(count, 1 / count), np.eye(p)))
        for _ in range(CYCLES):
            _, state = em.cycle(state)
        return Mixing(kernel.to_original(state.atoms), state.masses)
