"""Atoms to start from: enough of the rows' own estimates that every row has one nearby."""

import numpy as np

from mixsieve.core.arrays import Floats
from mixsieve.core.blocks import heed_cancellation
from mixsieve.core.budget import Budget
from mixsieve.errors import FitError
from mixsieve.kernels import SmoothKernel
from mixsieve.solvers.continuous.geometry import scoring_moves
from mixsieve.solvers.continuous.state import MixtureState

EM_STEPS, TUNED_EM_STEPS = 3, 8
MAX_COVER = 10_000


def cold_start(kernel: SmoothKernel, budget: Budget) -> MixtureState:
    """A cover of the rows. In several dimensions, EM steps pull it in from the outermost rows."""
    p = kernel.dimension
    shortfall, steps = min(p * p / 6, p), EM_STEPS if p > 1 else 0
    if kernel.is_tuned and p > 4:
        # Such fits end with hundreds of atoms, and EM places them for less than a round would.
        shortfall, steps = 0.65 * shortfall, TUNED_EM_STEPS
    current = MixtureState(kernel, *cover(kernel, shortfall))
    with budget.while_time_lasts():
        for _ in range(steps):
            atoms = current.atoms + scoring_moves(current.expansion)
            atoms = atoms.clip(kernel.lower, kernel.upper)
            current = MixtureState(kernel, atoms, current.expansion.value)
    return current


def warm_start(
    kernel: SmoothKernel, atoms: Floats, masses: Floats, keep: bool = True
) -> MixtureState:
    """These atoms, and more for any rows that they leave unexplained."""
    current = MixtureState(kernel, atoms, masses, keep)
    # At the optimum gᵢ ≥ nᵢ/n, or else the gradient function is positive at row i's own estimate.
    starved = np.flatnonzero(current.density * (100 * current.n) < kernel.weights)
    if not len(starved):
        return current
    extra, weights = cover(kernel.take(starved), 0.75 * kernel.dimension)
    return MixtureState(
        kernel, np.vstack([atoms, extra]), np.append(masses, weights / current.n), keep
    )


def cover(kernel: SmoothKernel, shortfall: float) -> tuple[Floats, Floats]:
    """Atoms (m, p) that leave no row more than `shortfall` below its peak log-likelihood.

    Each is the estimate of the row that is worst off so far. Also returns the weight (m,) of the
    rows that each atom serves best.
    """
    best, owner = np.full(len(kernel), -np.inf), np.zeros(len(kernel), np.intp)
    chosen: list[int] = []
    row = int(kernel.estimates[0].argmin())
    while best[row] < -shortfall:
        if len(chosen) == MAX_COVER:
            if best[row] > -2 * kernel.dimension:
                break
            raise FitError(
                "too_many_atoms",
                f"These rows need more than {MAX_COVER:,} atoms, since the kernel is very narrow "
                "for them. Check its units, widen it, or give a grid as the support.",
            )
        heed_cancellation()
        logs = kernel.log_likelihood(kernel.estimates.T[row : row + 1])[0]
        # Rounding can leave a very narrow row below its peak even at its own estimate.
        logs[row] = max(logs[row], -shortfall)
        owner[logs > best] = len(chosen)
        np.maximum(best, logs, out=best)
        chosen.append(row)
        row = int(best.argmin())
    weights = np.bincount(owner, kernel.weights, len(chosen)).astype(float)
    return kernel.estimates.T[chosen][weights > 0], weights[weights > 0]
