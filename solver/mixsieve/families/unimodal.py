"""Effects with one mode and no symmetry: by Khinchin's theorem, a mixture of uniforms."""

from dataclasses import dataclass

import numpy as np

from mixsieve.core.arrays import Floats
from mixsieve.data import Data
from mixsieve.families.effect_family import EffectFamily
from mixsieve.families.uniform_effects import UniformEffects
from mixsieve.kernels.uniform import UniformKernel


@dataclass(frozen=True, kw_only=True)
class Unimodal(EffectFamily):
    """Estimates of effects that are uniform from the mode to the atom, which may be lopsided."""

    name = "unimodal"
    atom_name = "far end"
    kernel_type = UniformKernel
    # A row's peak lies a few errors beyond it, which must not be lost in rounding.
    max_span = 1e11

    @property
    def null_atom(self) -> float:
        return self.centre

    def estimates(self, data: Data) -> Floats:
        kernel = self.kernel(data)
        return kernel.to_original(kernel.estimates.T)

    def effect_moments(self, atoms: Floats) -> tuple[Floats, Floats]:
        reaches = atoms - self.centre
        return reaches / 2, np.abs(reaches) / np.sqrt(12)

    def effect_bins(self, atoms: Floats, edges: Floats) -> Floats:
        along = (edges - self.centre) / (atoms[:, None] - self.centre)
        return np.abs(np.diff(along.clip(0, 1)))

    def _draw_effects(self, atoms: Floats, errors: Floats, rng: np.random.Generator) -> Floats:
        return rng.normal((atoms - self.centre) * rng.random(atoms.shape), errors)

    def _posterior(
        self, atoms: Floats, shares: Floats, values: Floats, errors: Floats
    ) -> UniformEffects:
        return UniformEffects(self.centre, atoms - self.centre, shares, values, errors)
