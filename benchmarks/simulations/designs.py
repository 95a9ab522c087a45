"""True mixing distributions, and the rows that they give."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
from scipy import stats

import mixsieve as ms
from mixsieve.core.arrays import Floats
from mixsieve.families import Family
from mixsieve.problem.supports import Support

# A continuous truth is represented by this many of its quantiles.
_QUANTILES = 2000
_ANYWHERE = ms.Continuous()
# Log-normal, which is not the prior that the models assume.
_TRUE_ERRORS = np.exp(0.4 * stats.norm.ppf((np.arange(15) + 0.5) / 15))
_TOO_WIDE = 1.3


@dataclass(frozen=True)
class Truth:
    """Parameters are drawn from `points` (m,) with the probabilities `masses` (m,)."""

    points: Floats
    masses: Floats

    def cdf(self, points: Floats) -> Floats:
        return (self.points <= points[:, None]) @ self.masses


def discrete(masses: dict[float, float]) -> Truth:
    return Truth(np.array(list(masses), float), np.array(list(masses.values())))


def continuous(law: Any, null: float = 0.0, size: int = _QUANTILES) -> Truth:
    """A frozen SciPy distribution, with the share `null` moved to zero."""
    points = law.ppf((np.arange(size) + 0.5) / size)
    masses = np.full(size, (1 - null) / size)
    return Truth(np.append(points, 0), np.append(masses, null)) if null else Truth(points, masses)


@dataclass(frozen=True)
class Noise:
    """`observe` turns parameters (n, p) into rows; `likelihood` gives (n, m) for m parameters."""

    model: Family
    observe: Callable[[Floats, np.random.Generator], ms.Data]
    likelihood: Callable[[ms.Data, Floats], Floats]
    note: str = ""


def _measure(theta: Floats, rng: np.random.Generator) -> ms.Data:
    return ms.Data(rng.normal(theta), se=1)


def _measure_unequally(theta: Floats, rng: np.random.Generator) -> ms.Data:
    se = rng.uniform(0.5, 1.5, theta.shape)
    return ms.Data(rng.normal(theta, se), se=se)


def _normal_likelihood(data: Any, points: Floats) -> Floats:
    scores: Floats = (data.value - points) / data.se
    return np.exp(-0.5 * scores**2)


def _count(theta: Floats, rng: np.random.Generator) -> ms.Data:
    expected = rng.uniform(2, 30, len(theta))
    return ms.Data(rng.poisson(theta[:, 0] * expected), exposure=expected)


def _poisson_likelihood(data: Any, points: Floats) -> Floats:
    logs = data.value * np.log(points) - data.exposure[:, None] * points
    relative: Floats = logs - logs.max(axis=1, keepdims=True)
    return np.exp(relative)


def _try_twenty(theta: Floats, rng: np.random.Generator) -> ms.Data:
    return ms.Data(rng.binomial(20, theta), trials=20)


def _binomial_likelihood(data: Any, points: Floats) -> Floats:
    return np.asarray(stats.binom.pmf(data.value, data.trials[:, None], points))


def _measure_with_estimates(df: int, theta: Floats, rng: np.random.Generator) -> ms.Data:
    true = rng.choice(_TRUE_ERRORS, theta.shape)
    se = true * np.sqrt(rng.chisquare(df, theta.shape) / df)
    return ms.Data(rng.normal(theta, true), se=se, df=df)


def _joint_likelihood(df: int, data: Any, points: Floats) -> Floats:
    squares = (data.value - points) ** 2 + df * data.se**2
    return np.asarray(sum(np.exp(-squares / (2 * x**2)) / x ** (df + 1) for x in _TRUE_ERRORS))


def estimated_errors(model: Family, df: int) -> Noise:
    observe, likelihood = partial(_measure_with_estimates, df), partial(_joint_likelihood, df)
    return Noise(model, observe, likelihood, f"se on {df} df")


def _measure_too_surely(theta: Floats, rng: np.random.Generator) -> ms.Data:
    return ms.Data(rng.normal(theta, _TOO_WIDE), se=1)


def _wider_likelihood(data: Any, points: Floats) -> Floats:
    return _normal_likelihood(data.replace(se=data.se * _TOO_WIDE), points)


def understated_errors(model: Family) -> Noise:
    return Noise(model, _measure_too_surely, _wider_likelihood, f"null {_TOO_WIDE} times too wide")


MEANS = Noise(ms.Normal(), _measure, _normal_likelihood)
EFFECTS = Noise(ms.NormalScale(), _measure_unequally, _normal_likelihood)
AREAS = Noise(ms.Poisson(), _count, _poisson_likelihood)
SUCCESSES = Noise(ms.Binomial(), _try_twenty, _binomial_likelihood)


@dataclass(frozen=True)
class Design:
    """`n` rows in `dimension` independent columns, each with parameters from `truth`."""

    description: str
    noise: Noise
    truth: Truth
    n: int
    dimension: int = 1
    support: Support = _ANYWHERE

    @property
    def cells(self) -> list[str]:
        family = ", ".join(filter(None, [f"`{self.noise.model.name}`", self.noise.note]))
        return [family, self.description, f"{self.n:,}"]

    def draw(self, rng: np.random.Generator) -> tuple[Floats, ms.Data]:
        """The true parameters (n, p), and the rows."""
        theta = rng.choice(self.truth.points, (self.n, self.dimension), p=self.truth.masses)
        return theta, self.noise.observe(theta, rng)

    def oracle(self, data: ms.Data) -> Floats:
        """(n, m) the posterior probabilities of the truth's points."""
        joint = self.noise.likelihood(data, self.truth.points) * self.truth.masses
        shares: Floats = joint / joint.sum(axis=1, keepdims=True)
        return shares
