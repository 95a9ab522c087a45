"""Nonparametric maximum likelihood estimates of mixing distributions, with a proof."""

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
