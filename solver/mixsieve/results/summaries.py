"""What is added to the one fit that a user gets, and to none of the fits on the way to it."""

from dataclasses import replace

from mixsieve.core.budget import Budget
from mixsieve.data import Data
from mixsieve.families import Family
from mixsieve.families.effect_family import EffectFamily
from mixsieve.posterior.calibration import calibrate
from mixsieve.posterior.overview import effects_of, heterogeneity_of
from mixsieve.problem.options import Options
from mixsieve.results.fit import Fit


def summarised(rows: Data, fit: Fit, options: Options, budget: Budget) -> Fit:
    """For a fit to these distinct rows. Call it within `blocks.working`."""
    rows = fit.conditioned(rows)
    calibration, intervals = None, fit.bootstrap.moments if fit.bootstrap else None
    if options.posterior and fit.bootstrap is None:
        calibration = budget.within_grace(lambda: calibrate(rows, fit, options.support))
    return replace(
        fit,
        calibration=calibration,
        effects=budget.within_grace(lambda: effects_of(fit, rows)),
        heterogeneity=heterogeneity_of(fit, rows, intervals),
    )


def with_true_scope(fit: Fit, asked: Family) -> Fit:
    """The proof takes as given whatever the model of effects has estimated beside the mixture."""
    is_global = fit.certificate is not None and fit.certificate.scope == "global"
    if fit.certificate and is_global and isinstance(asked, EffectFamily) and asked != fit.model:
        return replace(fit, certificate=replace(fit.certificate, scope="conditional"))
    return fit
