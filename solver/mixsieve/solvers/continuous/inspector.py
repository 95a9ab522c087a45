"""Examines the gradient function: quickly between rounds, and as surely as possible at the end."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import lru_cache

from mixsieve.core.budget import Budget
from mixsieve.kernels import MANY_ATOMS, ScalarKernel, SmoothKernel
from mixsieve.kernels.space import SpaceKernel
from mixsieve.kernels.wrapped import UnitKernel
from mixsieve.solvers.continuous.search import follow_up, quick_search, spot_check, thorough_search
from mixsieve.solvers.continuous.state import MixtureState
from mixsieve.solvers.proof import (
    LineScan,
    Peaks,
    bernstein,
    default_budget,
    is_hopeless,
    patches,
    prove_in_boxes,
)
from mixsieve.solvers.proof.chebyshev import LEBESGUE_CONSTANT
from mixsieve.solvers.proof.tangents import prove_by_tangents


@dataclass(frozen=True)
class Goal:
    """The gap must come within `tolerance`. The tighter `target` settles the number of atoms."""

    tolerance: float
    target: float


class Inspector(ABC):
    proof_pending = False
    """Whether the last proof stopped at a peak, so that nothing else has been looked at."""
    gain = 1.0
    """By how much the proof magnifies an error in the values of the gradient function."""

    def __init__(self, budget: Budget) -> None:
        self.budget = budget

    @abstractmethod
    def glance(self, current: MixtureState, goal: Goal) -> Peaks:
        """Peaks without a bound: all of them on a line, and the obvious ones in more dimensions."""

    @abstractmethod
    def certify(self, current: MixtureState, goal: Goal) -> Peaks:
        """A proved bound if one can be had, and otherwise the peaks of a thorough search."""

    def examine(self, current: MixtureState, goal: Goal, certify: bool) -> Peaks:
        """A certificate or a glance or, if the time runs out on that, a spot check."""
        # The result needs the densities in any case, so they are no part of the grace.
        _ = current.density
        look = self.certify if certify else self.glance
        return self.budget.within_grace(lambda: look(current, goal)) or spot_check(current)


def inspector_for(kernel: SmoothKernel, proof_budget: float | None, budget: Budget) -> Inspector:
    """The strongest that the bounds which this kind of kernel offers can support."""
    if isinstance(kernel, ScalarKernel):
        return LineInspector(budget)
    if isinstance(kernel, SpaceKernel):
        return BoxInspector(budget, proof_budget)
    if isinstance(kernel, UnitKernel) and kernel.is_concave:
        return BoxInspector(budget, proof_budget)
    return SearchInspector(budget)


class LineInspector(Inspector):
    """One scan of the line gives both the peaks and their bound."""

    gain = LEBESGUE_CONSTANT

    def __init__(self, budget: Budget) -> None:
        super().__init__(budget)
        self._scan = lru_cache(maxsize=1)(_scan_line)

    def glance(self, current: MixtureState, goal: Goal) -> Peaks:
        return self._scan(current, goal).peaks

    def certify(self, current: MixtureState, goal: Goal) -> Peaks:
        scan = self._scan(current, goal)
        return scan.peaks._replace(bound=scan.bound())


def _scan_line(current: MixtureState, goal: Goal) -> LineScan:
    assert isinstance(current.dual, ScalarKernel)
    return LineScan(current.dual, current.n, goal.target / 2, len(current) >= MANY_ATOMS)


class SearchInspector(Inspector):
    """Climbs from many starts. It needs only derivatives, and proves nothing."""

    def __init__(self, budget: Budget) -> None:
        super().__init__(budget)
        self._glances = 0
        self._glanced: tuple[MixtureState, Peaks] | None = None
        self._searched: Peaks | None = None

    def glance(self, current: MixtureState, goal: Goal) -> Peaks:
        if self._glanced is None or self._glanced[0] is not current:
            self._glances += 1
            self._glanced = current, quick_search(current, self._glances)
        return self._glanced[1]

    def certify(self, current: MixtureState, goal: Goal) -> Peaks:
        if self.budget.out_of_time:
            return self.glance(current, goal)
        self._searched = thorough_search(current, goal.tolerance / 100, self.budget, self._searched)
        return self._searched


class BoxInspector(SearchInspector):
    """Proves by splitting boxes. Once a proof has cost too much, it only searches."""

    def __init__(self, budget: Budget, proof_budget: float | None) -> None:
        super().__init__(budget)
        self._proof_budget, self._affordable = proof_budget, True

    def certify(self, current: MixtureState, goal: Goal) -> Peaks:
        dual, evaluations = current.dual, self._proof_budget
        if evaluations is None:
            evaluations = default_budget(len(dual), len(current))
            if isinstance(dual, SpaceKernel) and patches.suits(dual):
                evaluations = max(evaluations, patches.BUDGET_A_ROW * len(dual))
        self.proof_pending = False
        room = goal.tolerance - 1.001 * current.rounding(goal.tolerance, self.gain)
        if self._affordable and room > goal.tolerance / 2:
            for prove in _provers(current, room, evaluations):
                if (peaks := prove(dual, current.n, room, evaluations, self.budget)) is not None:
                    self.proof_pending = peaks.bound is None
                    return follow_up(current, peaks, goal.tolerance / 100)
            self._affordable = False
        return super().certify(current, goal)


def _provers(
    current: MixtureState, room: float, evaluations: float
) -> Iterator[Callable[..., Peaks | None]]:
    """Those that have a chance. Patches know their cost beforehand, so boxes may follow them."""
    dual = current.dual
    if isinstance(dual, UnitKernel):
        yield prove_by_tangents
        return
    assert isinstance(dual, SpaceKernel)
    if bernstein.suits(dual, room, evaluations):
        yield bernstein.prove_by_polynomials
        return
    if patches.suits(dual):
        yield patches.prove_in_patches
    if not is_hopeless(dual, len(current), room / current.n, evaluations):
        yield prove_in_boxes
