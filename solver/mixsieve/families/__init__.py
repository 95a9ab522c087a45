"""Component families. To add one, write its file and name it in `FAMILIES`."""

from collections.abc import Mapping
from dataclasses import MISSING, fields
from typing import Any

from mixsieve.core.validation import one_of
from mixsieve.errors import bad_option
from mixsieve.families.base import Family
from mixsieve.families.binomial import Binomial
from mixsieve.families.categorical import Categorical
from mixsieve.families.gamma import Gamma
from mixsieve.families.likelihood import Likelihood
from mixsieve.families.negative_binomial import NegativeBinomial
from mixsieve.families.normal import Normal
from mixsieve.families.normal_scale import NormalScale
from mixsieve.families.poisson import Poisson
from mixsieve.families.student_t import StudentT
from mixsieve.families.unimodal import Unimodal
from mixsieve.families.weibull import Weibull

__all__ = ["FAMILIES", "Family", "family_from_dict"]

FAMILIES: dict[str, type[Family]] = {
    family.name: family
    for family in (
        Normal,
        StudentT,
        Poisson,
        Binomial,
        NegativeBinomial,
        Gamma,
        NormalScale,
        Unimodal,
        Likelihood,
        Weibull,
        Categorical,
    )
}


def family_from_dict(model: Mapping[str, Any]) -> Family:
    """The inverse of `Family.to_dict`."""
    parameters = dict(model)
    name = parameters.pop("family", Normal.name)
    one_of("model.family", name, FAMILIES)
    known = {parameter.name: parameter for parameter in fields(FAMILIES[name])}
    for unknown in sorted(parameters.keys() - known.keys()):
        detail = f"The family {name} has no parameter {unknown!r:.40}. Remove it."
        raise bad_option(f"model.{unknown}", detail)
    for parameter in known.values():
        if parameter.default is MISSING and parameter.name not in parameters:
            detail = f"The family {name} needs the parameter {parameter.name}."
            raise bad_option(f"model.{parameter.name}", detail)
    return FAMILIES[name](**parameters)
