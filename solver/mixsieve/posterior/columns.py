"""The columns of the rows table, for one block of complete rows."""

from collections.abc import Callable, Iterator, Sequence
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from mixsieve.core.arrays import Floats, Indices
from mixsieve.core.validation import finite_array
from mixsieve.data import Data
from mixsieve.data.merging import without_repeats
from mixsieve.errors import bad_option
from mixsieve.families.normal import Normal
from mixsieve.families.parametric import Parametric
from mixsieve.families.posterior import Posterior
from mixsieve.kernels import Kernel
from mixsieve.kernels.expectation import Step, expectation_step
from mixsieve.posterior.calibration import Calibration
from mixsieve.posterior.evaluation import row_kernel, shares_of
from mixsieve.posterior.mixture import Mixture

Columns: TypeAlias = dict[str, NDArray[Any]]
# A fit with a narrow kernel can have thousands of clusters. The largest get a column.
MAX_MEMBERSHIPS = 100
# Up to here, a matrix product is the fastest way to add up their shares.
_FEW_CLUSTERS = 16
# Equal counts are scored once under the calibrated prior, so their blocks can be longer.
_USUAL_REPEATS = 8
# From so many rows × coordinates of atoms on, a table is scored by compiled loops.
TUNED_SIZE = 20_000_000


class Scorer:
    """Gives the columns of blocks of rows.

    Args:
        members: the atoms of each cluster.
        prior: what intervals rest on, if that is not the fitted distribution itself.
    """

    def __init__(
        self,
        fit: Mixture,
        members: Sequence[Sequence[int]],
        prior: Calibration | None,
        levels: Sequence[float],
        thresholds: Sequence[float],
        memberships: bool = False,
    ) -> None:
        self.memberships = min(len(members), MAX_MEMBERSHIPS) if memberships else 0
        self.fit, self.prior = fit, prior
        self.levels = _distinct("quantiles", levels)
        self.thresholds = _distinct("thresholds", thresholds)
        if not all(0 < level < 1 for level in self.levels):
            raise bad_option("posterior.quantiles", "Give levels strictly between 0 and 1.")
        self.suffixes = fit.space.suffixes
        repeats = _USUAL_REPEATS if fit.model.discrete else 1
        self.width = fit.atoms.size + (prior.atoms.size // repeats if prior else 0)
        self.cluster_of_atom = np.empty(fit.n_components, np.intp)
        for cluster, own in enumerate(members):
            self.cluster_of_atom[list(own)] = cluster
        self._step: Step = expectation_step
        self._errors_of: Callable[..., Floats | None] | None = None

    def prepare_for(self, rows: int) -> None:
        """Turn to compiled loops, if so many rows make up for loading them."""
        if rows * self.width >= TUNED_SIZE:
            from mixsieve.posterior import tuned, tuned_shares

            self._step = tuned_shares.expectation_step
            if isinstance(self.fit.model, Normal) and not (self.levels or self.thresholds):
                self._errors_of = tuned.errors_of

    def __call__(self, rows: Data) -> Columns:
        fit, rows = self.fit, self.fit.conditioned(rows)
        kernel = row_kernel(fit.model, rows)
        near, (shares, log_density) = shares_of(kernel, fit.mixing, self._step)
        posterior = fit.model.posterior(rows, fit.atoms[near], shares)
        expected = _expected(fit, rows, near, shares)
        clusters, cluster_shares = _summed(shares, self.cluster_of_atom[near])
        columns: Columns = {
            "log_density": log_density,
            "component": near[shares.argmax(axis=0)],
            "cluster": clusters[cluster_shares.argmax(axis=0)],
            "cluster_probability": np.minimum(cluster_shares.max(axis=0), 1),
        }
        if self.prior is None:
            (mean, sd), intervals = posterior.moments(), dict(self.intervals(posterior))
        else:
            mean = posterior.expectations()
            sd, intervals = self._calibrated(self.prior, rows, kernel, mean)
        columns.update(self.named("mean", mean))
        columns.update(self.named("sd", sd))
        columns |= posterior.extra_columns() | intervals
        for cluster in range(self.memberships):
            own = cluster_shares[clusters == cluster].sum(axis=0)
            columns[f"cluster_probability_{cluster}"] = np.minimum(own, 1)
        return columns | expected

    def _calibrated(
        self, prior: Calibration, rows: Data, kernel: Kernel, mean: Floats
    ) -> tuple[Floats, Columns]:
        """The root mean square error (p, b) of the `mean` that is reported, and the intervals."""
        model = self.fit.model
        if (
            self._errors_of
            and (sd := self._errors_of(mean, prior, model, rows, kernel)) is not None
        ):
            return sd, {}
        places: slice | Indices = slice(None)
        # That prior has many atoms, and counts have few values.
        if model.discrete and rows.unit is None:
            rows, places = without_repeats(rows)
            kernel = model.kernel(rows)
        posterior = prior.posterior(model, rows, kernel, self._step)
        centre, sd = (own[:, places] for own in posterior.moments())
        intervals = {name: own[places] for name, own in self.intervals(posterior)}
        return np.hypot(sd, centre - mean), intervals

    def intervals(self, posterior: Posterior) -> Iterator[tuple[str, Floats]]:
        """The columns for the quantiles and thresholds that were asked for."""
        if self.levels:
            for level, values in zip(self.levels, posterior.quantiles(self.levels), strict=True):
                yield from self.named(f"quantile_{_label(level)}", values)
        for threshold in self.thresholds:
            yield from self.named(f"above_{_label(threshold)}", posterior.exceedance(threshold))

    def named(self, stem: str, values: Floats) -> Iterator[tuple[str, Floats]]:
        """A column for each coordinate of `values` (p, b)."""
        for suffix, column in zip(self.suffixes, values, strict=True):
            yield f"posterior_{stem}{suffix}", column


def _expected(fit: Mixture, rows: Data, near: Indices, shares: Floats) -> Columns:
    """The posterior mean of each row's expected value, where that is not just its atom."""
    if not (isinstance(fit.model, Parametric) and fit.model.wraps(rows)):
        return {}
    return {"fitted": np.einsum("kb,kb->b", fit.model.expected(rows, fit.atoms[near]), shares)}


def _distinct(name: str, numbers: Sequence[float]) -> list[float]:
    if hasattr(numbers, "__len__") and len(numbers) == 0:
        return []
    given = finite_array(f"posterior.{name}", numbers, 1)
    return list(dict.fromkeys(given.ravel().tolist()))


def _summed(shares: Floats, labels: Indices) -> tuple[Indices, Floats]:
    """The distinct `labels` (k,) in order, and the sum of the `shares` (k, b) under each."""
    order = labels.argsort(kind="stable")
    distinct, starts = np.unique(labels[order], return_index=True)
    if len(distinct) <= _FEW_CLUSTERS:
        return distinct, (distinct[:, None] == labels).astype(float) @ shares
    if len(distinct) == len(labels):
        return distinct, shares[order]
    return distinct, np.add.reduceat(shares[order], starts)


def _label(number: float) -> str:
    """The shortest text that tells this number from every other."""
    return repr(number + 0.0).removesuffix(".0")
