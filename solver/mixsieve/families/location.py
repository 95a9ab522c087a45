"""What the normal and t families share: an atom is a location, and the kernel is δΣ."""

from abc import abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Literal, Self

import numpy as np

from mixsieve.core.arrays import Floats, Mask
from mixsieve.core.validation import LARGEST, SMALLEST, number, one_of
from mixsieve.data import Data
from mixsieve.errors import bad_option
from mixsieve.families.cells import MAX_SPAN, check_errors, check_finite, check_span, unmeasured
from mixsieve.families.covariance import (
    MIN_EIGENVALUE,
    checked_matrix,
    error_correlations,
    sample_covariance,
)
from mixsieve.families.parametric import WRAPPING_ROLES, Parametric
from mixsieve.kernels import SmoothKernel
from mixsieve.kernels.elliptical import EllipticalKernel
from mixsieve.kernels.law import IDENTITY
from mixsieve.kernels.line import LineKernel
from mixsieve.kernels.profiles import Profile
from mixsieve.kernels.spherical import SphericalKernel

NAMED_SHAPES = ("sample", "diagonal", "identity", "pooled")
# Whitening rounds a row by 1e-16 of its distance from the centre, in kernel widths.
_MAX_WHITENED_SPAN = 1e11


@dataclass(frozen=True, kw_only=True)
class LocationFamily(Parametric):
    """The kernel's covariance is `delta` × `covariance`, plus each row's errors if it has `se`."""

    sd: float | Literal["estimate"] | None = field(
        default=None, metadata={"description": "Stands for the covariance sd² × identity."}
    )
    covariance: (
        Sequence[Sequence[float]] | Literal["sample", "diagonal", "identity", "pooled"] | None
    ) = field(default=None, metadata={"description": "The kernel's shape: a matrix or a name."})
    delta: float | Literal["auto"] | None = field(
        default=None,
        metadata={"description": "The sieve parameter, which multiplies the covariance."},
    )

    roles = ("se", "correlation", *WRAPPING_ROLES)
    multivariate = True
    link = IDENTITY
    nuisance = "sd"

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.sd == "estimate" and self.delta is not None:
            raise bad_option("model.delta", "An estimated sd leaves no delta to set. Remove it.")
        if self.sd is not None and self.covariance is not None:
            raise bad_option("model.sd", "Give sd or covariance, not both.")
        if isinstance(self.covariance, str):
            one_of("model.covariance", self.covariance, NAMED_SHAPES)
        elif self.covariance is not None:
            matrix = tuple(map(tuple, checked_matrix(self.covariance).tolist()))
            object.__setattr__(self, "covariance", matrix)
        if self.delta is not None and self.delta != "auto":
            number("model.delta", self.delta, SMALLEST**2, LARGEST**2)

    @abstractmethod
    def profile(self, dimension: int) -> Profile: ...

    @property
    def common_covariance(self) -> Floats | None:
        """(p, p) δΣ if both are numbers."""
        if isinstance(self.covariance, str | None) or isinstance(self.delta, str | None):
            return None
        return np.multiply(self.delta, self.covariance, dtype=np.float64)

    @property
    def shape_name(self) -> str:
        """What the kernel's shape is called in reports, for a model as the user gave it."""
        if isinstance(self.covariance, str):
            return self.covariance
        return "sample" if self.sd is None and self.covariance is None else "given"

    def is_resolved(self, data: Data) -> bool:
        errors_alone = data.se is not None and self.covariance is None and self.delta is None
        is_known = errors_alone or self.common_covariance is not None
        return self.sd == "estimate" or (self.sd is None and is_known)

    def with_kernel(self, covariance: Floats, delta: float | Literal["auto"]) -> Self:
        return replace(self, sd=None, covariance=covariance.tolist(), delta=delta)

    def nuisance_for(self, variance: float) -> float:
        return float(np.sqrt(variance))

    @property
    def nuisance_value(self) -> float:
        return float(np.sqrt(self.variance))

    def with_nuisance(self, value: float) -> Self:
        return self.with_kernel(np.full((1, 1), value**2), 1.0)

    def with_free_nuisance(self) -> Self:
        return replace(self, sd="estimate", covariance=None, delta=None)

    def sizes(self, data: Data) -> Floats:
        if data.se is None:
            self._required(self.common_covariance)
        return np.zeros(len(data)) if data.se is None else data.se[:, 0]

    @property
    def variance(self) -> float:
        """δΣ for one column, or 0 if the rows' errors are the whole kernel."""
        return 0.0 if (common := self.common_covariance) is None else float(common[0, 0])

    def resolve(self, data: Data) -> Self:
        """Leaves open only `pooled`, `auto`, `estimate`, or the kernel when nothing was given."""
        identity = np.eye(data.dimension)
        if self.sd == "estimate":
            return self
        if self.sd is not None:
            resolved = self.with_kernel(self.sd**2 * identity, self.delta or 1.0)
        elif not isinstance(self.covariance, str | None):
            resolved = self if self.delta else replace(self, delta=1.0)
        elif self.covariance == "identity":
            resolved = self.with_kernel(identity, self.delta or "auto")
        elif self.covariance is None and self.delta is None:
            resolved = self
            if data.se is None:
                sample_covariance(data)
        else:
            shape = sample_covariance(data, diagonal=self.covariance == "diagonal")
            delta = self.delta or "auto"
            pooled = self.covariance == "pooled"
            resolved = replace(self, delta=delta) if pooled else self.with_kernel(shape, delta)
        resolved._check_scale(data)
        return resolved

    def blank_rows(self, data: Data) -> Mask | None:
        # Beside a common kernel, an error of 0 is an exact measurement.
        errors_alone = (self.sd, self.covariance, self.delta) == (None, None, None)
        return unmeasured(data) if errors_alone else None

    def check_exact(self, data: Data) -> None:
        check_finite(data)
        if not isinstance(self.covariance, str | None) and len(self.covariance) != data.dimension:
            detail = (
                f"The model is for {len(self.covariance)} value column(s), and the data have "
                f"{data.dimension}. Make them agree."
            )
            raise bad_option("model.covariance", detail, "bad_shape")
        if data.se is not None:
            has_common_kernel = (self.sd, self.covariance, self.delta) != (None, None, None)
            check_errors(data, data.se, zero_allowed=has_common_kernel)
        if data.correlation is not None:
            if data.se is None:
                detail = "Correlations are those of the rows' errors: name their se columns too."
                raise bad_option("columns.se", detail, "missing_role")
            remedy = "Each row's correlations must form a positive definite matrix."
            bad = np.abs(data.correlation) >= 1
            data.refuse("correlation", bad, "invalid_correlation", "the correlation is {}", remedy)
            bad = np.linalg.eigvalsh(error_correlations(data))[:, 0] < MIN_EIGENVALUE
            complaint = "{} and the row's other correlations give a singular or indefinite matrix"
            data.refuse("correlation", bad, "invalid_correlation", complaint, remedy)

    def exact_kernel(self, data: Data) -> SmoothKernel:
        profile, weights = self.profile(data.dimension), data.frequencies
        if data.dimension == 1:
            return LineKernel(profile, data.value[:, 0], self.spreads(data)[:, 0], weights)
        covariances = self._covariances(data)
        if data.se is None:
            root = np.linalg.cholesky(covariances).astype(np.float64)
            return SphericalKernel(profile, data.value, root, weights)
        return EllipticalKernel(profile, data.value, covariances, weights)

    def estimates(self, data: Data) -> Floats:
        return data.value

    def width(self, data: Data, column: int) -> float:
        return float(np.median(self.spreads(data)[:, column]))

    def _normal_noise(self, data: Data, rng: np.random.Generator) -> Floats:
        """(n, p) a draw from N(0, the row's kernel covariance) for each row."""
        roots = np.linalg.cholesky(self._covariances(data))
        return (roots @ rng.standard_normal((*data.value.shape, 1)))[:, :, 0]

    def _covariances(self, data: Data) -> Floats:
        """(p, p), or (n, p, p) if the rows have errors."""
        common = self.common_covariance
        if data.se is None:
            return self._required(common)
        errors: Floats = error_correlations(data) * data.se[:, :, None] * data.se[:, None, :]
        return errors if common is None else errors + common

    def spreads(self, data: Data) -> Floats:
        """The kernel's scale in each column: (1, p), or (n, p) if the rows have errors."""
        common = self.common_covariance
        if data.se is None:
            return np.sqrt(np.diag(self._required(common)))[None, :]
        return data.se if common is None else np.hypot(data.se, np.sqrt(np.diag(common)))

    def _check_scale(self, data: Data) -> None:
        if not self.is_resolved(data):
            return
        if (common := self.common_covariance) is not None and not (
            SMALLEST**2 <= np.diag(common).min() <= np.diag(common).max() <= LARGEST**2
        ):
            raise bad_option("model.delta", "delta × covariance is beyond 1e±300. Change units.")
        spreads = self.spreads(data)
        narrowest = spreads.min(axis=0)
        if data.se is not None:
            check_span(data, "se", spreads, narrowest, MAX_SPAN)
        limit = MAX_SPAN if data.dimension == 1 else _MAX_WHITENED_SPAN
        if (np.ptp(data.value, axis=0) / limit > narrowest).any():
            distances = np.abs(data.value - np.median(data.value, axis=0))
            check_span(data, "value", distances, narrowest, limit)

    @staticmethod
    def _required(common: Floats | None) -> Floats:
        if common is None:
            detail = "This model's kernel is the rows' own errors: name the se column."
            raise bad_option("columns.se", detail, "missing_role")
        return common
