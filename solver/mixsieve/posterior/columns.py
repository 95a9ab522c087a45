"""The columns of the rows table, for one block of complete rows."""

from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from mixsieve.core.arrays import Floats, Indices
from mixsieve.data import Data
from mixsieve.posterior.shares import share_out

if TYPE_CHECKING:
    from mixsieve.results.fit import Fit

Columns: TypeAlias = dict[str, NDArray[Any]]


class Scorer:
    def __init__(self, fit: "Fit", levels: Sequence[float], thresholds: Sequence[float]) -> None:
        self.fit, self.levels, self.thresholds = fit, levels, thresholds
        several = fit.atoms.shape[1] > 1
        self.suffixes = [f"_{name}" for name in fit.names] if several else [""]
        members = [cluster.atoms for cluster in fit.clusters]
        members = members or [(atom,) for atom in range(fit.n_components)]
        self.width = fit.n_components + (len(fit.bootstrap.masses) if fit.bootstrap else 0)
        self.width *= fit.atoms.shape[1]
        self.by_cluster = np.array([atom for own in members for atom in own])
        self.cluster_starts = np.array([0, *map(len, members[:-1])]).cumsum()

    def __call__(self, rows: Data) -> Columns:
        fit, kernel = self.fit, self.fit.model.kernel(rows)
        shares, log_density = share_out(kernel, fit.mixing, len(rows))
        posterior = fit.model.posterior(rows, fit.atoms, shares)
        cluster, probability = _likeliest(self._cluster_shares(shares))
        columns: Columns = {
            "log_density": log_density,
            "component": _likeliest(shares)[0],
            "cluster": cluster,
            "cluster_probability": np.minimum(probability, 1),
        }
        mean, sd = posterior.moments()
        extra_columns = posterior.extra_columns()
        if fit.bootstrap is not None:
            shares = share_out(kernel, fit.bootstrap.mixing, len(rows)).of_atoms
            posterior = fit.model.posterior(rows, fit.bootstrap.atoms, shares)
            # The root mean square error of the mean that is reported.
            centre, sd = posterior.moments()
            sd = np.hypot(sd, centre - mean)
        columns.update(self._named("mean", mean))
        columns.update(self._named("sd", sd))
        columns.update(extra_columns)
        if self.levels:
            for level, values in zip(self.levels, posterior.quantiles(self.levels), strict=True):
                columns.update(self._named(f"quantile_{_label(level)}", values))
        for threshold in self.thresholds:
            above = posterior.exceedance(threshold)
            columns.update(self._named(f"above_{_label(threshold)}", above))
        return columns

    def _cluster_shares(self, shares: Floats) -> Floats:
        ordered: Floats = shares[self.by_cluster]
        if len(self.cluster_starts) == len(shares):
            return ordered
        return np.add.reduceat(ordered, self.cluster_starts)

    def _named(self, stem: str, values: Floats) -> Iterator[tuple[str, Floats]]:
        """A column for each coordinate of `values` (p, b)."""
        for suffix, column in zip(self.suffixes, values, strict=True):
            yield f"posterior_{stem}{suffix}", column


def _likeliest(shares: Floats) -> tuple[Indices, Floats]:
    return shares.argmax(axis=0), shares.max(axis=0)


def _label(number: float) -> str:
    """The shortest text that tells this number from every other."""
    return repr(number + 0.0).removesuffix(".0")
