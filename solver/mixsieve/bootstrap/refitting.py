"""The fit of one replicate: no proof, and no more steps than the tolerance needs."""

from mixsieve.core.budget import Budget
from mixsieve.core.mixing import Mixing
from mixsieve.data import Data
from mixsieve.families import Family
from mixsieve.problem.options import Options
from mixsieve.solvers.nonparametric import solve

_MAX_STEPS = 5000


def refit(
    rows: Data, model: Family, options: Options, budget: Budget, start: Mixing | None = None
) -> Mixing:
    return solve(rows, model, options, budget.branch(_MAX_STEPS), start, certify=False).mixing
