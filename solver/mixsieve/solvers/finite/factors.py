"""Normal and t components for wide data: a few factors, or none, plus noise in each column.

A covariance is ΛᵀΛ + diag(noise), and no p × p matrix is formed while fitting. A missing cell has
no precision, and a row's errors add to the noise. The start decides the number of factors.
"""

import math
from typing import NamedTuple

import numpy as np

from mixsieve.core.arrays import Floats, Indices
from mixsieve.core.blocks import heed_cancellation, row_blocks
from mixsieve.data import Data
from mixsieve.solvers.finite.compiled.constraints import constrain_variances
from mixsieve.solvers.finite.compiled.maximization import next_df
from mixsieve.solvers.finite.compiled.sums import CURVATURE, SEEN, SLOPE
from mixsieve.solvers.finite.location_scale import SINGULAR, LocationScale
from mixsieve.solvers.finite.model import (
    EMPTY,
    DegenerateError,
    FiniteMixture,
    Step,
    share_out,
    totals,
)
from mixsieve.solvers.finite.principal import principal_axes
from mixsieve.solvers.finite.structures import HANDFUL, LOW_RANK, MAX_DF

MAX_FACTORS = 20
_NEGLIGIBLE_SHARE = 1e-10


class _Scores(NamedTuple):
    """Rows under one component. An axis b has length 1 if all rows are alike in it."""

    residuals: Floats  # (n, p), 0 where a cell is missing
    precisions: Floats  # (b, p)
    factors: Floats  # (n, q) their posterior means
    uncertainty: Floats  # (b, q, q) their posterior covariances
    distances: Floats  # (n,) squared
    log_determinants: Floats  # (b,)


class _Sums(NamedTuple):
    """One component's part in the regression of each column on the factors."""

    move: Floats  # (p,) of the atom
    factor_scatter: Floats  # (q, q)
    right: Floats  # (p, q)
    squares: Floats  # (p,) the expected squared noise


