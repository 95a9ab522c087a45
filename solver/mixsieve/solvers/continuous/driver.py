"""The optimum over the whole parameter space: a good start, rounds, and a certificate."""

import numpy as np

from mixsieve.core.arrays import Floats
from mixsieve.core.budget import Budget
from mixsieve.core.mixing import Mixing
from mixsieve.kernels import SmoothKernel
from mixsieve.problem.options import Options
from mixsieve.solvers.continuous.inspector import Goal, inspector_for
from mixsieve.solvers.continuous.masses import step_masses
from mixsieve.solvers.continuous.pieces import separate
from mixsieve.solvers.continuous.rounds import Rounds
from mixsieve.solvers.continuous.start import cold_start, warm_start
from mixsieve.solvers.continuous.state import MixtureState
from mixsieve.solvers.solution import Solution

# Beyond this many rows, a kernel without a surrogate is first fitted to a sample of them.
MAX_DIRECT_ROWS = 30_000
SAMPLE_ROWS = 6000
# Up to this many rows × dimensions², the target is a gap of EXACT_GAP × n whatever the tolerance.
MAX_EXACT_SIZE = 50_000
EXACT_GAP = 1e-9
# Certificates that fail without a smaller gap, before the fit is given up as stalled.
MAX_IDLE = 6


def solve_continuous(
    kernel: SmoothKernel,
    options: Options,
    budget: Budget,
    start: Mixing | None = None,
    certify: bool = True,
) -> Solution:
    """Without `certify` the gap is that of a quick search, and no more is done than it asks."""
    inspector = inspector_for(kernel, options.proof_budget, budget)
    solver = _Solver(Rounds(options.algorithm, budget, inspector), exact=certify)
    if start is not None:
        start = Mixing(kernel.to_working(start.atoms), start.masses)
    current = solver.approach(kernel, options.tolerance, start)
    goal = solver.goal(kernel, options.tolerance)
    patience = _Patience(goal)
    while True:
        atoms = kernel.to_original(current.atoms)
        if certify:
            if patience.has_failed_before:
                # If rounding the atoms is what failed the certificate, new masses make up for it.
                with budget.while_time_lasts():
                    current = step_masses(step_masses(_as_returned(current)[1]))
            atoms, current = _as_returned(current)
        peaks = inspector.examine(current, goal, certify)
        patience.record(peaks.gap, inspector.proof_pending)
        if peaks.height <= goal.target or patience.is_spent or budget.exhausted:
            break
        current = solver.rounds.improve(current, goal, peaks)
    is_proved = peaks.bound is not None
    ran_out = budget.exhausted if inspector.proof_pending else budget.out_of_time
    solution = Solution(
        Mixing(atoms, current.masses),
        current.objective,
        peaks.gap,
        "global" if is_proved else "search",
        solver.rounds.algorithm,
        cut_short=ran_out and not is_proved,
    )
    return (
        solution.allowing_for(current.rounding(peaks.gap, inspector.gain)) if certify else solution
    )


class _Patience:
    """Tells when the certificates that miss the target are no longer worth another try."""

    def __init__(self, goal: Goal) -> None:
        self._tolerance = goal.tolerance
        self._lowest_gap = np.inf
        self._idle = 0
        # Past the tolerance, slight peaks are still worth a little, since they are atoms too.
        self._spare_tries = 2 if goal.target < goal.tolerance / 2 else 0

    @property
    def has_failed_before(self) -> bool:
        return self._lowest_gap < np.inf

    @property
    def is_spent(self) -> bool:
        return self._spare_tries < 0 or self._idle >= MAX_IDLE

    def record(self, gap: float, proof_pending: bool) -> None:
        self._idle = self._idle + 1 if gap > 0.9 * self._lowest_gap else 0
        self._lowest_gap = min(self._lowest_gap, gap)
        if gap <= self._tolerance and not proof_pending:
            self._spare_tries -= 1


def _as_returned(current: MixtureState) -> tuple[Floats, MixtureState]:
    """The atoms in the user's units, and the iterate that those rounded numbers stand for."""
    atoms = current.kernel.to_original(current.atoms)
    rounded = current.kernel.to_working(atoms)
    unchanged = np.array_equal(rounded, current.atoms)
    return atoms, current if unchanged else MixtureState(current.kernel, rounded, current.masses)


class _Solver:
    """Gets near the optimum by way of smaller problems."""

    def __init__(self, rounds: Rounds, exact: bool) -> None:
        self.rounds, self.exact = rounds, exact

    def goal(self, kernel: SmoothKernel, tolerance: float) -> Goal:
        n, target = float(kernel.weights.sum()), tolerance / 2
        if self.exact and len(kernel) * kernel.dimension**2 <= MAX_EXACT_SIZE:
            target = min(tolerance / 10, EXACT_GAP * n)
        return Goal(tolerance, max(target, 5e-14 * n))

    def approach(
        self, kernel: SmoothKernel, tolerance: float, start: Mixing | None
    ) -> MixtureState:
        if (surrogate := kernel.surrogate()) is not None:
            near = self.approach(surrogate, tolerance, start)
            current = warm_start(kernel, near.atoms, near.masses, keep=not kernel.exact_surrogate)
            if kernel.exact_surrogate:
                return current
            return self.rounds.improve(current, self.goal(kernel, tolerance), near=True)
        if start is None and len(kernel) > MAX_DIRECT_ROWS:
            sample = kernel.take(np.linspace(0, len(kernel) - 1, SAMPLE_ROWS).astype(np.intp))
            near = self.approach(sample, tolerance, None)
            start = Mixing(near.atoms, near.masses)
        return self._by_pieces(kernel, tolerance, start)

    def _by_pieces(
        self, kernel: SmoothKernel, tolerance: float, start: Mixing | None
    ) -> MixtureState:
        budget = self.rounds.budget
        current = cold_start(kernel, budget) if start is None else warm_start(kernel, *start)
        pieces, solved = [current], []
        with budget.while_time_lasts():
            pieces = separate(current)
        for piece in pieces:
            # The whole gradient function is a piece's own, divided by its share of the rows.
            goal = self.goal(piece.kernel, tolerance * piece.n / current.n)
            if start is None:
                with budget.while_time_lasts():
                    piece = self.rounds.solve_masses(piece, piece.atoms[:0], np.inf)
            solved.append(self.rounds.improve(piece, goal))
        if len(solved) == 1:
            return solved[0]
        masses = np.concatenate([piece.masses * piece.n for piece in solved])
        return MixtureState(kernel, np.vstack([piece.atoms for piece in solved]), masses)
