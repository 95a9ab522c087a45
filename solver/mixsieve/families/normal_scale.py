"""Effects from a zero-centred scale mixture of normals, measured with known errors."""

from dataclasses import dataclass, field, replace
from typing import Self

import numpy as np

from mixsieve.core.arrays import Floats
from mixsieve.core.mixing import Mixing
from mixsieve.core.validation import LARGEST, number
from mixsieve.data import Data
from mixsieve.errors import bad_option
from mixsieve.families.base import Family
from mixsieve.families.cells import check_errors, check_finite, check_span
from mixsieve.families.effects import EffectPosterior
from mixsieve.kernels import ScalarKernel

# The kernel works in variances, which span the square of this.
_MAX_SPAN = 1e30


@dataclass(frozen=True, kw_only=True)
class NormalScale(Family):
    """Estimates of effects that are N(0, atom²). The atom 0 is the null."""

    null_weight: float = field(
        default=10.0,
        metadata={"description": "Favours the null as if null_weight − 1 more rows were null."},
    )

    name = "normal_scale"
    atom_name = "standard deviation"
    atom_range = (0.0, LARGEST)
    coarseness = 2.0
    roles = required_roles = ("se",)

    def __post_init__(self) -> None:
        number("model.null_weight", self.null_weight, 1, 1e12)

    def check(self, data: Data) -> None:
        se = _errors(data)
        check_finite(data)
        check_errors(data, se)
        check_span(data, "se", se, se.min(), _MAX_SPAN)
        check_span(data, "value", np.abs(data.value), se.min(), _MAX_SPAN)

    def check_support(self, data: Data, points: Floats, field: str) -> None:
        super().check_support(data, points, field)
        if self.null_weight > 1 and points.min() > 0:
            detail = "null_weight favours the atom 0. Include 0, or set null_weight to 1."
            raise bad_option(field, detail)

    def kernel(self, data: Data) -> "ScaleKernel":
        return ScaleKernel(data, 0.0)

    def objective(self, data: Data) -> "ScaleKernel":
        return ScaleKernel(data, self.null_weight - 1)

    def estimates(self, data: Data) -> Floats:
        deviations: Floats = np.sqrt(np.maximum(data.value**2 - _errors(data) ** 2, 0))
        return deviations

    def data_support(self, data: Data) -> Floats:
        own = self.estimates(data)
        return np.vstack([own, [0]]) if self.null_weight > 1 else own

    def draw(self, atoms: Floats, data: Data, rng: np.random.Generator) -> Floats:
        return rng.normal(0, np.hypot(atoms, _errors(data)))

    def posterior(self, data: Data, atoms: Floats, shares: Floats) -> EffectPosterior:
        """That of the effect, not of its standard deviation."""
        return EffectPosterior(atoms[:, 0], shares, data.value[:, 0], _errors(data)[:, 0])

    def unpenalised(self) -> Self:
        return replace(self, null_weight=1.0)

    def penalty(self, mixing: Mixing) -> float:
        null_mass = mixing.masses[mixing.atoms[:, 0] == 0].sum()
        return float((self.null_weight - 1) * np.log(null_mass)) if self.null_weight > 1 else 0.0


class ScaleKernel(ScalarKernel):
    """Works in the effect's variance. The penalty is a last row that only the null explains."""

    row_arrays = ("estimates", "squares", "noise", "observed")
    lower = 0.0

    def __init__(self, data: Data, null_rows: float) -> None:
        se, extra = _errors(data)[:, 0], int(null_rows > 0)
        self.unit = 2.0 ** np.round(np.log2(se.min()))
        self.squares = np.append((data.value[:, 0] / self.unit) ** 2, [0.0] * extra)
        self.noise = np.append((se / self.unit) ** 2, [1.0] * extra)
        self.weights = np.append(data.frequencies, [null_rows] * extra)
        self.observed = np.arange(len(self.weights)) < len(data)
        self.estimates = np.maximum(self.squares - self.noise, 0)[None, :]
        best = self.noise + self.estimates[0]
        log_peak = -(np.log(2 * np.pi * best) + self.squares / best) / 2 - np.log(self.unit)
        self.log_peak = log_peak * self.observed

    def to_working(self, atoms: Floats) -> Floats:
        variances: Floats = (atoms / self.unit) ** 2
        return variances

    def to_original(self, atoms: Floats) -> Floats:
        deviations: Floats = np.sqrt(atoms) * self.unit
        return deviations

    def log_ratio(self, theta: Floats) -> Floats:
        logs = self._below_peak(self.noise + theta, self.squares)
        if not self.observed.all():
            logs[~self.observed & (theta > 0)] = -np.inf
        return logs

    def derivatives(self, theta: Floats) -> tuple[Floats, Floats, Floats]:
        precision = 1 / (self.noise + theta)
        ratio, information = self.squares * precision, precision * precision / 2
        return (ratio - 1) * precision / 2, (1 - 2 * ratio) * information, information

    def log_supremum(self, low: Floats, high: Floats) -> Floats:
        return np.where(self.observed, super().log_supremum(low, high), -np.inf)

    def log_envelope(self, low: Floats, high: Floats, height: Floats) -> Floats:
        # For a total variance w + it, |w + it| ≥ w and Re 1/(w + it) ≥ κ/w with κ as below,
        # so the modulus is at most the likelihood of a row whose square is κ times as large.
        least = self.noise + low
        squares = self.squares / (1 + (height / least) ** 2)
        bound = self._below_peak(np.clip(squares, least, self.noise + high), squares)
        return np.where(self.observed, np.where(least > 0, bound, np.inf), -np.inf)

    def _below_peak(self, variance: Floats, squares: Floats) -> Floats:
        best = self.noise + self.estimates[0]
        logs: Floats = np.log(variance / best)
        logs += squares / variance
        logs -= self.squares / best
        logs *= -0.5
        return logs


def _errors(data: Data) -> Floats:
    assert data.se is not None, "a required role"
    return data.se
