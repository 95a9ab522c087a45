"""The discrete EM algorithm, unaccelerated: the baseline of the paper."""

from collections.abc import Iterator

import numpy as np

from mixsieve.core.arrays import EPSILON, Floats
from mixsieve.solvers.masses.problem import MassState, Problem
from mixsieve.solvers.masses.start import warm_start

REVIVAL = 0.01
CHECK_EVERY = 64
NEGLIGIBLE = 1e-150


def em(problem: Problem, start: Floats | None = None) -> Iterator[MassState]:
    """Yield the start, uniform unless given, and then each step πⱼ ← πⱼ × ratioⱼ."""
    atom_count = problem.likelihoods.shape[0]
    masses = np.full(atom_count, 1.0 / atom_count)
    if start is not None:
        # EM cannot give mass to an atom that has none.
        masses = warm_start(problem, np.where(start > 0, start, REVIVAL * masses)).masses
    while True:
        for _ in range(CHECK_EVERY):
            current = problem.evaluate(masses)
            yield current
            masses = masses * current.ratios
        if current.gap <= 4 * EPSILON * problem.total:
            return
        # Subnormal masses would slow every product.
        np.maximum(masses, NEGLIGIBLE, out=masses)
