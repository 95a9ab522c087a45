"""Nonparametric maximum likelihood estimates of mixing distributions, with a proof."""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from mixsieve.budget import Progress
    from mixsieve.data import Data
    from mixsieve.errors import FitError, InputError, MixsieveError
    from mixsieve.families.binomial import Binomial
    from mixsieve.families.gamma import Gamma
    from mixsieve.families.likelihood import Likelihood
    from mixsieve.families.negative_binomial import NegativeBinomial
    from mixsieve.families.normal import Normal
    from mixsieve.families.normal_scale import NormalScale
    from mixsieve.families.poisson import Poisson
    from mixsieve.families.student_t import StudentT
    from mixsieve.fitting import fit, path
    from mixsieve.posterior import Prediction
    from mixsieve.results import Fit
    from mixsieve.sieve.tree import Path
    from mixsieve.supports import Continuous, DataSupport, Grid, Points
    from mixsieve.version import __version__

__all__ = [
    "Binomial",
    "Continuous",
    "Data",
    "DataSupport",
    "Fit",
    "FitError",
    "Gamma",
    "Grid",
    "InputError",
    "Likelihood",
    "MixsieveError",
    "NegativeBinomial",
    "Normal",
    "NormalScale",
    "Path",
    "Points",
    "Poisson",
    "Prediction",
    "Progress",
    "StudentT",
    "__version__",
    "fit",
    "path",
]

# Loaded on first use, so that a client which only needs the errors does not wait for SciPy.
_MODULES = {
    "Progress": "budget",
    "Data": "data",
    "FitError": "errors",
    "InputError": "errors",
    "MixsieveError": "errors",
    "Binomial": "families.binomial",
    "Gamma": "families.gamma",
    "Likelihood": "families.likelihood",
    "NegativeBinomial": "families.negative_binomial",
    "Normal": "families.normal",
    "NormalScale": "families.normal_scale",
    "Poisson": "families.poisson",
    "StudentT": "families.student_t",
    "fit": "fitting",
    "path": "fitting",
    "Prediction": "posterior",
    "Fit": "results",
    "Path": "sieve.tree",
    "Continuous": "supports",
    "DataSupport": "supports",
    "Grid": "supports",
    "Points": "supports",
    "__version__": "version",
}

if not TYPE_CHECKING:

    def __getattr__(name: str) -> object:
        if name not in _MODULES:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        globals()[name] = getattr(import_module(f"{__name__}.{_MODULES[name]}"), name)
        return globals()[name]


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
