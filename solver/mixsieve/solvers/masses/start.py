"""Starting masses on few atoms that leave no row unexplained."""

import numpy as np

from mixsieve.core.arrays import Floats
from mixsieve.core.blocks import heed_cancellation
from mixsieve.solvers.masses.problem import MassState, Problem

FEW_ROWS = 24
COVERED = 0.1
STARVED = 0.1
EM_STEPS = 3
# On few rows all of these cost less than the one or two Newton steps that they save.
EM_STEPS_ON_FEW_ROWS = 30


def sparse_start(problem: Problem) -> MassState:
    """A few EM steps on atoms that serve every row."""
    masses = _cover(problem)
    atoms = masses.nonzero()[0]
    chosen = problem.likelihoods.take_atoms(atoms)
    values = masses[atoms]
    for _ in range(EM_STEPS if len(problem.shares) > FEW_ROWS else EM_STEPS_ON_FEW_ROWS):
        values *= chosen.sums(problem.shares / chosen.mix(values))
    masses[atoms] = values
    return problem.evaluate(masses, chosen.mix(values))


def warm_start(problem: Problem, masses: Floats) -> MassState:
    """Normalise given masses, giving each badly explained row's share to its best atom.

    At the optimum no ratio exceeds 1, so gᵢ ≥ (nᵢ/n) × maxⱼ fⱼ(yᵢ). Newton's method only doubles a
    density that is far below this in each step.
    """
    masses = masses / float(masses.sum())
    densities = problem.likelihoods.mix(masses)
    starved = (densities < STARVED * problem.shares).nonzero()[0]
    if not len(starved):
        return problem.evaluate(masses, densities)
    best = problem.likelihoods.best_atoms(starved)
    masses += np.bincount(best, problem.shares[starved], len(masses))
    return problem.evaluate(masses / masses.sum())


def _cover(problem: Problem) -> Floats:
    """(m,) positive at each row's best atom or, among many rows, at the worst-served one's."""
    likelihoods = problem.likelihoods
    atom_count, row_count = likelihoods.shape
    if row_count <= FEW_ROWS:
        best = likelihoods.best_atoms(np.arange(row_count))
        return np.asarray(np.bincount(best, problem.shares, atom_count), dtype=float)
    masses, cover = np.zeros(atom_count), np.zeros(row_count)
    row = problem.shares.argmax(0, keepdims=True)
    while cover[row[0]] < COVERED:
        heed_cancellation()
        atom = likelihoods.best_atoms(row)
        masses[atom] = 1.0
        cover += likelihoods.take_atoms(atom).mix(masses[atom])
        row = cover.argmin(0, keepdims=True)
    return masses
