"""How far the true rates, proportions or values of rows differ, beyond their noise."""

from collections.abc import Iterator

import numpy as np

from mixsieve import Fit
from mixsieve.posterior.overview import Heterogeneity
from mixsieve.results.text import p_value
from mixsieve_service.findings.kinds.modes import clusters_table
from mixsieve_service.findings.phrases import LEVEL, amount, number, percent, too_few, with_interval
from mixsieve_service.findings.reading import POSTERIOR, Figure, Reading
from mixsieve_service.schemas.findings import FindingRows

_QUANTITIES = {"poisson": "rate", "negative_binomial": "rate", "binomial": "proportion"}


def read(fit: Fit) -> Reading:
    own, quantity = heterogeneity(fit), quantity_of(fit)
    whole = amount(fit.units, "unit") if fit.units else amount(fit.n, "row")
    mean, sd = number(own.mean, own.sd), number(own.sd)
    headline = f"The true {quantity}s of {whole} average {mean}, with a standard deviation of {sd}"
    figures = {f"mean {quantity}": Figure(own.mean, mean), "standard deviation": Figure(own.sd, sd)}
    statements = list(_statements(fit, own))
    if fit.n_components == 1:
        headline = f"One {quantity}, {mean}, fits the {whole}"
    elif has_far_atom(fit):
        median = number(middle := middle_atom(fit))
        headline = f"The true {quantity}s of {whole} differ, about a median of {median}"
        figures, statements = {f"median {quantity}": Figure(middle, median)}, []
    return Reading(
        headline + _verdict(fit),
        statements,
        [clusters_table(fit, detail=True)] if len(fit.clusters) > 1 else [],
        figures,
        FindingRows(columns=list(POSTERIOR), sort="posterior_mean", descending=True),
        methods=[f"Each row's true {quantity} was estimated by its posterior mean."],
        plots=("forest", "shrinkage", "fit"),
    )


def _verdict(fit: Fit) -> str:
    if fit.n_components == 1 or fit.bootstrap is None or not (test := fit.bootstrap.homogeneity):
        return ""
    if too_few(test.p_value, fit.bootstrap.replicates):
        return ""
    words = "they differ by more than chance" if test.p_value <= LEVEL else "that may be chance"
    return f": {words} ({p_value(test.p_value, fit.bootstrap.replicates)})"


def as_errors(fit: Fit) -> str:
    """For a given kernel, which may be a choice of detail or the rows' known error."""
    own = heterogeneity(fit)
    return (
        f"If the kernel is each row's error, the true values average {number(own.mean, own.sd)}, "
        f"with a standard deviation of {number(own.sd)}."
    )


def quantity_of(fit: Fit) -> str:
    return _QUANTITIES.get(fit.model.name, "scale" if fit.model.name == "weibull" else "value")


def has_far_atom(fit: Fit) -> bool:
    """Whether the data push an atom so far that a mean of the atoms is arbitrary."""
    if not any(own.code == "atom_at_infinity" for own in fit.warnings):
        return False
    # A proportion is bounded, and counts that are all seen can only push a rate to zero.
    is_seen = not fit.censored and getattr(fit.model, "truncation", None) is None
    return bool(fit.slopes) or not (
        fit.model.name == "binomial" or (fit.model.discrete and is_seen)
    )


def middle_atom(fit: Fit, coordinate: int = 0) -> float:
    atoms = fit.atoms[:, coordinate]
    return float(np.quantile(atoms, 0.5, weights=fit.masses, method="inverted_cdf"))


def heterogeneity(fit: Fit, coordinate: int = 0) -> Heterogeneity:
    """Results of release 1.0.0, and atoms with slopes, do not state it."""
    if fit.heterogeneity is not None:
        return fit.heterogeneity
    atoms = fit.atoms[:, coordinate]
    mean = float(fit.masses @ atoms)
    return Heterogeneity(mean, float(np.sqrt(fit.masses @ (atoms - mean) ** 2)))


def _statements(fit: Fit, own: Heterogeneity) -> Iterator[str]:
    if fit.n_components == 1:
        yield "The rows differ no more than chance explains. Small differences may be hidden."
    else:
        yield (
            "That spread is what remains after allowing for chance. Compare rows by their "
            "posterior means, which keep the noisiest rows from taking the extremes."
        )
    if own.mean_interval:
        yield (
            f"The mean is {with_interval(own.mean, own.mean_interval, own.sd)}, and the standard "
            f"deviation {with_interval(own.sd, own.sd_interval)}."
        )
    elif fit.n_components > 1:
        yield "Chance alone often leaves some spread. A bootstrap gives it an interval."
    if own.i_squared:
        ends = own.i_squared_interval
        interval = f" ({percent(ends.lower)} to {percent(ends.upper)})" if ends else ""
        yield f"I² is {percent(own.i_squared)}{interval}."
