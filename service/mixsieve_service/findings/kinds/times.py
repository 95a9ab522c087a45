"""Durations, and values under a detection limit: their median, and how much was censored."""

from collections.abc import Iterator

from mixsieve import Clustering, Fit
from mixsieve.results.quantiles import fitted_quantiles
from mixsieve_service.common.wording import shorten
from mixsieve_service.findings.kinds import modes
from mixsieve_service.findings.phrases import amount, number, percent
from mixsieve_service.findings.reading import Figure, Reading, Setting

_QUARTILES = (0.25, 0.5, 0.75)


def read(fit: Fit, setting: Setting) -> Reading:
    reading, median = modes.read(fit), median_of(fit, setting)
    if median is None:
        reading.statements += censoring(fit)
        return reading
    if len(fit.clusters) > 1:
        median.statements.append(f"The fitted density has {len(fit.clusters)} peaks.")
        median.tables.append(modes.clusters_table(fit, detail=True))
    return median


def median_of(fitted: Fit | Clustering, setting: Setting) -> Reading | None:
    if "se" in setting.roles or (quartiles := fitted_quantiles(fitted, _QUARTILES)) is None:
        return None
    low, median, high = (number(own, quartiles[2] - quartiles[0]) for own in quartiles)
    name = f" of {shorten(fitted.names[0])}" if "value" in setting.roles else ""
    units = ", in the file's own units" if fitted.transform else ""
    statements = [f"The middle half lies between {low} and {high}{units}.", *censoring(fitted)]
    if (fitted.censored or 0) >= fitted.n / 4:
        statements.append(
            "Where a quartile or the median lies beyond the limits of the censored rows, it rests "
            "on the components' shape and not on the data."
        )
    return Reading(
        f"The median{name} is {median}",
        statements,
        figures={"median": Figure(quartiles[1], median)},
        methods=["Quantiles are those of the fitted mixture."],
    )


def censoring(fitted: Fit | Clustering) -> Iterator[str]:
    if not fitted.censored:
        return
    # A clustering's n counts units, if it has them.
    has_share = isinstance(fitted, Fit) or fitted.units is None
    share = f" ({percent(fitted.censored / fitted.n)})" if has_share else ""
    yield (
        f"Known only within bounds: {amount(fitted.censored, 'row')}{share}. Each counts through "
        "its chance of lying there, which assumes that being censored says nothing more about it."
    )
