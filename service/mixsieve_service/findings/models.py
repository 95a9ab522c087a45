"""A fitted model in words, exact enough to be asked for again."""

from collections.abc import Iterator

import numpy as np

from mixsieve import Clustering, Fit
from mixsieve.families import Family
from mixsieve.families.effect_family import EffectFamily
from mixsieve.families.location import LocationFamily
from mixsieve_service.common.wording import shorten
from mixsieve_service.findings.phrases import amount, named, number, series
from mixsieve_service.findings.reading import Setting

_FAMILIES = {
    "student_t": "Student t",
    "poisson": "Poisson",
    "negative_binomial": "negative binomial",
    "weibull": "Weibull",
    "normal_scale": "centred normal",
    "unimodal": "uniform",
    "likelihood": "given",
}
_SHAPES = {
    "sample": "the sample covariance",
    "pooled": "the covariance pooled within components",
    "diagonal": "the columns' variances",
    "identity": "the identity",
}
_ROLES = {
    "se": "the standard errors in",
    "exposure": "the exposures in",
    "trials": "the trials in",
    "weight": "the frequencies in",
    "event": "the events marked in",
    "covariate": "fixed coefficients for",
    "slope": "mixed slopes for",
    "unit": "one atom for each",
}


def components_of(model: Family) -> str:
    """Such as "gamma components (shape 2)"."""
    given = {name: getattr(model, name, None) for name in ("df", "shape", "size")}
    shown = [f"{name} {number(own)}" for name, own in given.items() if isinstance(own, int | float)]
    has_own = shown and not isinstance(model, EffectFamily)
    suffix = f" ({', '.join(shown)})" if has_own else ""
    return f"{_FAMILIES.get(model.name, model.name)} components{suffix}"


def kernel_of(fit: Fit, setting: Setting, shape: str | None = None) -> str | None:
    """A sentence, for a normal or t model. `shape` names the covariance, if a path chose it."""
    model = fit.model
    if not isinstance(model, LocationFamily) or (common := model.common_covariance) is None:
        return None
    asked = setting.request.get("model", {})
    if fit.selection is not None:
        shape = fit.selection.covariance
    elif shape is None and "sd" not in asked and "delta" in asked:
        shape = asked.get("covariance", "sample")
    is_named = isinstance(shape, str) and shape in _SHAPES
    facts = []
    if len(common) == 1:
        width = "standard deviation" if model.name == "normal" else "scale"
        facts.append(f"has the {width} {number(float(np.sqrt(common[0, 0])))}")
    if is_named:
        facts.append(f"is δ = {model.delta:.4g} times {_SHAPES[str(shape)]} (`{shape}`)")
    if not facts:
        return None
    chosen = " Cross-validation chose it." if fit.selection else ""
    errors = " Each row's own error is added to it." if "se" in setting.roles else ""
    return f"The kernel {', and '.join(facts)}.{chosen}{errors}"


def data_of(fitted: Fit | Clustering, setting: Setting) -> str:
    """What was fitted, as the object of a sentence."""
    columns = named(fitted.names)
    if fitted.transform:
        columns = f"the {fitted.transform} of {columns}"
    counts_units = isinstance(fitted, Clustering) and fitted.units is not None
    size = amount(fitted.n, "unit" if counts_units else "row")
    roles = list(_roles(setting))
    return f"{columns} ({size}){', with ' + series(roles) if roles else ''}"


def _roles(setting: Setting) -> Iterator[str]:
    for role, words in _ROLES.items():
        if names := setting.roles.get(role):
            yield f"{words} {shorten(names) if isinstance(names, str) else named(names)}"


def scale_of(fitted: Fit | Clustering) -> Iterator[str]:
    """What a reader must know before taking a number at face value."""
    if fitted.transform:
        yield f"Unless it says otherwise, a figure is on the {fitted.transform} scale."
    if getattr(fitted.model, "truncation", None) is not None:
        yield "Only rows within the truncation could be seen, so shares are of the rows seen."
