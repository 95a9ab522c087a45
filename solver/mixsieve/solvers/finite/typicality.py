"""How much of a component with a fixed kernel lies farther out than a row."""

from typing import Any

import numpy as np

from mixsieve.core.arrays import Floats
from mixsieve.data import Data
from mixsieve.families import Family
from mixsieve.families.binomial import Binomial
from mixsieve.families.cells import exposures
from mixsieve.families.gamma import Gamma
from mixsieve.families.negative_binomial import NegativeBinomial
from mixsieve.families.normal import Normal
from mixsieve.families.poisson import Poisson
from mixsieve.families.student_t import StudentT
from mixsieve.families.weibull import Weibull


def typicality(model: Family, rows: Data, atoms: Floats) -> Floats:
    """(k, n) the tail beyond the row's distance, or twice its smaller tail; NaN if undefined."""
    from scipy import stats  # It takes a third of a second to load.

    values, theta, p = rows.value[:, 0], atoms[:, :1], rows.dimension
    if isinstance(model, Normal | StudentT):
        kernel = model.kernel(rows)
        logs = kernel.log_likelihood(kernel.to_working(atoms))
        if isinstance(model, Normal):
            return np.asarray(stats.chi2.sf(-2 * logs, p))
        df = model.given_df()
        return np.asarray(stats.f.sf(df * np.expm1(-2 * logs / (df + p)) / p, p, df))
    law: Any
    match model:
        case Poisson():
            law = stats.poisson(theta * exposures(rows))
        case Binomial():
            law = stats.binom(np.asarray(rows.trials), theta)
        case NegativeBinomial():
            size = float(model.size)
            law = stats.nbinom(size, size / (size + theta * exposures(rows)))
        case Gamma():
            shape = float(model.shape)
            law = stats.gamma(shape, scale=theta / shape)
        case Weibull():
            law = stats.weibull_min(float(model.shape), scale=theta)
        case _:
            return np.full((len(atoms), len(rows)), np.nan)
    at_least = law.sf(values - 1 if model.discrete else values)
    return np.asarray(np.minimum(2 * np.minimum(law.cdf(values), at_least), 1))
