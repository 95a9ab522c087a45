"""Normal and t components with any of mclust's covariance structures."""

import numpy as np

from mixsieve.core.arrays import Floats
from mixsieve.data import Data
from mixsieve.solvers.finite.compiled import constraints, maximization
from mixsieve.solvers.finite.compiled.blockwise import add_blocks
from mixsieve.solvers.finite.compiled.rowwise import add_rows, start_sums
from mixsieve.solvers.finite.compiled.sums import DOUBT, LOGLIK, SEEN
from mixsieve.solvers.finite.location_scale import SINGULAR, LocationScale
from mixsieve.solvers.finite.model import EMPTY, NOTHING, DegenerateError, FiniteMixture, Step
from mixsieve.solvers.finite.structures import EQUAL, IDENTITY

_ABSENT: Floats = np.empty((0, 0))


class Elliptical(LocationScale):
    """A mixture's `scales` are its covariances (k, p, p). Rows must be `contiguous`."""

    def covariances(self, mixture: FiniteMixture) -> Floats:
        return mixture.scales

    def borrowed(self, mixture: FiniteMixture) -> tuple[int, int]:
        p = mixture.atoms.shape[1]
        own = self.constraints.parameters(2, p) - self.constraints.parameters(1, p)
        return p * (p + 1) // 2 - own, p + 1 + own

    def measure(self, rows: Data, mixture: FiniteMixture) -> tuple[Floats, Floats]:
        log_densities, distances = np.empty((2, len(mixture.masses), len(rows)))
        self._add_rows(rows, 0, mixture, _no_sums(mixture), log_densities, distances)
        return log_densities, distances

    def shares(self, rows: Data, mixture: FiniteMixture) -> tuple[Floats, Floats]:
        shares, log_density = np.empty((len(mixture.masses), len(rows))), np.empty(len(rows))
        if self._add_blocks(rows, mixture, _no_sums(mixture), shares, log_density) < len(rows):
            return super().shares(rows, mixture)
        return shares, log_density

    def maximize(self, rows: Data, shares: Floats, previous: FiniteMixture | None) -> FiniteMixture:
        diagonal = self.constraints.orientation == IDENTITY
        shares = np.ascontiguousarray(shares)
        atoms, counts, moments = start_sums(rows.value, rows.frequencies, shares, diagonal)
        return self._estimate(counts, moments, atoms, None, self.df_of(previous), by_pulls=False)

    def step(self, rows: Data, mixture: FiniteMixture) -> Step:
        sums = counts, moments, tally = _no_sums(mixture)
        done = self._add_blocks(rows, mixture, sums, _ABSENT, NOTHING)
        if done < len(rows):
            self._add_rows(rows, done, mixture, sums, _ABSENT, _ABSENT)
        df = self.df_of(mixture)
        if self.df is None:
            df = maximization.next_df(df, tally)
        by_pulls = rows.se is None
        following = self._estimate(counts, moments, mixture.atoms, mixture.scales, df, by_pulls)
        return Step(tally.item(LOGLIK), tally.item(DOUBT), following)

    def _add_blocks(
        self,
        rows: Data,
        mixture: FiniteMixture,
        sums: tuple[Floats, Floats, Floats],
        *outputs: Floats,
    ) -> int:
        if rows.se is not None:
            return 0
        diagonal = self.constraints.orientation == IDENTITY
        parameters = mixture.masses, mixture.atoms, mixture.scales, self.df_of(mixture)
        return add_blocks(rows.value, rows.frequencies, *parameters, diagonal, *sums, *outputs)

    def _add_rows(
        self,
        rows: Data,
        first: int,
        mixture: FiniteMixture,
        sums: tuple[Floats, Floats, Floats],
        *outputs: Floats,
    ) -> None:
        se = _ABSENT if rows.se is None else rows.se
        correlation = _ABSENT if rows.correlation is None else rows.correlation
        cells = rows.value, rows.frequencies, se, correlation
        parameters = mixture.masses, mixture.atoms, mixture.scales, self.df_of(mixture)
        if not add_rows(*cells, first, *parameters, *sums, *outputs):
            raise DegenerateError(SINGULAR)

    def _estimate(
        self,
        counts: Floats,
        moments: Floats,
        atoms: Floats,
        previous: Floats | None,
        df: float,
        by_pulls: bool,
    ) -> FiniteMixture:
        fewest = min(counts.tolist())
        if not fewest > 1e-8:
            raise DegenerateError(EMPTY)
        volume, _, orientation = self.constraints
        masses, atoms, own = maximization.free_estimates(
            counts,
            moments,
            atoms,
            volume == EQUAL,
            by_pulls,
            orientation == IDENTITY,
            self.floors,
            self.imaginary_rows,
        )
        try:
            covariances = self._constrain(own, masses, own if previous is None else previous)
        except np.linalg.LinAlgError:
            raise DegenerateError(SINGULAR) from None
        if not self.imaginary_rows and maximization.is_singular(covariances, self.floors):
            raise DegenerateError(SINGULAR)
        return FiniteMixture(masses, atoms, covariances, self.bounded_df(df, fewest))

    def _constrain(self, own: Floats, masses: Floats, previous: Floats) -> Floats:
        volume, shape, orientation = self.constraints
        if self.structure == "VVV" or (len(masses) == 1 and orientation != IDENTITY):
            return own
        if self.structure in ("EEV", "VEV"):
            spectra, axes = np.linalg.eigh(own)
            variances = constraints.constrain_variances(spectra, masses, volume, shape)
            return _composed(axes, variances)
        if self.structure in ("EVE", "VVE"):
            # Matrices with common axes share them with their sum.
            axes = np.linalg.eigh(previous.T @ masses)[1].T.copy()
            variances = constraints.turn_common_axes(axes @ own @ axes.T, masses, axes, volume)
            return _composed(axes.T, variances)
        return constraints.constrain_without_axes(own, masses, previous, volume, shape, orientation)


def _composed(axes: Floats, variances: Floats) -> Floats:
    """(k, p, p) from axes in the columns of (k, p, p) or (p, p), and variances (k, p)."""
    return (axes * variances[:, None, :]) @ axes.mT


def _no_sums(mixture: FiniteMixture) -> tuple[Floats, Floats, Floats]:
    k, p = mixture.atoms.shape
    return np.zeros(k), np.zeros((k, p + 1, p + 1)), np.zeros(SEEN + p + 1)
