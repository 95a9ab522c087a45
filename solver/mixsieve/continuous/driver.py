"""The optimum over the whole parameter space: a good start, rounds, and a certificate."""

import numpy as np

from mixsieve.budget import Budget
from mixsieve.continuous.iterate import Iterate
from mixsieve.continuous.pieces import separate
from mixsieve.continuous.polish import Polisher
from mixsieve.continuous.rounds import MAX_IDLE_ROUNDS, Goal, add_atoms, improve
from mixsieve.continuous.search import climb, quick_search, thorough_search
from mixsieve.continuous.start import cold_start, warm_start
from mixsieve.kernels import ScalarKernel, SmoothKernel
from mixsieve.kernels.space import SpaceKernel
from mixsieve.masses.driver import FASTEST
from mixsieve.options import Options
from mixsieve.proof import Peaks, prove_in_boxes, scan_line
from mixsieve.solution import Mixing, Solution

# Beyond this many rows, a kernel without a surrogate is first fitted to a sample of them.
MAX_DIRECT_ROWS = 30_000
SAMPLE_ROWS = 6000
# Problems up to this many rows × dimensions² are solved past the tolerance, to this gap per row.
MAX_EXACT_SIZE = 50_000
EXACT_GAP = 1e-9


def solve_continuous(
    kernel: SmoothKernel,
    options: Options,
    budget: Budget,
    start: Mixing | None = None,
    certify: bool = True,
) -> Solution:
    """Without `certify` the gap is that of a quick search, and no more is done than it asks."""
    search = _Search(options, budget, certify)
    if start is not None:
        start = Mixing(kernel.to_working(start.atoms), start.masses)
    current = search.approach(kernel, options.tolerance, start)
    lowest, idle = np.inf, 0
    while True:
        # The certificate is for the atoms as the user gets them, after the change of units.
        atoms = kernel.to_original(current.atoms)
        if not np.array_equal(rounded := kernel.to_working(atoms), current.atoms):
            current = Iterate(kernel, rounded, current.masses)
        peaks = search.examine(current)
        idle = idle + 1 if peaks.gap > 0.9 * lowest else 0
        lowest = min(lowest, peaks.gap)
        if peaks.gap <= options.tolerance or budget.exhausted or idle > 2 * MAX_IDLE_ROUNDS:
            break
        if peaks.height <= options.tolerance / 100:
            break
        goal = search.goal(kernel, options.tolerance)
        current = improve(current, goal, search.polisher, search.glance(goal), peaks)
    return Solution(
        Mixing(atoms, current.masses),
        current.objective,
        max(peaks.gap, 0.0),
        "search" if peaks.bound is None else "global",
        FASTEST if options.algorithm == "auto" else options.algorithm,
        cut_short=peaks.bound is None and budget.out_of_time,
    )


class _Search:
    def __init__(self, options: Options, budget: Budget, certify: bool) -> None:
        self.options, self.budget, self.certify = options, budget, certify
        self.polisher = Polisher(budget)
        self.provable = certify

    def goal(self, kernel: SmoothKernel, tolerance: float) -> Goal:
        n, target = float(kernel.weights.sum()), tolerance / 2
        if self.certify and len(kernel) * kernel.dimension**2 <= MAX_EXACT_SIZE:
            target = min(target, max(EXACT_GAP * n, 1e-9 * tolerance))
        return Goal(tolerance / 2, max(target, 1e-13 * n), self.options.algorithm)

    def glance(self, goal: Goal):  # type: ignore[no-untyped-def]
        def find_peaks(current: Iterate, attempt: int) -> Peaks:
            if isinstance(current.dual, ScalarKernel):
                return scan_line(current.dual, current.n, goal.target / 2, prove=False)
            return quick_search(current, attempt)

        return find_peaks

    def approach(self, kernel: SmoothKernel, tolerance: float, start: Mixing | None) -> Iterate:
        """Get as near to the optimum as smaller problems allow, or else by rounds on all rows."""
        if (surrogate := kernel.surrogate()) is not None:
            near = self._optimise(surrogate, tolerance, start)
            return warm_start(kernel, near.atoms, near.masses, keep=False)
        if start is None and len(kernel) > MAX_DIRECT_ROWS:
            sample = kernel.take(np.linspace(0, len(kernel) - 1, SAMPLE_ROWS).astype(np.intp))
            near = self.approach(sample, tolerance, None)
            start = Mixing(near.atoms, near.masses)
        return self._optimise(kernel, tolerance, start)

    def _optimise(self, kernel: SmoothKernel, tolerance: float, start: Mixing | None) -> Iterate:
        current = cold_start(kernel) if start is None else warm_start(kernel, *start)
        pieces = separate(current)
        if len(pieces) == 1:
            return self._improve(current, tolerance, cold=start is None)
        # A piece's gradient function is its share of the whole one.
        shares = np.array([piece.n for piece in pieces]) / current.n
        solved = [
            self._improve(piece, tolerance * share, cold=start is None)
            for piece, share in zip(pieces, shares, strict=True)
        ]
        masses = [piece.masses * share for piece, share in zip(solved, shares, strict=True)]
        return Iterate(kernel, np.vstack([piece.atoms for piece in solved]), np.concatenate(masses))

    def _improve(self, current: Iterate, tolerance: float, cold: bool) -> Iterate:
        goal = self.goal(current.kernel, tolerance)
        if cold:
            current = add_atoms(current, current.atoms[:0], np.inf, goal.algorithm, self.budget)
        return improve(current, goal, self.polisher, self.glance(goal))

    def examine(self, current: Iterate) -> Peaks:
        """The strongest statement about the gradient function that can be had."""
        dual, tolerance = current.dual, self.options.tolerance
        if isinstance(dual, ScalarKernel):
            allowance = self.goal(current.kernel, tolerance / 5).target / 2
            return scan_line(dual, current.n, allowance, prove=self.certify)
        if not self.certify or self.budget.out_of_time:
            return quick_search(current, self.budget.iterations)
        if self.provable and isinstance(dual, SpaceKernel):
            peaks = prove_in_boxes(
                dual, current.n, tolerance, self.options.proof_budget, self.budget
            )
            self.provable = peaks is not None
            if peaks is not None and peaks.bound is not None:
                return peaks
            if peaks is not None:
                return climb(current, peaks.points, 10, tolerance / 100)
        return thorough_search(current, tolerance / 100)
