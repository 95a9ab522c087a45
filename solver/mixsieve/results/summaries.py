"""What is added to the one fit that a user gets, and to none of the fits on the way to it."""

from dataclasses import replace

from mixsieve.core.budget import Budget
from mixsieve.data import Data
from mixsieve.posterior.calibration import calibrate
from mixsieve.problem.options import Options
from mixsieve.results.fit import Fit


def summarised(rows: Data, fit: Fit, options: Options, budget: Budget) -> Fit:
    """For a fit to these distinct rows. Call it within `blocks.working`."""
    if not options.posterior or fit.bootstrap is not None:
        return fit
    calibration = budget.within_grace(
        lambda: calibrate(fit.conditioned(rows), fit, options.support)
    )
    return replace(fit, calibration=calibration)
