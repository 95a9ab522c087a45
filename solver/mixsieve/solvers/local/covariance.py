"""Moves normal or t atoms, their masses and their common covariance to a local maximum."""

import numpy as np

from mixsieve.core.arrays import Floats
from mixsieve.core.budget import Budget
from mixsieve.core.mixing import Mixing
from mixsieve.data import Data
from mixsieve.data.rounding import rounding_steps
from mixsieve.errors import FitError, InputError
from mixsieve.families import Family
from mixsieve.families.location import LocationFamily
from mixsieve.solvers.local.atoms import AtomClimber
from mixsieve.solvers.local.local import Local
from mixsieve.solvers.local.tied import SingularCovarianceError, Tied, TiedEM, merged

MAX_CYCLES = 5000
# A covariance this narrow in some direction, in rounding steps, has collapsed.
COLLAPSED = 1e-3
# EM's gains shrink geometrically. At a rate of 0.9999, this one leaves the tolerance to be gained.
LAST_GAIN = 1e-4
# Newton steps join in once EM has settled on a hill: when a cycle gains less than this.
SETTLED_GAIN = 0.01
CYCLES_PER_POLISH = 8
POLISH_STEPS = 5
# The largest relative change of the kernel's width in one leap.
MAX_LEAP = 0.1


class CovarianceClimber:
    """Stops when the atoms meet `AtomClimber`'s rule, and EM has next to nothing left to gain."""

    def __init__(self, rows: Data, tolerance: float, budget: Budget) -> None:
        self.rows, self.tolerance, self.budget = rows, tolerance, budget
        self._atoms = AtomClimber(rows, tolerance, budget)
        self._origin = np.median(rows.value, axis=0)
        self._values = rows.value - self._origin
        self._steps = rounding_steps(rows.value)

    def climb(self, model: Family, mixing: Mixing, steps: int | None = None) -> Local:
        assert isinstance(model, LocationFamily), "other families are refused earlier"
        try:
            return self._climb(model, mixing, steps)
        except SingularCovarianceError:
            raise FitError(
                "covariance_collapsed",
                "The covariance collapsed: the atoms can fit these rows exactly in some "
                "direction, so the likelihood has no maximum. Start from a larger delta, "
                'ask for fewer components, or set refine to "atoms".',
            ) from None

    def _climb(self, model: LocationFamily, mixing: Mixing, steps: int | None) -> Local:
        p = self.rows.dimension
        em = TiedEM(self._values, self.rows.frequencies, model.profile(p), np.zeros(p))
        state, previous, unpolished = self._state(model, mixing), -np.inf, 0
        last_gain, converged = max(LAST_GAIN * self.tolerance, 1e-14 * em.n), False
        earlier = None
        with self.budget.while_time_lasts():
            for _ in range(MAX_CYCLES if steps is None else steps):
                if self.budget.exhausted or converged:
                    break
                loglik, state = em.cycle(state)
                self._check_width(state)
                gain, previous, unpolished = loglik - previous, loglik, unpolished + 1
                self.budget.step(loglik, gain)
                is_due = gain <= last_gain or (
                    gain < SETTLED_GAIN and unpolished >= CYCLES_PER_POLISH
                )
                if steps is None and is_due:
                    local = self._polished(model, _joined(em, state))
                    if earlier is not None:
                        local = self._along_ridge(model, local, earlier)
                    state, unpolished = self._state(local.model, local.mixing), 0
                    earlier = state.root
                    gain += local.objective - loglik
                    converged = local.converged and gain <= 2 * last_gain
        return Local(*self._parts(model, state), em.step(state)[0], converged)

    def _polished(self, model: LocationFamily, state: Tied) -> Local:
        return self._atoms.climb(*self._parts(model, state), POLISH_STEPS)

    def _along_ridge(self, model: LocationFamily, local: Local, earlier: Floats) -> Local:
        """Go on the way the covariance's factor has come from `earlier`, while that pays.

        A narrower kernel and more widely spread atoms give nearly the same density, and EM
        crawls along that ridge. Newton steps in the atoms keep each leap on its crest.
        """
        state = self._state(local.model, local.mixing)
        leap = state.root - earlier
        while np.abs(state.whitener @ (leap := 2 * leap)).max() < MAX_LEAP / len(leap):
            trial = self._polished(model, state._replace(root=state.root + leap))
            if not trial.objective > local.objective:
                break
            local, state = trial, self._state(trial.model, trial.mixing)
        return local

    def _check_width(self, state: Tied) -> None:
        if not self._steps.all() or np.abs(state.whitener * self._steps).max() > 1 / COLLAPSED:
            raise SingularCovarianceError

    def _state(self, model: Family, mixing: Mixing) -> Tied:
        assert isinstance(model, LocationFamily)
        covariance = model.common_covariance
        assert covariance is not None, "rows with errors are refused earlier"
        return Tied.of(mixing.atoms - self._origin, mixing.masses, covariance)

    def _parts(self, model: LocationFamily, state: Tied) -> tuple[Family, Mixing]:
        try:
            model = model.with_kernel(state.covariance, 1.0)
        except InputError:
            raise SingularCovarianceError from None
        return model, Mixing(state.atoms + self._origin, state.masses)


def _joined(em: TiedEM, state: Tied) -> Tied:
    """Merge atoms for as long as the covariance can take up their spread at no loss."""
    loglik = em.step(state)[0]
    while len(state.masses) > 1:
        _, trial = em.step(em.step(merged(state, len(state.masses) - 1))[1])
        if (reached := em.step(trial)[0]) < loglik - 1e-14 * em.n:
            break
        state, loglik = trial, reached
    return state
