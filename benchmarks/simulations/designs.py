"""True mixing distributions, and the rows that they give."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import stats

import mixsieve as ms
from mixsieve.core.arrays import Floats
from mixsieve.families import Family

# A continuous truth is represented by this many of its quantiles.
_QUANTILES = 2000


@dataclass(frozen=True)
class Truth:
    """Parameters are drawn from `points` (m,) with the probabilities `masses` (m,)."""

    points: Floats
    masses: Floats

    def cdf(self, points: Floats) -> Floats:
        return (self.points <= points[:, None]) @ self.masses


def discrete(masses: dict[float, float]) -> Truth:
    return Truth(np.array(list(masses), float), np.array(list(masses.values())))


def continuous(law: Any, null: float = 0.0) -> Truth:
    """A frozen SciPy distribution, with the share `null` moved to zero."""
    points = law.ppf((np.arange(_QUANTILES) + 0.5) / _QUANTILES)
    masses = np.full(_QUANTILES, (1 - null) / _QUANTILES)
    return Truth(np.append(points, 0), np.append(masses, null)) if null else Truth(points, masses)


@dataclass(frozen=True)
class Noise:
    """`observe` turns parameters (n, p) into rows; `likelihood` gives (n, m) for m parameters."""

    model: Family
    observe: Callable[[Floats, np.random.Generator], ms.Data]
    likelihood: Callable[[ms.Data, Floats], Floats]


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

    @property
    def cells(self) -> list[str]:
        return [f"`{self.noise.model.name}`", self.description, f"{self.n:,}"]

    def draw(self, rng: np.random.Generator) -> tuple[Floats, ms.Data]:
        """The true parameters (n, p), and the rows."""
        theta = rng.choice(self.truth.points, (self.n, self.dimension), p=self.truth.masses)
        return theta, self.noise.observe(theta, rng)

    def oracle(self, data: ms.Data) -> Floats:
        """(n,) the posterior means under the truth."""
        likelihood = self.noise.likelihood(data, self.truth.points)
        points, masses = self.truth.points, self.truth.masses
        return (likelihood @ (masses * points)) / (likelihood @ masses)
