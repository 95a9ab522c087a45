"""The fit of one replicate: no proof, and no more steps than the tolerance needs."""

from mixsieve.budget import Budget
from mixsieve.data import Data
from mixsieve.families import Family
from mixsieve.options import Options
from mixsieve.solution import Mixing
from mixsieve.solving import solve

_MAX_STEPS = 5000


def refit(
    rows: Data, model: Family, options: Options, budget: Budget, start: Mixing | None = None
) -> Mixing:
    return solve(rows, model, options, budget.branch(_MAX_STEPS), start, certify=False).mixing
