"""Solves the Newton system of many atoms by preconditioned conjugate gradients."""

import numpy as np
from scipy.linalg.blas import dtrsv
from scipy.linalg.lapack import dpotrf
from scipy.sparse.linalg import LinearOperator, cg

from mixsieve.core.arrays import Floats, Indices
from mixsieve.core.blocks import each, heed_cancellation, together
from mixsieve.kernels.tuned import neighbourly_order
from mixsieve.solvers.continuous.overlaps import Overlaps, Product, TunedOverlaps, overlaps_of
from mixsieve.solvers.continuous.state import MixtureState

MAX_STEPS = 100
ACCURACY = 0.03
_MASS_RIDGE = 1e-6
_LEAST_GROUP = 400
_INVERSES_A_PART = 200


class ConjugateGradients:
    """For the Gram matrix of the scores, in each atom's `units` (k, 1 + p, 1 + p)."""

    def __init__(self, current: MixtureState, units: Floats) -> None:
        overlaps = overlaps_of(current)

        def of_pairs() -> tuple[Product, list[tuple[Indices, Floats]]]:
            return overlaps.product_in(units), _mass_blocks(current, overlaps, units[:, 0, 0])

        both, blocks = together(of_pairs, overlaps.own_blocks)
        self._times, self._mass_blocks = both
        self._own_blocks = units.mT @ blocks @ units

    def solve(self, diagonal: Floats, right: Floats) -> Floats:
        """With this `diagonal` added to the matrix. All three are (k, 1 + p)."""
        shape, added = diagonal.T.shape, diagonal.T.ravel()
        precondition = self._preconditioner(diagonal)

        def multiply(flat: Floats) -> Floats:
            heed_cancellation()
            return self._times(flat.reshape(shape)).ravel() + added * flat

        matrix, inverse = (
            LinearOperator((len(added),) * 2, function, dtype=float)
            for function in (multiply, lambda flat: precondition(flat.reshape(shape)).ravel())
        )
        step, _ = cg(matrix, right.T.ravel(), rtol=ACCURACY, maxiter=MAX_STEPS, M=inverse)
        return np.reshape(step, shape).T

    def _preconditioner(self, diagonal: Floats) -> Product:
        """Each atom's own block, but the masses of neighbours together if those are at hand.

        Overlapping atoms make the masses ill-conditioned, and no concavity makes up for that.
        """
        blocks, factors = self._own_blocks + diagonal[:, :, None] * np.eye(diagonal.shape[1]), []
        for atoms, gram in self._mass_blocks:
            ridge = np.diag(diagonal[atoms, 0] + _MASS_RIDGE * gram.diagonal())
            factor, failed = dpotrf((gram + ridge).T, lower=1, overwrite_a=1, clean=0)
            if not failed:
                factors.append((atoms, factor))
                blocks[atoms, 0, 1:] = blocks[atoms, 1:, 0] = 0
        parts = np.array_split(blocks, len(blocks) // _INVERSES_A_PART + 1)
        inverse = np.concatenate([*each(np.linalg.inv, parts)]).transpose(1, 2, 0).copy()

        def solve(residual: Floats) -> Floats:
            solution: Floats = np.einsum("abk,bk->ak", inverse, residual)
            for atoms, factor in factors:
                halfway = dtrsv(factor, residual[0, atoms], lower=1)
                solution[0, atoms] = dtrsv(factor, halfway, lower=1, trans=1)
            return solution

        return solve


def _mass_blocks(
    current: MixtureState, overlaps: Overlaps, units: Floats
) -> list[tuple[Indices, Floats]]:
    """Groups of neighbours with their masses' Gram matrix, solved about as fast as a product."""
    if not isinstance(overlaps, TunedOverlaps):
        return []
    gram = overlaps.of_masses(units * current.masses)
    size = max(_LEAST_GROUP, 3 * overlaps.pairs // len(current))
    groups = np.array_split(neighbourly_order(current.atoms), -(-len(current) // size))
    return [(atoms, gram.take(atoms, 0).take(atoms, 1)) for atoms in groups]
