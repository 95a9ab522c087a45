"""The normal and Student t densities as functions of q, the squared Mahalanobis distance."""

import math
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np
from scipy.special import poch

from mixsieve.core.arrays import Floats


@dataclass(frozen=True)
class Gaussian:
    dimension: int

    # The Hessian of f is f × (outer_gain × score scoreᵀ − pull × precision).
    outer_gain = 1.0
    # The largest |f⁗| in one dimension, at unit scale and peak.
    fourth_derivative = 3.0

    @property
    def log_constant(self) -> float:
        return -self.dimension / 2 * math.log(2 * math.pi)

    def log_shape(self, q: Floats) -> Floats:
        """log f − log_constant. Overwrites `q`."""
        q *= -0.5
        return q

    def pull(self, q: Floats) -> Floats:
        """−2 d log f / dq: the weight with which a row pulls on an atom."""
        return np.ones((1,) * q.ndim)


@dataclass(frozen=True)
class HeavyTailed:
    """Student's t, with the members of `Gaussian`."""

    dimension: int
    df: float

    @property
    def outer_gain(self) -> float:
        return 1 + 2 / (self.df + self.dimension)

    @property
    def fourth_derivative(self) -> float:
        # f is the mean of exp(−τu²/2) over τ ~ Gamma((df + 1)/2, df/2), so |f⁗| ≤ 3 E τ².
        return 3 * (self.df + 1) * (self.df + 3) / self.df**2

    @property
    def log_constant(self) -> float:
        # Γ((df + p)/2) / Γ(df/2) as a product, since log Γ would cancel at a large df.
        half, (pairs, odd) = self.df / 2, divmod(self.dimension, 2)
        ratio = math.log(poch(half, odd / 2)) + np.log(half + odd / 2 + np.arange(pairs)).sum()
        return float(ratio) - self.dimension / 2 * math.log(self.df * math.pi)

    def log_shape(self, q: Floats) -> Floats:
        q /= self.df
        # Envelopes pass a negative q; at the pole and beyond it the bound is infinite.
        np.log1p(np.maximum(q, -1, out=q), out=q)
        q *= -(self.df + self.dimension) / 2
        return q

    def pull(self, q: Floats) -> Floats:
        return (self.df + self.dimension) / (self.df + q)


Profile: TypeAlias = Gaussian | HeavyTailed
