"""Families with a law for one value, and so with censoring, truncation, units and predictors."""

from abc import abstractmethod
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from typing import Annotated, Any, ClassVar, Self

import numpy as np

from mixsieve.core.arrays import Floats, Mask
from mixsieve.core.space import Space
from mixsieve.core.validation import LARGEST, SMALLEST, number
from mixsieve.data import Data
from mixsieve.data.design import check_predictors
from mixsieve.data.units import bounds_of, grouping, unit_weights
from mixsieve.errors import bad_option
from mixsieve.families.base import Family
from mixsieve.families.bounds import as_exact, check_structure, check_truncation, typical_values
from mixsieve.families.truncation import Truncation, as_truncation
from mixsieve.kernels import SmoothKernel
from mixsieve.kernels.law import Law, Link
from mixsieve.kernels.terms import Exact, Term, Truncated, interval_term
from mixsieve.kernels.units import Part, Units
from mixsieve.kernels.wrapped import kernel_of

WRAPPING_ROLES = ("covariate", "slope", "unit", "lower", "upper", "event")


@dataclass(frozen=True, kw_only=True)
class Parametric(Family):
    """Subclasses describe exact, independent rows. This class wraps them where rows are not."""

    truncation: Annotated[Truncation | Mapping[str, float], Truncation] | None = field(
        default=None, metadata={"description": "Only rows in this range could be seen."}
    )

    link: ClassVar[Link]
    nuisance: ClassVar[str | None] = None
    """The parameter that may be "estimate"."""
    nuisance_range: ClassVar[tuple[float, float]] = (SMALLEST, LARGEST)

    def __post_init__(self) -> None:
        object.__setattr__(self, "truncation", as_truncation(self.truncation))
        if self.nuisance is not None and not self.estimates_nuisance:
            # A default, such as None for "not given", needs no check.
            value, default = getattr(self, self.nuisance), getattr(type(self), self.nuisance, ...)
            if value is not default:
                number(f"model.{self.nuisance}", value, *self.nuisance_range)

    @abstractmethod
    def law(self) -> Law:
        """Of a resolved model."""

    @abstractmethod
    def check_exact(self, data: Data) -> None:
        """`check` for rows that are not wrapped."""

    @abstractmethod
    def exact_kernel(self, data: Data) -> SmoothKernel:
        """`kernel` for rows that are not wrapped."""

    def sizes(self, data: Data) -> Floats:
        """(n,) what the law knows as each row's `size`."""
        return np.zeros(len(data))

    @property
    def window(self) -> Truncation | None:
        return as_truncation(self.truncation)

    @property
    def estimates_nuisance(self) -> bool:
        return self.nuisance is not None and getattr(self, self.nuisance) == "estimate"

    @property
    def nuisance_value(self) -> float:
        return float(getattr(self, str(self.nuisance)))

    def nuisance_for(self, variance: float) -> float:
        """A start: roughly the value at which the link of a row's estimate has this variance."""
        return 1 / variance

    def is_saturated(self, data: Data) -> bool:
        """Whether each unit says too little to tell coefficients from the mixing distribution."""
        return False

    def with_nuisance(self, value: float) -> Self:
        assert self.nuisance is not None
        return replace(self, **{self.nuisance: value})  # type: ignore[arg-type]

    def with_free_nuisance(self) -> Self:
        return replace(self, **{str(self.nuisance): "estimate"})  # type: ignore[arg-type]

    def wraps(self, data: Data) -> bool:
        has_role = any(getattr(data, role) is not None for role in (*WRAPPING_ROLES, "offset"))
        return has_role or self.truncation is not None or self.estimates_nuisance

    def check(self, data: Data) -> None:
        if not self.wraps(data):
            self.check_exact(data)
            return
        if data.dimension > 1:
            detail = (
                "Predictors, units, bounds, truncation and an estimated sd take one value column, "
                f"not {data.dimension} ({', '.join(data.names()[:10]):.200}). Name it as `value`."
            )
            raise bad_option("columns.value", detail, "bad_shape")
        check_structure(data)
        check_predictors(data)
        self.check_exact(as_exact(data, self.link, self.discrete))
        if self.window is not None:
            check_truncation(data, self.window, self.discrete)

    def kernel(self, data: Data) -> SmoothKernel:
        """Wrapped rows give a kernel of their units, in the order of `grouping`."""
        if not self.wraps(data):
            return self.exact_kernel(data)
        return kernel_of(self.units(data), unit_weights(data))

    def space_with(self, columns: tuple[str, ...], slopes: tuple[str, ...]) -> Space:
        """Each slope is a further coordinate of the atoms."""
        space = self.space(columns)
        if not slopes:
            return space
        ends = np.array([space.ends(), *[(-LARGEST, LARGEST)] * len(slopes)])
        return Space((*space.names, *slopes), ends[:, 0], ends[:, 1])

    def space_of(self, data: Data) -> Space:
        return self.space_with(data.names(), () if data.slope is None else data.names("slope"))

    def offsets(self, data: Data) -> Floats:
        """(n,) what each row adds to the link of its atom. It is −∞ without exposure."""
        assert data.covariate is None, "covariates have become the offset"
        offsets = np.zeros(len(data)) if data.offset is None else data.offset
        return offsets if data.exposure is None else offsets + np.log(data.exposure)

    def expected(self, data: Data, atoms: Floats) -> Floats:
        """(k, n) each row's expected value under each atom, were it not truncated."""
        eta = self.link.forward(atoms[:, :1]) + self.offsets(data)
        if data.slope is not None:
            eta += atoms[:, 1:] @ data.slope.T
        return self.law().mean(eta, self.sizes(data))

    def seen_law(self) -> Law:
        law = self.law()
        return law if self.window is None else law.within(*self._window_cuts(law))

    def units(self, data: Data) -> Units:
        law, offsets, (first, owner) = self.seen_law(), self.offsets(data), grouping(data)
        slopes = np.empty((0, len(data))) if data.slope is None else data.slope.T
        order, parts = np.argsort(owner, kind="stable"), []
        for is_own, term, typical, rises, falls in self._kinds(data, law, offsets > -np.inf):
            rows = order[is_own[order]]
            arrays: Any = (
                each[..., rows] for each in (owner, offsets, slopes, typical, rises, falls)
            )
            parts.append(Part(term.take((is_own.cumsum() - 1)[rows]), rows, *arrays))
        return Units(law, parts, len(first), 1 + len(slopes))

    def _window_cuts(self, law: Law) -> tuple[float, float]:
        ends = np.array(self.window.ends if self.window else (-np.inf, np.inf))
        low, high = law.cuts(ends[:1], ends[1:])
        return float(low[0]), float(high[0])

    def _kinds(
        self, data: Data, law: Law, is_exposed: Mask
    ) -> Iterator[tuple[Mask, Term, Floats, Mask, Mask]]:
        """Which rows (n,) are of each kind, their term, and what a `Part` knows of all rows."""
        (lower, upper), size = bounds_of(data), self.sizes(data)
        least, most = self._window_cuts(law)
        low, high = law.cuts(lower, upper)
        low, high = np.maximum(low, least), np.minimum(high, most)
        is_exact = high - low.clip(0) == 1 if law.discrete else lower == upper
        y = high - 1 if law.discrete else low
        high = np.where(high > law.largest(size), np.inf, high)
        rises, falls = high >= most, low <= least
        typical = np.where(is_exact, y, typical_values(low, high, law.discrete))
        # Exact values are kind 0, and the others are told apart by which of their ends are open.
        kinds = np.where(is_exact, 0, np.where(np.isinf(low), 1, np.where(np.isinf(high), 2, 3)))
        for kind in range(4):
            if not (own := (kinds == kind) & is_exposed & ~(rises & falls)).any():
                continue
            term = (
                interval_term(law, low[own], high[own], size[own])
                if kind
                else Exact(law, y[own], size[own])
            )
            if least > -np.inf or most < np.inf:
                ends = (np.full(own.sum(), end) for end in (least, most))
                term = Truncated(term, interval_term(law, next(ends), next(ends), size[own]))
            yield own, term, typical, rises, falls

    def to_dict(self) -> dict[str, Any]:
        plain = Family.to_dict(replace(self, truncation=None))
        return plain if self.window is None else plain | {"truncation": self.window.to_dict()}
