"""What is refused of censored, truncated or grouped rows, and of predictors, before a fit."""

from dataclasses import replace

import numpy as np

from mixsieve.core.arrays import Floats, Mask
from mixsieve.data import Data
from mixsieve.data.design import Design, column_error, design_of
from mixsieve.data.units import bounds_of, grouping
from mixsieve.errors import InputError, bad_option
from mixsieve.families.location import LocationFamily
from mixsieve.families.normal import Normal
from mixsieve.families.parametric import Parametric
from mixsieve.problem.option_table import Kind
from mixsieve.problem.options import Options
from mixsieve.problem.supports import Continuous

# Rows that enter the search for a separating direction at a time.
_BATCH = 300
_MARGIN = 1e-7


def with_default_nuisance(data: Data, model: Parametric, kind: Kind) -> Parametric:
    """Repeated normal measurements show their own sd."""
    is_open = isinstance(model, Normal) and (model.sd, model.covariance, model.delta) == (None,) * 3
    if is_open and kind == "fit" and data.unit is not None and data.se is None:
        return replace(model, sd="estimate")  # type: ignore[call-arg]
    return model


def check_wrapped(data: Data, model: Parametric, options: Options, kind: Kind) -> None:
    """For complete rows with weight, which `model` wraps."""
    _check_options(data, model, options, kind)
    if model.estimates_nuisance:
        _check_repeats(data, model)
    check_estimable(data, model)


def check_estimable(data: Data, model: Parametric) -> None:
    design = design_of(data)
    # Which way a row's likelihood runs does not depend on the nuisance parameter.
    plain = model.with_nuisance(1.0) if model.nuisance else model
    rises, falls = np.ones((2, len(data)), bool)
    for part in plain.units(design.applied(data, None)).parts:
        rises[part.rows], falls[part.rows] = part.rises, part.falls
    lower, upper = bounds_of(data)
    must_vary = design.fixed or model.estimates_nuisance or model.window or (lower < upper).any()
    if (rises.all() or falls.all()) and must_vary:
        raise _one_sided(data, bool(rises.all()), bool(falls.all()))
    if design.fixed:
        _check_separation(data, design, rises, falls)


def _check_options(data: Data, model: Parametric, options: Options, kind: Kind) -> None:
    what = "censoring, truncation, units or predictors"
    if isinstance(model, LocationFamily) and model.covariance == "pooled":
        raise _unsupported("model.covariance", f"It cannot be pooled under {what}. Remove it.")
    if options.refine == "atoms_and_covariance":
        detail = f'The covariance cannot be refined under {what}. Use "atoms", or `unit` and sd.'
        raise _unsupported("refine", detail)
    if kind == "path" and model.estimates_nuisance:
        raise _unsupported("model.sd", "A path varies the kernel's width. Remove the sd.")
    is_joint = data.covariate is not None or model.estimates_nuisance
    if (is_joint or data.slope is not None) and not isinstance(options.support, Continuous):
        detail = "With predictors or an estimated parameter, atoms move freely. Remove support."
        raise _unsupported("support", detail)
    if is_joint and (options.refine != "none" or options.components is not None):
        field = "refine" if options.refine != "none" else "components"
        detail = (
            "Coefficients and estimated parameters belong to the nonparametric fit, which chooses "
            f"its own number of atoms. Remove {field}."
        )
        raise _unsupported(field, detail)


def _check_repeats(data: Data, model: Parametric) -> None:
    coordinates = 1 + len(design_of(data).slopes)
    if np.bincount(grouping(data).of_row).max() > coordinates:
        return
    rows = "repeated rows" if coordinates == 1 else f"more than {coordinates} rows"
    detail = (
        f"The {model.nuisance} can be estimated only from a `unit` with {rows}. Without one, ever "
        "narrower components fit ever better, and the likelihood is unbounded or flat. Give the "
        f"{model.nuisance} as a number."
    )
    raise bad_option(f"model.{model.nuisance}", detail, "not_identified")


def _one_sided(data: Data, rises: bool, falls: bool) -> InputError:
    if rises and falls:
        complaint = "says nothing: no row rules out any value. Check the bounds and exposures."
    else:
        side, end = ("right", "largest") if rises else ("left", "least")
        complaint = (
            f"is {side}-censored or at its {end} possible value in every row, so the best atom "
            "lies at infinity and nothing can be estimated. Check the bounds and the events."
        )
    return column_error("all_censored", "value", data.names()[0], complaint)


def _check_separation(data: Data, design: Design, rises: Mask, falls: Mask) -> None:
    """Refuse a direction of the coefficients along which some rows gain for ever and none loses."""
    is_peaked, is_open = ~(rises | falls), rises != falls
    if not is_open.any():
        return
    columns = design.covariates(data)
    columns = np.column_stack([np.ones(len(data)), columns / np.abs(columns).max(axis=0)])
    # Rows with a peak lose in every direction that moves them.
    strengths, axes = np.linalg.eigh(columns[is_peaked].T @ columns[is_peaked])
    free = axes[:, strengths <= 1e-12 * strengths[-1]]
    if not free.size:
        return
    gains = columns[is_open] @ free * np.where(rises[is_open], 1, -1)[:, None]
    if (direction := _direction_without_loss(gains)) is not None:
        sizes = np.abs(free @ direction)[1:]
        names = [design.fixed[at].name for at in np.argsort(-sizes) if sizes[at] > 1e-6]
        others = f"(with {', '.join(map(repr, names[1:])):.200}) " if names[1:] else ""
        complaint = (
            f"{others}separates the outcomes: on one side of it all rows are 0, at their limit or "
            "censored, so its coefficient runs to infinity. Remove it, or merge its levels."
        )
        raise column_error("separation", "covariate", names[0], complaint)


def _direction_without_loss(gains: Floats) -> Floats | None:
    """A vector v with `gains` @ v ≥ 0 and not all 0. Rows that object are added as they appear."""
    from scipy.optimize import linprog

    heeded, total = np.arange(0, len(gains), len(gains) // _BATCH + 1), gains.sum(axis=0)
    while True:
        best = linprog(-total, A_ub=-gains[heeded], b_ub=np.zeros(len(heeded)), bounds=(-1, 1))
        if best.x is None or (outcomes := gains @ best.x).max() < 100 * _MARGIN:
            return None
        objecting = np.setdiff1d(np.flatnonzero(outcomes < -_MARGIN), heeded)
        if not len(objecting):
            return np.asarray(best.x)
        heeded = np.append(heeded, objecting[np.argsort(outcomes[objecting])[:_BATCH]])


def _unsupported(field: str, detail: str) -> InputError:
    return bad_option(field, detail, "unsupported_combination")
