"""Moves the atoms and masses of any family to a local maximum, for a fixed kernel."""

from functools import lru_cache

import numpy as np

from mixsieve.core.arrays import Floats
from mixsieve.core.blocks import totals
from mixsieve.core.budget import Budget
from mixsieve.core.mixing import Mixing
from mixsieve.data import Data
from mixsieve.families import Family
from mixsieve.kernels import Expansion, SmoothKernel
from mixsieve.kernels.expectation import expectation_step
from mixsieve.solvers.continuous.geometry import scoring_moves
from mixsieve.solvers.continuous.polish import Polisher
from mixsieve.solvers.continuous.state import MixtureState
from mixsieve.solvers.local.local import Local

MAX_STEPS = 1000
# Newton steps work with densities, not their logarithms, and cannot see rows further out than this.
_LOG_REMOTE = -200.0
_HALVINGS = 30


class AtomClimber:
    """Stops when the gradient function is within `tolerance` of 0 around every atom."""

    def __init__(self, rows: Data, tolerance: float, budget: Budget) -> None:
        self.tolerance, self.budget = tolerance, budget
        self.kernel_of = lru_cache(maxsize=1)(lambda model: model.objective(rows).smooth())

    def climb(self, model: Family, mixing: Mixing, steps: int | None = None) -> Local:
        kernel = self.kernel_of(model)
        n, steps = float(kernel.weights.sum()), MAX_STEPS if steps is None else steps
        # Well past the tolerance, since atoms that are about to meet approach slowly.
        accuracy = max(min(self.tolerance / 100, 1e-7 * n), 1e-13 * n)
        here = _Position(kernel, kernel.to_working(mixing.atoms), mixing.masses)
        residual = np.inf
        while here.is_remote and residual > accuracy and steps and not self.budget.exhausted:
            before, here = here, here.after_scoring()
            residual, steps = 100 * (here.objective - before.objective), steps - 1
            self.budget.step(here.objective, residual)
        if not here.is_remote:
            start = MixtureState(kernel, here.atoms, here.masses)
            polisher = Polisher(self.budget, may_split=False)
            polished, residual = polisher.polish(start, accuracy, steps)
            here = _Position(kernel, polished.atoms, polished.masses)
        mixing = Mixing(kernel.to_original(here.atoms), here.masses)
        return Local(model, mixing, here.objective, bool(residual <= self.tolerance))


class _Position:
    """A mixture in logarithms, for when so few atoms are left that some row is far from all."""

    def __init__(self, kernel: SmoothKernel, atoms: Floats, masses: Floats) -> None:
        self.kernel, self.atoms, self.masses = kernel, atoms, masses
        logs = kernel.log_mixture(atoms, masses)
        self.objective = float(kernel.weights @ (logs + kernel.log_peak))
        self.is_remote = bool(logs.min() < _LOG_REMOTE)

    def after_scoring(self) -> "_Position":
        """An EM step whose M-step is one of Fisher scoring, shortened until it does not fall."""

        def of_block(part: SmoothKernel) -> Expansion:
            shares = expectation_step(part.log_likelihood(self.atoms), self.masses).of_atoms
            return part.expand(self.atoms, shares * part.weights)

        kernel = self.kernel
        expansion = Expansion(*totals(of_block, kernel.blocks(len(self.atoms))))
        moves = scoring_moves(kernel.confined(self.atoms, expansion))
        alive, masses = expansion.value > 0, expansion.value / expansion.value.sum()
        for halvings in range(_HALVINGS):
            atoms = np.clip(self.atoms + moves / 2**halvings, kernel.lower, kernel.upper)
            trial = _Position(kernel, atoms[alive], masses[alive])
            if trial.objective >= self.objective:
                return trial
        return self
