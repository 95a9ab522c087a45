"""Examines the gradient function: quickly between rounds, and as surely as possible at the end."""

from dataclasses import dataclass

from mixsieve.core.budget import Budget
from mixsieve.kernels import ScalarKernel
from mixsieve.kernels.space import SpaceKernel
from mixsieve.solvers.continuous.search import follow_up, quick_search, spot_check, thorough_search
from mixsieve.solvers.continuous.state import MixtureState
from mixsieve.solvers.proof import LineScan, Peaks, default_budget, is_hopeless, prove_in_boxes


@dataclass(frozen=True)
class Goal:
    """The gap must come within `tolerance`. The tighter `target` settles the number of atoms."""

    tolerance: float
    target: float


class Inspector:
    def __init__(self, proof_budget: float | None, budget: Budget) -> None:
        self._proof_budget, self._budget = proof_budget, budget
        self._glances = 0
        self._scanned: tuple[MixtureState, LineScan] | None = None
        self._searched: tuple[MixtureState, Peaks] | None = None
        self._thorough: Peaks | None = None
        self._provable = True
        self.proof_pending = False
        """Whether the last proof stopped at a peak, so that nothing else has been looked at."""

    def examine(self, current: MixtureState, goal: Goal, certify: bool) -> Peaks:
        """A certificate or a glance or, if the time runs out on that, a spot check."""
        # The result needs the densities in any case, so they are no part of the grace.
        _ = current.density
        with self._budget.with_grace():
            return self._certify(current, goal) if certify else self.glance(current, goal)
        return spot_check(current)

    def glance(self, current: MixtureState, goal: Goal) -> Peaks:
        """Peaks without a bound: all of them on a line, and the obvious ones in more dimensions."""
        if isinstance(current.dual, ScalarKernel):
            return self._scan(current, current.dual, goal).peaks
        if self._searched is None or self._searched[0] is not current:
            self._glances += 1
            self._searched = current, quick_search(current, self._glances)
        return self._searched[1]

    def _certify(self, current: MixtureState, goal: Goal) -> Peaks:
        """A proved bound if one can be had, and otherwise the peaks of a thorough search."""
        dual, accuracy = current.dual, goal.tolerance / 100
        if isinstance(dual, ScalarKernel):
            scan = self._scan(current, dual, goal)
            return Peaks(scan.peaks.points, scan.peaks.values, scan.bound())
        if isinstance(dual, SpaceKernel) and (peaks := self._prove(current, dual, goal)):
            return follow_up(current, peaks, accuracy)
        if self._budget.out_of_time:
            return self.glance(current, goal)
        self._thorough = thorough_search(current, accuracy, self._budget, self._thorough)
        return self._thorough

    def _prove(self, current: MixtureState, dual: SpaceKernel, goal: Goal) -> Peaks | None:
        evaluations, self.proof_pending = self._proof_budget, False
        if evaluations is None:
            evaluations = default_budget(len(dual), len(current))
        if not self._provable or is_hopeless(dual, len(current), evaluations):
            return None
        peaks = prove_in_boxes(dual, current.n, goal.tolerance, evaluations, self._budget)
        self._provable = peaks is not None
        self.proof_pending = peaks is not None and peaks.bound is None
        return peaks

    def _scan(self, current: MixtureState, dual: ScalarKernel, goal: Goal) -> LineScan:
        if self._scanned is None or self._scanned[0] is not current:
            self._scanned = current, LineScan(dual, current.n, goal.target / 2)
        return self._scanned[1]
