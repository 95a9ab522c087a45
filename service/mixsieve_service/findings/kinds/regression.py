"""What the predictors do, on the scale that a reader of the family expects."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from mixsieve import Clustering, Fit
from mixsieve.data.design import Coefficient, Predictor
from mixsieve.results.text import RATIOS, p_value
from mixsieve_service.common.wording import counted, shorten
from mixsieve_service.findings.kinds import spread, times
from mixsieve_service.findings.phrases import amount, capital, named, number, series
from mixsieve_service.findings.reading import POSTERIOR, Figure, Reading, table
from mixsieve_service.schemas.findings import FindingRows, FindingTable

_FEW = 3


class Scale(NamedTuple):
    """Coefficients are shown as they are, or as the `ratio` that is their exponential."""

    ratio: str | None

    @property
    def name(self) -> str:
        return self.ratio or "difference"

    def figure(self, value: float) -> Figure:
        if self.ratio is None:
            return Figure(value, number(value))
        ratio = float(np.exp(np.clip(value, -700, 700)))
        return Figure(ratio, number(ratio, 10 * abs(ratio - 1) if ratio < 2 else 0))

    def shown(self, value: float | None) -> str:
        return "open" if value is None else self.figure(value).text

    def effect(self, own: Coefficient) -> str:
        text = f"{self.name} {self.shown(own.estimate)}"
        if _lacks_interval(own):
            return f"{text} (no interval)"
        return f"{text} (95% interval {self.shown(own.lower)} to {self.shown(own.upper)})"


def read(fit: Fit) -> Reading:
    slopes = list(_slopes(fit))
    if fit.coefficients:
        reading = coefficients_of(fit)
        reading.plots = ("coefficients", "survival", "fit")
        reading.methods.append(
            "Intervals are from the profile likelihood, and p-values from likelihood ratios."
        )
    else:
        reading = Reading(slopes.pop(0), plots=("fit", "survival"))
    for at, own in enumerate(fit.slopes[:_FEW], 1):
        median = spread.middle_atom(fit, at)
        reading.figures[f"median slope on {shorten(own.name)}"] = Figure(median, number(median))
    reading.statements += [*(f"{own}." for own in slopes), *_baseline(fit), *times.censoring(fit)]
    reading.rows = FindingRows(columns=["fitted", *POSTERIOR, "posterior_mean_"])
    return reading


def coefficients_of(fitted: Fit | Clustering) -> Reading:
    estimates, scale = fitted.coefficients, Scale(RATIOS.get(fitted.model.name))
    figures = {
        f"{scale.name} for {shorten(own.name)}": scale.figure(own.estimate)
        for own in estimates[:_FEW]
    }
    statements = list(_effects(estimates, scale))
    if isinstance(fitted, Clustering):
        statements = ["A finite mixture gives no intervals, so an effect may be chance."]
    return Reading(_headline(estimates, scale), statements, [_table(estimates, scale)], figures)


def _contrast(own: Predictor) -> str:
    if own.level is None:
        return f"Each 1 more of {shorten(own.name)}"
    levels = f"{shorten(own.level)} against {shorten(own.baseline or '')}"
    return f"For {shorten(own.column or own.name)}, {levels}"


def _lacks_interval(own: Coefficient) -> bool:
    return own.lower is None and own.upper is None


def _is_clear(own: Coefficient) -> bool:
    return (own.lower is not None and own.lower > 0) or (own.upper is not None and own.upper < 0)


def _headline(coefficients: Sequence[Coefficient], scale: Scale) -> str:
    if len(coefficients) == 1:
        return f"{_contrast(coefficients[0])}: {scale.effect(coefficients[0])}"
    terms = counted(len(coefficients), "predictor")
    if clear := [own.name for own in coefficients if _is_clear(own)]:
        verb = "shows" if len(clear) == 1 else "show"
        return f"{len(clear)} of {terms} {verb} an effect: {named(clear)}"
    if all(map(_lacks_interval, coefficients)):
        each = [f"{scale.shown(own.estimate)} for {shorten(own.name)}" for own in coefficients]
        return f"The {scale.name} is {series(each)}"
    return f"None of {terms} shows a clear effect"


def _effects(coefficients: Sequence[Coefficient], scale: Scale) -> Iterator[str]:
    none = "1" if scale.ratio else "0"
    if len(coefficients) == 1 and (own := coefficients[0]).p_value is not None:
        shown = p_value(own.p_value)
        if _is_clear(own):
            yield f"The interval excludes {none}, which stands for no effect ({shown})."
        else:
            yield f"The interval includes {none}, so there may be no effect ({shown})."
    elif len(coefficients) > 1:
        for own in list(filter(_is_clear, coefficients))[:_FEW]:
            yield f"{_contrast(own)}: {scale.effect(own)}."
        yield (
            f"A predictor shows an effect if its 95% interval excludes {none}, with the others "
            "held fixed. No allowance is made for testing several."
        )


def _slopes(fit: Fit) -> Iterator[str]:
    whole = amount(fit.units, "unit") if fit.units else amount(fit.n, "row")
    link = {"binomial": " of the log odds"}.get(fit.model.name, " of the logarithm")
    of = link if fit.model.name in RATIOS else ""
    for at, predictor in enumerate(fit.slopes, 1):
        slope, own = f"The slope{of} on {shorten(predictor.name)}", spread.heterogeneity(fit, at)
        if spread.has_far_atom(fit):
            yield f"{slope} has a median of {number(spread.middle_atom(fit, at))} among {whole}"
        else:
            yield (
                f"{slope} averages {number(own.mean)}, with a standard deviation of "
                f"{number(own.sd)} between {whole}"
            )


def _baseline(fit: Fit) -> Iterator[str]:
    whole = amount(fit.units, "unit") if fit.units else amount(fit.n, "row")
    own, quantity = spread.heterogeneity(fit), spread.quantity_of(fit)
    start = f"At the predictors' means and first levels, the {quantity}s of the {whole}"
    if fit.n_components == 1:
        yield f"{start} are all {number(own.mean)}, as far as the data can tell."
    elif spread.has_far_atom(fit):
        yield f"{start} differ, about a median of {number(spread.middle_atom(fit))}."
    else:
        yield (
            f"{start} average {number(own.mean, own.sd)}, with a standard deviation of "
            f"{number(own.sd)}. The fit allows for these differences, whatever their shape."
        )


def _table(estimates: Sequence[Coefficient], scale: Scale) -> FindingTable:
    columns = [
        ("Predictor", [shorten(own.name) for own in estimates]),
        (capital(scale.name), [scale.shown(own.estimate) for own in estimates]),
    ]
    if not all(map(_lacks_interval, estimates)):
        shown = ["" if own.p_value is None else p_value(own.p_value) for own in estimates]
        columns += [*_ends(estimates, scale), ("p-value", shown)]
    if scale.ratio:
        columns.append(("Coefficient", [number(own.estimate) for own in estimates]))
    note = "For a number, the effect of 1 more; for text, against its first level."
    return table("coefficients", "The predictors' effects", columns, text_columns=1, note=note)


def nuisance(estimates: Sequence[Coefficient]) -> FindingTable:
    columns = [
        ("Parameter", [own.name for own in estimates]),
        ("Estimate", [number(own.estimate) for own in estimates]),
        *_ends(estimates, Scale(None)),
    ]
    return table("nuisance", "The scatter within a unit", columns, text_columns=1, detail=True)


def _ends(estimates: Sequence[Coefficient], scale: Scale) -> list[tuple[str, list[str]]]:
    return [
        ("95% lower", [scale.shown(own.lower) for own in estimates]),
        ("95% upper", [scale.shown(own.upper) for own in estimates]),
    ]
