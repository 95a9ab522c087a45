"""Steps in the masses alone, for atoms that stay where they are."""

import numpy as np

from mixsieve.core.arrays import Floats
from mixsieve.core.blocks import together
from mixsieve.kernels import compiled
from mixsieve.solvers.continuous.overlaps import TunedOverlaps
from mixsieve.solvers.continuous.state import Block, MixtureState
from mixsieve.solvers.masses.quadratic import solve_nonnegative

# With more atoms, factorising the Hessian once for each change of the active set costs too much.
MAX_FACTORISED = 250
FEW_ATOMS = 100
STAND_IN_RIDGE, SPARSE_RIDGE = 1e-9, 1e-5
SWEEPS = 100
SWEEP_ACCURACY = 0.01


def step_masses(current: MixtureState) -> MixtureState:
    """One Newton step. It drops the atoms whose mass it takes to 0."""
    masses = _model_optimum(current)
    for _ in range(3):
        trial = current.with_masses(masses) if masses.any() else current
        if trial.gain_over(current) >= 0 and not trial.starves_a_row_of(current):
            return trial
        masses = 0.3 * masses + 0.7 * current.masses
    return current


def _model_optimum(current: MixtureState) -> Floats:
    """(k,) the masses that maximise the quadratic model."""
    masses: Floats = current.masses
    if not current.kernel.is_tuned:
        hessian, sums = current.sum_blocks(_hessian_and_sums)
        return solve_nonnegative(hessian, np.maximum(2 * sums - current.n, -sums), masses)
    _ = current.dual  # Both need the densities.
    hessian, sums = together(lambda: _rough_hessian(current), lambda: current.heights)
    slopes = sums - current.n
    if len(current) <= MAX_FACTORISED:
        return solve_nonnegative(hessian, np.maximum(hessian @ masses + slopes, -sums), masses)
    worst = np.abs(np.where(masses > 0, slopes, slopes.clip(0))).max()
    least, masses = np.full(len(masses), SWEEP_ACCURACY * min(worst, current.n)), masses.copy()
    # An atom that no row feels has no curvature, and would never move.
    masses[hessian.diagonal() == 0] = 0
    compiled.sparse.descend(hessian, slopes, masses, least, SWEEPS)
    return masses


def _rough_hessian(current: MixtureState) -> Floats:
    """With a ridge as large as its errors, or steps would be huge where it is nearly singular."""
    if current.stand_in is not current and len(current) <= FEW_ATOMS:
        (hessian, _), ridge = current.stand_in.sum_blocks(_hessian_and_sums), STAND_IN_RIDGE
    else:
        hessian, ridge = TunedOverlaps(current.stand_in).of_masses(), SPARSE_RIDGE
    hessian.flat[:: len(hessian) + 1] *= 1 + ridge
    return hessian


def _hessian_and_sums(block: Block) -> tuple[Floats, Floats]:
    roots = np.sqrt(block.kernel.weights)
    ratios = block.likelihood * (roots / block.density)
    return ratios @ ratios.T, ratios @ roots


def admit(
    current: MixtureState, points: Floats, tolerance: float, steps: int
) -> MixtureState | None:
    """Nearly the best masses for the atoms and `points` (m, p), of a tuned kernel.

    None if not even the first step rises.
    """
    atoms = np.vstack([current.atoms, points])
    for step in range(steps):
        masses = np.append(current.masses, np.zeros(len(atoms) - len(current)))
        joined = MixtureState(current.kernel, atoms, masses)
        joined.density = current.density
        if joined.heights.max() - joined.n <= tolerance:
            break
        stepped = step_masses(joined)
        if stepped is joined:
            return current if step else None
        # An EM step restores at once the densities that Newton's method would only double.
        is_far = joined.heights.max() > 2 * joined.n
        current = stepped.with_masses(stepped.masses * stepped.heights) if is_far else stepped
        atoms = current.atoms
    return current
