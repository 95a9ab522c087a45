"""Scores any solver's answer from the data alone. It shares no code with the library."""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass

import numpy as np
from scipy.spatial.distance import cdist
from threadpoolctl import threadpool_limits

from mixsieve.core.arrays import Floats

BLOCK_ENTRIES = 1 << 16
PROBE_EVALUATIONS = 3e8
MAX_PROBES = 5000


@dataclass(frozen=True)
class Score:
    loglik: float
    gradient: float  # the largest value of the gradient function at the points tried


def score_matrix(matrix: Floats, masses: Floats, weights: Floats | None = None) -> Score:
    """The score of `masses` (m,) for likelihoods (n, m), over all m columns."""
    weights = np.ones(len(matrix)) if weights is None else weights
    densities = matrix @ (masses / masses.sum())
    gradient = (weights / densities) @ matrix - weights.sum()
    return Score(float(weights @ np.log(densities)), float(gradient.max()))


@dataclass(frozen=True)
class NormalRows:
    """Rows (n, p) with errors N(0, I), or N(0, se² I) given each row's `errors` (n,)."""

    values: Floats
    errors: Floats | None = None
    threads: int = 1

    def densities(self, atoms: Floats, masses: Floats) -> Floats:
        """One evaluation of the mixture's density on all rows."""
        return np.concatenate(self._over_blocks(atoms, lambda block, _: masses @ block))

    def score(self, atoms: Floats, masses: Floats) -> Score:
        """The score of `atoms` (k, p), with the gradient tried at them and at many other points."""
        densities = self.densities(atoms, masses / masses.sum())
        parts = self._over_blocks(
            self._probes(atoms), lambda block, rows: block @ (1.0 / densities[rows])
        )
        gradient = np.sum(parts, axis=0) - len(densities)
        return Score(float(np.log(densities).sum()), float(gradient.max()))

    def _probes(self, atoms: Floats) -> Floats:
        n, dimensions = self.values.shape
        count = int(min(MAX_PROBES, PROBE_EVALUATIONS / n))
        if dimensions == 1:
            return np.vstack([atoms, np.linspace(self.values.min(0), self.values.max(0), count)])
        random = np.random.default_rng(0)
        rows = random.choice(self.values, count // 2)
        nearby = random.choice(atoms, count // 2) + 0.3 * random.normal(size=rows.shape)
        return np.vstack([atoms, rows, nearby])

    def _over_blocks(self, atoms: Floats, use: Callable[[Floats, slice], Floats]) -> list[Floats]:
        n, dimensions = self.values.shape
        height = max(BLOCK_ENTRIES // len(atoms), 256)
        constant = (2 * np.pi) ** (-dimensions / 2)

        def one_block(first: int) -> Floats:
            rows = slice(first, first + height)
            block = cdist(atoms, self.values[rows], "sqeuclidean")
            precision = 1.0 if self.errors is None else self.errors[rows] ** -2.0
            block *= -0.5 * precision
            np.exp(block, out=block)
            block *= constant * precision ** (dimensions / 2)
            return use(block, rows)

        with threadpool_limits(1), ThreadPoolExecutor(self.threads) as pool:
            return list(pool.map(one_block, range(0, n, height)))


def tied_loglik(values: Floats, atoms: Floats, masses: Floats, covariance: Floats) -> float:
    """The log-likelihood of a normal mixture with one common covariance (p, p)."""
    whitening = np.linalg.inv(np.linalg.cholesky(covariance)).T
    densities = NormalRows(values @ whitening).densities(atoms @ whitening, masses)
    return float(np.log(densities * np.linalg.det(whitening)).sum())
