"""Normal and t components for wide data that differ only within one principal subspace.

A further component costs a few dozen parameters, where under any other structure it costs one for
each column. The subspace is that of a factor analysis of all rows, and stays as it is; in it this
is Baek, McLachlan and Flack's mixture of common factor analysers (2010).
"""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from mixsieve.core.arrays import Floats, Indices
from mixsieve.data import Data
from mixsieve.solvers.finite.compiled.maximization import next_df
from mixsieve.solvers.finite.factors import Factored, counted, df_tally
from mixsieve.solvers.finite.location_scale import SINGULAR, LocationScale
from mixsieve.solvers.finite.model import DegenerateError, FiniteMixture, Step, share_out, totals

_ANALYSIS_STEPS = 10


class Subspace:
    """Found on first use, from complete `rows` without errors, by the `analysis` EEF."""

    def __init__(self, rows: Data, analysis: Factored) -> None:
        self._rows, self._analysis = rows, analysis

    @cached_property
    def frame(self) -> tuple[Floats, Floats, Floats]:
        """The centre (p,), the noise's sd (p,), and in those units orthonormal axes (q, p)."""
        fit = self._analysis.maximize(self._rows, np.ones((1, len(self._rows))), None)
        for _ in range(_ANALYSIS_STEPS):
            fit = self._analysis.step(self._rows, fit).following
        units = np.sqrt(fit.scales[0, 0])
        return fit.atoms[0], units, np.linalg.qr((fit.scales[0, 1:] / units).T)[0].T.astype(float)

    def project(self, rows: Data) -> tuple[Floats, Floats]:
        """Each row's place in it (n, q), and squared distance from it (n,)."""
        centre, units, axes = self.frame
        offsets = rows.value - centre
        offsets /= units
        places = offsets @ axes.T
        return places, np.maximum(np.vecdot(offsets, offsets) - np.vecdot(places, places), 0)


@dataclass(frozen=True, eq=False)
class Projected(LocationScale):
    """A mixture's `atoms` (k, q) lie in the subspace. Its `scales` (k, q + 1, q + 1) hold the
    covariance there, and in the last corner the variance in every other direction."""

    subspace: Subspace

    def parameters(self, mixture: FiniteMixture) -> int:
        (k, q), p = mixture.atoms.shape, len(self.spreads)
        further = q + 1 + (q * (q + 1) // 2 + 1 if self.structure == "VVP" else 0)
        count: int = 2 * p + p * q - q * (q - 1) // 2 + (k - 1) * further
        return count + 1 if self.df is None else count

    def in_columns(self, mixture: FiniteMixture) -> tuple[LocationScale, FiniteMixture]:
        centre, units, axes = self.subspace.frame
        noise = mixture.scales[:, -1, -1:]
        spectra, turns = np.linalg.eigh(mixture.scales[:, :-1, :-1])
        loadings = np.sqrt(np.maximum(spectra - noise, 0))[..., None] * (turns.mT @ axes) * units
        scales = np.concatenate([(noise * units**2)[:, None], loadings], axis=1)
        model = Factored(self.structure, self.df, self.spreads, self.floors, self.imaginary_rows)
        return model, mixture._replace(atoms=centre + mixture.atoms @ axes * units, scales=scales)

    def covariances(self, mixture: FiniteMixture) -> Floats:
        model, spelt_out = self.in_columns(mixture)
        return model.covariances(spelt_out)

    def draw(
        self, rows: Data, mixture: FiniteMixture, components: Indices, rng: np.random.Generator
    ) -> Floats:
        model, spelt_out = self.in_columns(mixture)
        return model.draw(rows, spelt_out, components, rng)

    def coordinates(self, mixture: FiniteMixture) -> Floats:
        return np.concatenate([10 * mixture.masses, mixture.atoms.ravel()])

    def measure(self, rows: Data, mixture: FiniteMixture) -> tuple[Floats, Floats]:
        return self._measure(*self.subspace.project(rows), mixture)

    def maximize(self, rows: Data, shares: Floats, previous: FiniteMixture | None) -> FiniteMixture:
        weights = shares * rows.frequencies
        return self._estimate(*self.subspace.project(rows), weights, weights, self.df_of(previous))

    def step(self, rows: Data, mixture: FiniteMixture) -> Step:
        (places, remainders), df, p = (
            self.subspace.project(rows),
            self.df_of(mixture),
            rows.dimension,
        )
        log_densities, distances = self._measure(places, remainders, mixture)
        shares, log_density = share_out(log_densities, mixture.masses)
        weights = shares * rows.frequencies
        pulled = weights if df == math.inf else weights * (df + p) / (df + distances)
        if self.df is None:
            df = next_df(df, df_tally(df, weights, distances, np.full(len(rows), p)))
        following = self._estimate(places, remainders, weights, pulled, df)
        return Step(*totals(rows, shares, log_density), following)

    def _measure(
        self, places: Floats, remainders: Floats, mixture: FiniteMixture
    ) -> tuple[Floats, Floats]:
        try:
            whiteners = np.linalg.inv(np.linalg.cholesky(mixture.scales))
        except np.linalg.LinAlgError:
            raise DegenerateError(SINGULAR) from None
        units, noise = self.subspace.frame[1], mixture.scales[:, -1, -1:]
        whitened = (places - mixture.atoms[:, None]) @ whiteners[:, :-1, :-1].mT
        distances = np.vecdot(whitened, whitened) + remainders / noise
        inside = -2 * np.log(np.einsum("kqq->kq", whiteners)[:, :-1]).sum(axis=1, keepdims=True)
        outside = (len(units) - places.shape[1]) * np.log(noise) + 2 * np.log(units).sum()
        seen = np.array(len(units))
        return self.log_densities_at(distances, inside + outside, seen, mixture), distances

    def _estimate(
        self, places: Floats, remainders: Floats, weights: Floats, pulled: Floats, df: float
    ) -> FiniteMixture:
        counts, pulls, q = counted(weights), pulled.sum(axis=1), places.shape[1]
        atoms = pulled @ places / pulls[:, None]
        offsets = places - atoms[:, None]
        scales = np.zeros((len(counts), q + 1, q + 1))
        scales[:, :q, :q] = (offsets.mT * pulled[:, None]) @ offsets
        scales[:, q, q] = pulled @ remainders / (len(self.spreads) - q)
        pooled = scales.sum(axis=0) / pulls.sum()
        if self.structure == "EEP":
            scales[:] = pooled
        else:
            scales += self.imaginary_rows * pooled
            scales /= (pulls + self.imaginary_rows)[:, None, None]
        # The noise lies in the subspace too, so no variance there can be smaller.
        spectra, turns = np.linalg.eigh(scales[:, :q, :q])
        scales[:, :q, :q] = turns * np.maximum(spectra, scales[:, q, q:])[:, None] @ turns.mT
        return FiniteMixture(counts / counts.sum(), atoms, scales, self.bounded_df(df, math.inf))
