"""Effects from a scale mixture of normals about one mode."""

from dataclasses import dataclass

import numpy as np
from scipy.special import ndtr

from mixsieve.core.arrays import Floats
from mixsieve.core.validation import LARGEST
from mixsieve.data import Data
from mixsieve.errors import bad_option
from mixsieve.families.effect_family import EffectFamily
from mixsieve.families.effects import NormalEffects
from mixsieve.kernels.effect import EffectKernel, Estimates


class ScaleKernel(EffectKernel):
    """Works in the effect's variance."""

    row_arrays = (*EffectKernel.row_arrays, "squares", "noise")
    lower = 0.0

    def __init__(self, rows: Estimates) -> None:
        super().__init__(rows)
        self.squares, self.noise = rows.values**2, rows.errors**2
        self.estimates = np.maximum(self.squares - self.noise, 0)[None, :]
        best = self.noise + self.estimates[0]
        log_peak = -(np.log(2 * np.pi * best) + self.squares / best) / 2 - np.log(self.unit)
        self.log_peak = np.where(self.observed, log_peak, 0)

    def to_working(self, atoms: Floats) -> Floats:
        variances: Floats = (atoms / self.unit) ** 2
        return variances

    def to_original(self, atoms: Floats) -> Floats:
        deviations: Floats = np.sqrt(atoms) * self.unit
        return deviations

    def observed_log_ratio(self, theta: Floats) -> Floats:
        return self._below_peak(self.noise + theta, self.squares)

    def derivatives(self, theta: Floats) -> tuple[Floats, Floats, Floats]:
        precision = 1 / (self.noise + theta)
        ratio, information = self.squares * precision, precision * precision / 2
        return (ratio - 1) * precision / 2, (1 - 2 * ratio) * information, information

    def observed_log_envelope(self, low: Floats, high: Floats, height: Floats) -> Floats:
        # For a total variance w + it, |w + it| ≥ w and Re 1/(w + it) ≥ κ/w with κ as below,
        # so the modulus is at most the likelihood of a row whose square is κ times as large.
        least = self.noise + low
        squares = self.squares / (1 + (height / least) ** 2)
        bound = self._below_peak(np.clip(squares, least, self.noise + high), squares)
        return np.where(least > 0, bound, np.inf)

    def _below_peak(self, variance: Floats, squares: Floats) -> Floats:
        best = self.noise + self.estimates[0]
        logs: Floats = np.log(variance / best)
        logs += squares / variance
        logs -= self.squares / best
        logs *= -0.5
        return logs


@dataclass(frozen=True, kw_only=True)
class NormalScale(EffectFamily):
    """Estimates of effects that are N(mode, atom²). The atom 0 is the null."""

    name = "normal_scale"
    atom_name = "standard deviation"
    atom_range = (0.0, LARGEST)
    kernel_type = ScaleKernel
    # The kernel works in variances, which span the square of this.
    max_span = 1e30

    @property
    def null_atom(self) -> float:
        return 0.0

    def check_support(self, data: Data, points: Floats, field: str) -> None:
        super().check_support(data, points, field)
        if self.null_weight > 1 and points.min() > 0:
            detail = "null_weight favours the atom 0. Include 0, or set null_weight to 1."
            raise bad_option(field, detail)

    def estimates(self, data: Data) -> Floats:
        excess = (data.value - self.centre) ** 2 - self.errors(data)[0][:, None] ** 2
        deviations: Floats = np.sqrt(np.maximum(excess, 0))
        return deviations

    def effect_moments(self, atoms: Floats) -> tuple[Floats, Floats]:
        return np.zeros_like(atoms), atoms

    def effect_bins(self, atoms: Floats, edges: Floats) -> Floats:
        return np.diff(ndtr((edges - self.centre) / atoms[:, None]))

    def _draw_effects(self, atoms: Floats, errors: Floats, rng: np.random.Generator) -> Floats:
        return rng.normal(0, np.hypot(atoms, errors))

    def _posterior(
        self, atoms: Floats, shares: Floats, values: Floats, errors: Floats
    ) -> NormalEffects:
        return NormalEffects(self.centre, atoms, shares, values, errors)
