"""Curves that show a fit to censored rows or with predictors: survival, and fitted lines."""

from typing import NamedTuple

import numpy as np

from mixsieve.core.arrays import Floats
from mixsieve.data import Data
from mixsieve.data.design import matrix
from mixsieve.data.sampling import representatives
from mixsieve.data.units import bounds_of, grouping
from mixsieve.families.distribution import chance_within
from mixsieve.families.parametric import Parametric
from mixsieve.kernels.wrapped import from_link
from mixsieve.posterior.mixture import Mixture

_DESIGNS = 150
_TURNBULL_STEPS = 2000
_LINE_POINTS = 60


class Steps(NamedTuple):
    """A survival function that has fallen to `heights` (m,) just after each of the `times`."""

    times: Floats
    heights: Floats
    estimator: str


class Lines(NamedTuple):
    """Each atom's line `y` (k, m) at `x` (m,) along one column, and the rows' `places` (n,).

    For text, the places are indices into `levels`.
    """

    x: Floats
    y: Floats
    places: Floats
    levels: tuple[str, ...]


def own_estimates(fit: Mixture, rows: Data) -> Floats:
    """(n, p) roughly the atom that each row's unit would choose alone."""
    if not fit.model.wraps(rows):
        return fit.model.estimates(rows)
    units = _parametric(fit).units(fit.conditioned(rows))
    return from_link(units, units.guess()[0].T)[grouping(rows).of_row]


def fitted_survival(fit: Mixture, rows: Data, times: Floats) -> Floats:
    """(m,) the chance of a value above each time, averaged over the rows' predictors and errors."""
    model = _parametric(fit)
    designs = representatives(fit.conditioned(rows.replace(unit=None)), _DESIGNS)
    shares = designs.frequencies / designs.frequencies.sum()
    never, lows = np.full(len(designs), np.inf), np.floor(times) + 1 if model.discrete else times
    chances = (
        chance_within(model, designs, fit.atoms, np.full_like(never, t), never) for t in lows
    )
    return np.array([fit.masses @ own @ shares for own in chances])


def observed_survival(rows: Data) -> Steps:
    """Kaplan and Meier's estimate or, if rows are not only right-censored, Turnbull's."""
    (lower, upper), weights = bounds_of(rows), rows.frequencies
    is_exact = lower == upper
    if (is_exact | (upper == np.inf)).all():
        times, index = np.unique(lower, return_inverse=True)
        at_risk = np.bincount(index, weights)[::-1].cumsum()[::-1]
        heights = np.cumprod(1 - np.bincount(index, weights * is_exact) / at_risk)
        return Steps(times, heights, "Observed" if is_exact.all() else "Kaplan–Meier")
    # Mass is needed only at upper ends. A range excludes its lower end, as a bin does.
    times = np.unique(upper)
    first = np.where(is_exact, times.searchsorted(lower), times.searchsorted(lower, "right"))
    stop, masses = times.searchsorted(upper, "right"), np.full(len(times), 1 / len(times))
    for _ in range(_TURNBULL_STEPS):
        cumulative = np.append(0, masses.cumsum())
        claims = weights / np.maximum(cumulative[stop] - cumulative[first], 1e-300)
        changes = np.bincount(first, claims, len(times) + 1) - np.bincount(stop, claims)
        masses = masses * changes.cumsum()[:-1].clip(0) / weights.sum()
    is_finite = np.isfinite(times)
    return Steps(times[is_finite], (1 - masses.cumsum())[is_finite], "Turnbull")


def predictor_columns(fit: Mixture) -> list[str]:
    return list(dict.fromkeys(own.column or own.name for own in (*fit.slopes, *fit.coefficients)))


def fitted_lines(fit: Mixture, rows: Data, column: str) -> Lines:
    """The atoms' parameter along one predictor column, with the others at their reference."""
    predictors = (*fit.slopes, *fit.coefficients)
    own = [at for at, each in enumerate(predictors) if (each.column or each.name) == column]
    fixed = np.tile([each.estimate for each in fit.coefficients], (fit.n_components, 1))
    effects, first = np.hstack([fit.atoms[:, 1:], fixed])[:, own], predictors[own[0]]
    cells = np.hstack([matrix(rows, "slope", fit.slopes), fit.design.covariates(rows)])[:, own]
    if first.level is None:
        reference, levels = first.reference or 0.0, []
        moves = np.linspace(cells.min(), cells.max(), _LINE_POINTS)
        x, places, changes = moves + reference, cells[:, 0] + reference, effects * moves
    else:
        levels = [str(first.baseline), *(str(predictors[at].level) for at in own)]
        x = np.arange(float(len(levels)))
        places, changes = cells @ x[1:], np.pad(effects, ((0, 0), (1, 0)))
    link = _parametric(fit).link
    return Lines(x, link.inverse(link.forward(fit.atoms[:, :1]) + changes), places, tuple(levels))


def _parametric(fit: Mixture) -> Parametric:
    assert isinstance(fit.model, Parametric), "no other family takes these roles"
    return fit.model
