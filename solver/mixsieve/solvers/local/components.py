"""A mixture of k components, reached from a nonparametric fit without random restarts."""

from contextlib import suppress

from mixsieve.core.budget import Budget
from mixsieve.core.mixing import Mixing
from mixsieve.data import Data
from mixsieve.errors import FitError
from mixsieve.families import Family
from mixsieve.solvers.local.local import Climber, Local
from mixsieve.solvers.local.moves import coarsened, with_an_atom, without_atoms

# Steps of the climb after a merger, and of one that is to tell whether an exchange pays.
SHORT = 3
LONG = 8
# Exchanges stop when they have cost about this many passes over a row and an atom.
EXCHANGE_WORK = 5e6
MAX_EXCHANGES = 60
MIN_GAIN = 0.01
# Once the time has run out, only so many spare atoms are merged with regard to the rows.
LATE_ATOMS = 30


def reduce(rows: Data, local: Local, count: int, climber: Climber, budget: Budget) -> Local:
    """Merge atoms, a few at a time and climbing in between, until at most `count` are left."""
    while local.size > count:
        mixing = thinned_if_late(rows, local.model, local.mixing, count, budget)
        kernel = local.model.objective(rows).smooth()
        excess = len(mixing.masses) - count
        # Once out of budget the climbs do nothing, so few, large mergers cost least.
        batch = excess if budget.exhausted else max(1, excess // 4)
        fewer = without_atoms(kernel, mixing, batch) if excess > 0 else mixing
        local = climber.climb(local.model, fewer, SHORT)
    return local


def thinned_if_late(
    rows: Data, model: Family, mixing: Mixing, count: int, budget: Budget
) -> Mixing:
    """Far fewer atoms at once, if the time has run out on the way down to `count`."""
    if not budget.out_of_time or len(mixing.masses) <= 4 * (count + LATE_ATOMS):
        return mixing
    return coarsened(model.objective(rows).smooth(), mixing, count + LATE_ATOMS)


def exchange(rows: Data, local: Local, count: int, climber: Climber, budget: Budget) -> Local:
    """Add an atom and merge away the cheapest, for as long as that leads to a higher hill."""
    trials = min(MAX_EXCHANGES, int(EXCHANGE_WORK / (len(rows) * count * rows.dimension)))

    def attempt(model: Family, more: Mixing) -> Local:
        fewer = reduce(rows, climber.climb(model, more, SHORT), count, climber, budget)
        return climber.climb(fewer.model, fewer.mixing, LONG)

    def additions() -> list[Mixing]:
        kernel = local.model.objective(rows).smooth()
        return with_an_atom(kernel, local.mixing, trials) if trials else []

    pending = additions()
    while trials and pending and not budget.exhausted:
        trials -= 1
        # One atom too many can collapse the covariance, which only rules out that trial.
        with suppress(FitError):
            trial = attempt(local.model, pending.pop(0))
            if trial.objective > local.objective + MIN_GAIN:
                local = climber.climb(trial.model, trial.mixing)
                pending = additions()
    return local
