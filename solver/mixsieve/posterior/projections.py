"""Lines and planes along which multivariate rows and atoms are shown."""

from dataclasses import dataclass, replace
from typing import Self, TypeVar

import numpy as np

from mixsieve.core.arrays import Floats
from mixsieve.data import Data
from mixsieve.data.spread import quantiles
from mixsieve.families.covariance import error_correlations
from mixsieve.families.location import LocationFamily
from mixsieve.posterior.mixture import Mixture

Fitted = TypeVar("Fitted", bound=Mixture)


@dataclass(frozen=True)
class Projection:
    """Takes points (n, p) to (points − `origin`) @ `basis`, (n, q), with a label for each axis."""

    origin: Floats
    basis: Floats
    labels: tuple[str, ...]

    @classmethod
    def onto(cls, names: tuple[str, ...], *axes: int) -> Self:
        """Keeps these `axes` of those that have the `names`."""
        basis = (np.arange(len(names))[:, None] == axes).astype(float)
        return cls(np.zeros(len(names)), basis, tuple(names[axis] for axis in axes))

    @classmethod
    def principal(cls, rows: Data, count: int) -> Self:
        """The leading principal axes of the standardised columns, so that units cannot matter."""
        shares = rows.frequencies / rows.frequencies.sum()
        # Far values are pulled in first: one outlier would otherwise be the leading axis.
        low, high = quantiles(rows.value, shares, [0.1, 0.9])
        room = np.where(high > low, 2 * (high - low), np.inf)
        values = rows.value.clip(low - room, high + room)
        origin = shares @ values
        spread = np.sqrt(shares @ (values - origin) ** 2)
        spread[spread == 0] = 1
        scaled = (values - origin) / spread * np.sqrt(shares)[:, None]
        # Rows of zeros make sure of `count` axes, even for a single row.
        padded = np.vstack([scaled, np.zeros((count, rows.dimension))])
        _, lengths, axes = np.linalg.svd(padded, full_matrices=False)
        axes = axes[:count]
        axes *= np.sign(axes[np.arange(count), np.abs(axes).argmax(axis=1)])[:, None]
        explained = lengths[:count] ** 2 / (lengths @ lengths or 1)
        labels = tuple(
            f"Principal axis {number} ({share:.0%} of standardised variance)"
            for number, share in enumerate(explained, 1)
        )
        return cls(origin, axes.T / spread[:, None], labels)

    @classmethod
    def plane(cls, rows: Data) -> Self:
        return cls.onto(rows.names(), 0, 1) if rows.dimension == 2 else cls.principal(rows, 2)

    @classmethod
    def separating(cls, masses: Floats, centres: Floats, covariances: Floats) -> Self:
        """The plane in which components (k,), (k, p), (k, p, p) differ most for their spread."""
        origin, within = masses @ centres, np.tensordot(masses, covariances, 1)
        units = np.sqrt(within.diagonal())
        spectrum, axes = np.linalg.eigh(within / np.outer(units, units))
        whitener = axes / np.sqrt(spectrum.clip(1e-10)) / units[:, None]
        offsets = (centres - origin) @ whitener
        unlike = whitener.T @ (covariances - within) @ whitener
        # Where the centres do not fill a plane, unlike shapes do, and then the widest direction.
        differences = (offsets.T * masses) @ offsets + np.diag(1e-6 * spectrum)
        differences += np.tensordot(masses, unlike @ unlike, 1) / (10 * len(units))
        basis = whitener @ np.linalg.eigh(differences)[1][:, :-3:-1]
        basis *= np.sign(basis[np.abs(basis * units[:, None]).argmax(axis=0), [0, 1]])
        return cls(origin, basis, ("First separating direction", "Second separating direction"))

    def __call__(self, points: Floats) -> Floats:
        return (points - self.origin) @ self.basis

    def marginal(self, fit: Fitted, rows: Data) -> tuple[Fitted, Data]:
        """The fit and rows as seen here. A projected normal or t is again one of its kind."""
        if rows.dimension == 1:
            return fit, rows
        model = fit.model
        assert isinstance(model, LocationFamily), "no other family has a space of values"
        if (common := model.common_covariance) is not None:
            covariance = self.basis.T @ common @ self.basis
            model = model.with_kernel((covariance + covariance.T) / 2, 1.0)
        se, correlation = (None, None) if rows.se is None else self._errors(rows, rows.se)
        seen = Data(self(rows.value), weight=rows.weight, se=se, correlation=correlation)
        return replace(fit, atoms=self(fit.atoms), model=model, names=self.labels), seen

    def _errors(self, rows: Data, se: Floats) -> tuple[Floats, Floats | None]:
        scaled = se[:, :, None] * self.basis
        covariances = scaled.mT @ error_correlations(rows) @ scaled
        projected = np.sqrt(np.diagonal(covariances, axis1=1, axis2=2))
        if len(self.labels) == 1:
            return projected, None
        return projected, np.nan_to_num(covariances[:, 0, 1] / projected.prod(axis=1))


def profiles_of(
    masses: Floats, centres: Floats, covariances: Floats | None
) -> tuple[Floats, Floats, bool]:
    """Components' centres and scales (k, p) on one axis, and whether that took standardising."""
    variances = np.zeros_like(centres) if covariances is None else covariances.diagonal(0, 1, 2)
    mean = masses @ centres
    spread = np.sqrt(masses @ (variances + (centres - mean) ** 2))
    if spread.max() <= 4 * spread.min() and np.ptp(mean) <= 4 * spread.min():
        return centres, np.sqrt(variances), False
    spread[spread == 0] = 1
    return (centres - mean) / spread, np.sqrt(variances) / spread, True