class Factored(LocationScale):
    """A mixture's `scales` (k, 1 + q, p) hold the noise variances, and then the loadings."""

    def parameters(self, mixture: FiniteMixture) -> int:
        k, q, p = mixture.scales[:, 1:].shape
        copies = 1 if self.structure == "EEF" else k
        return super().parameters(mixture) + int(copies * (p * q - q * (q - 1) // 2))

    def covariances(self, mixture: FiniteMixture) -> Floats:
        noise, loadings = mixture.scales[:, 0], mixture.scales[:, 1:]
        covariances: Floats = loadings.mT @ loadings
        np.einsum("kpp->kp", covariances)[:] += noise
        return covariances

    def measure(self, rows: Data, mixture: FiniteMixture) -> tuple[Floats, Floats]:
        if not mixture.scales[:, 0].min() > 0:
            raise DegenerateError(SINGULAR)
        log_determinants, distances = np.empty((2, len(mixture.masses), len(rows)))
        holes = np.isnan(rows.value)
        for block in row_blocks(len(rows), rows.dimension):
            heed_cancellation()
            own, has_holes = rows.take(block), bool(holes[block].any())
            for j, (atom, scales) in enumerate(zip(mixture.atoms, mixture.scales, strict=True)):
                scores = _score(own, has_holes, atom, scales)
                distances[j, block] = scores.distances
                log_determinants[j, block] = scores.log_determinants
        seen = rows.dimension - holes.sum(axis=1)
        return self.log_densities_at(distances, log_determinants, seen, mixture), distances

    def maximize(self, rows: Data, shares: Floats, previous: FiniteMixture | None) -> FiniteMixture:
        """Principal components of the residuals, as many as BIC allows."""
        weights, seen = shares * rows.frequencies, np.isfinite(rows.value)
        counts = counted(weights)
        centre = np.nanmean(rows.value, axis=0)
        values = np.where(seen, rows.value - centre, 0)
        present = np.maximum(weights @ seen, 1e-300)
        means = weights @ values / present
        residuals = np.where(seen, values - shares.T @ means, 0)
        variances = weights @ residuals**2 / present
        loadings = np.empty((len(counts), 0, rows.dimension))
        if self.structure in LOW_RANK:
            units = np.sqrt(np.maximum(counts @ variances / counts.sum(), self.floors))
            groups = weights if self.structure == "VVF" else rows.frequencies[None]
            loadings = units * _first_loadings(residuals / units, groups)
            loadings = np.broadcast_to(loadings, (len(counts), *loadings.shape[1:]))
            left = variances - (loadings**2).sum(axis=1)
            variances = left if self.structure == "EEF" else np.maximum(left, variances / 100)
        return self._assembled(counts, centre + means, variances, loadings, self.df_of(previous))

    def step(self, rows: Data, mixture: FiniteMixture) -> Step:
        log_densities, distances = self.measure(rows, mixture)
        shares, log_density = share_out(log_densities, mixture.masses)
        weights, df = shares * rows.frequencies, self.df_of(mixture)
        counts, seen = counted(weights), np.isfinite(rows.value).sum(axis=1)
        pulls = np.ones_like(shares) if df == math.inf else (df + seen) / (df + distances)
        parts = []
        for j, own in enumerate(shares > _NEGLIGIBLE_SHARE):
            atom, scales = mixture.atoms[j], mixture.scales[j]
            scores = _score(rows.take(own), seen.min() < rows.dimension, atom, scales)
            parts.append(_sum_up(scores, scales, weights[j, own], pulls[j, own]))
        sums = _Sums(*map(np.array, zip(*parts, strict=True)))
        # As in `free_estimates`: the same fixed point, reached sooner.
        mean_pull = (weights * pulls).sum() / counts.sum() if rows.se is None else 1.0
        variances = sums.squares / (mean_pull * counts[:, None])
        loadings = self._loadings(sums, counts) / math.sqrt(mean_pull)
        if self.df is None:
            df = next_df(df, df_tally(df, weights, distances, seen))
        following = self._assembled(counts, mixture.atoms + sums.move, variances, loadings, df)
        return Step(*totals(rows, shares, log_density), following)

    def _loadings(self, sums: _Sums, counts: Floats) -> Floats:
        """(k, q, p) by regression, rescaled so that the factors have unit covariance again."""
        parts = [sums.right, sums.factor_scatter, counts]
        if self.structure == "EEF":
            parts = [part.sum(axis=0, keepdims=True) for part in parts]
        right, scatter, sizes = parts
        try:
            slopes = right @ np.linalg.inv(scatter)
            loadings = (slopes @ np.linalg.cholesky(scatter / sizes[:, None, None])).mT
        except np.linalg.LinAlgError:
            raise DegenerateError(SINGULAR) from None
        return np.broadcast_to(loadings, (len(counts), *loadings.shape[1:]))

    def _assembled(
        self, counts: Floats, atoms: Floats, variances: Floats, loadings: Floats, df: float
    ) -> FiniteMixture:
        masses, (k, q, p) = counts / counts.sum(), loadings.shape
        # An atom and q factors pass through q + 1 rows exactly, so those count as one.
        rows = counts.min() / (1 + (q / k if self.structure == "EEF" else q))
        if (self.structure == "VVF" and rows < 3) or (self.df is None and rows * MAX_DF < p):
            raise DegenerateError("a component has too few rows for this many columns")
        if self.structure == "EEF":
            variances = np.tile(masses @ variances, (len(masses), 1))
        if self.imaginary_rows:
            variances = self._regularized(variances, counts)
        noise = constrain_variances(variances, masses, *self.constraints[:2])
        if not (self.imaginary_rows or (noise > self.floors).all()):
            raise DegenerateError(SINGULAR)
        scales = np.concatenate([noise[:, None], loadings], axis=1)
        return FiniteMixture(masses, atoms, scales, self.bounded_df(df, rows))

    def _regularized(self, variances: Floats, counts: Floats) -> Floats:
        """The rule of `maximization._regularize`, for variances (k, p)."""
        pooled = np.maximum(counts @ variances / counts.sum(), self.floors)
        widening = (pooled - variances).clip(0, pooled * np.exp(-counts / HANDFUL)[:, None])
        share = self.imaginary_rows / (counts + self.imaginary_rows)
        shrunk: Floats = variances + share[:, None] * widening
        return np.maximum(shrunk, self.floors)


def counted(weights: Floats) -> Floats:
    """(k,) the rows in each component, for `weights` (k, n) that include the shares."""
    counts: Floats = weights.sum(axis=1)
    if not counts.min() > 1e-8:
        raise DegenerateError(EMPTY)
    return counts


def _score(rows: Data, has_holes: bool, atom: Floats, scales: Floats) -> _Scores:
    """By Woodbury's identity."""
    residuals, loadings, q = rows.value - atom, scales[1:], len(scales) - 1
    variances = scales[:1] if rows.se is None else scales[:1] + rows.se**2
    precisions, logs = 1 / variances, np.log(variances)
    if has_holes:
        seen = np.isfinite(residuals)
        residuals, precisions, logs = (np.where(seen, x, 0) for x in (residuals, precisions, logs))
    weighted = residuals * precisions
    distances, log_determinants = np.vecdot(weighted, residuals), logs.sum(axis=1)
    factors, uncertainty = residuals[:, :0], np.empty((len(precisions), 0, 0))
    if q > 0:
        information = np.eye(q) + (precisions[:, None] * loadings) @ loadings.T
        uncertainty, projected = np.linalg.inv(information).astype(float), weighted @ loadings.T
        factors = (projected.reshape(len(precisions), -1, q) @ uncertainty).reshape(-1, q)
        distances -= np.vecdot(factors, projected)
        log_determinants += np.linalg.slogdet(information)[1]
    return _Scores(residuals, precisions, factors, uncertainty, distances, log_determinants)


def _sum_up(scores: _Scores, scales: Floats, weights: Floats, pulls: Floats) -> _Sums:
    noise, loadings, q = scales[0], scales[1:], len(scales) - 1
    pulled, departures = weights * pulls, scores.residuals - scores.factors @ loadings
    if len(scores.precisions) == 1:
        weights = weights.sum(keepdims=True)
    # Of a cell's departure from its factors, this share is noise rather than error or hole.
    gains = noise * scores.precisions
    departures *= gains
    mean_factors, shift = pulled @ scores.factors / pulled.sum(), pulled @ departures / pulled.sum()
    factors = scores.factors - mean_factors
    departures -= shift
    uncertainty = weights[:, None, None] * scores.uncertainty
    scatter = (factors.T * pulled) @ factors + uncertainty.sum(axis=0)
    # What the factors' uncertainty takes from the departures' covariance with them, and adds to
    # their squares.
    if len(gains) == 1:
        lost = gains * (uncertainty[0] @ loadings)
        hidden = gains * lost
    else:
        by_column = np.stack([gains, gains**2]).mT @ uncertainty.reshape(len(gains), q * q)
        lost, hidden = np.einsum("gpab,bp->gap", by_column.reshape(2, len(noise), q, q), loadings)
    # The true rows are factors @ loadings + departures, and are regressed on the factors.
    right = scatter @ loadings + (factors.T * pulled) @ departures - lost
    squares = pulled @ np.square(departures, out=departures) + noise * (weights @ (1 - gains))
    squares += (hidden * loadings).sum(axis=0)
    return _Sums(mean_factors @ loadings + shift, scatter, right.T, squares)


def _first_loadings(residuals: Floats, groups: Floats) -> Floats:
    """(g, q, p) for standardised `residuals` (n, p), with weights (g, n) in each group."""
    p, counts = residuals.shape[1], groups.sum(axis=1, keepdims=True)
    most = max(1, min(MAX_FACTORS, p // 3, int(counts.min()) // 5))
    spectra, axes, noise = [], [], []
    for weights in groups:
        own = weights > 1e-3 * weights.max()
        scaled = residuals[own] * np.sqrt(weights[own] / weights.sum())[:, None]
        spectrum, directions = principal_axes(scaled, most)
        spectra.append(spectrum)
        axes.append(directions)
        noise.append(((scaled**2).sum() - spectrum.cumsum()) / (p - np.arange(1, most + 1)))
    ranks, levels = np.arange(1, most + 1), np.maximum(noise, 1e-12)
    log_determinants = np.log(np.maximum(spectra, levels)).cumsum(1) + (p - ranks) * np.log(levels)
    costs = (p * ranks - ranks * (ranks - 1) / 2) * math.log(counts.sum())
    q = 1 + int((counts * log_determinants + costs).sum(axis=0).argmin())
    strengths = np.maximum(np.array(spectra)[:, :q] - levels[:, q - 1, None], 1e-6)
    return np.asarray(np.sqrt(strengths)[..., None] * np.array(axes)[:, :q])


def df_tally(df: float, weights: Floats, distances: Floats, seen: Indices) -> Floats:
    """What `next_df` needs, as `rowwise.add_rows` sums it."""
    outer, logs = distances / (df + distances), np.log1p(distances / df)
    tally = np.bincount(SEEN + seen, weights.sum(axis=0)).astype(float)
    tally[SLOPE] = (weights * ((df + seen) * outer - df * logs)).sum() / 2
    bent = (df + seen) * outer * (1 - outer)
    tally[CURVATURE] = (weights * (df * outer - (df * logs + bent) / 2)).sum()
    return tally
