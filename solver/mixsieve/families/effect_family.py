"""What `normal_scale` and `unimodal` share: estimates, their errors, and a null at the mode."""

from abc import abstractmethod
from dataclasses import dataclass, field, replace
from typing import ClassVar, Literal, Self

import numpy as np
from scipy.special import ndtri, stdtr

from mixsieve.core.arrays import Floats, Mask
from mixsieve.core.mixing import Mixing
from mixsieve.core.validation import LARGEST, number
from mixsieve.data import Data
from mixsieve.errors import bad_option
from mixsieve.families.base import Family
from mixsieve.families.cells import check_errors, check_finite, check_span, unmeasured
from mixsieve.families.effects import EffectPosterior
from mixsieve.families.uncertain_errors import MAX_DF, Pool, normal_blend, pool_of, shrunken
from mixsieve.kernels import ScalarKernel
from mixsieve.kernels.effect import BlendedKernel, EffectKernel, Estimates

DEFAULT_NULL_WEIGHT = 10.0


def _about(description: str) -> dict[str, str]:
    return {"description": description}


@dataclass(frozen=True, kw_only=True)
class EffectFamily(Family):
    """Estimates of effects, many of which may be null: exactly at the `mode`."""

    null_weight: float = field(
        default=DEFAULT_NULL_WEIGHT,
        metadata=_about("Favours the null as if null_weight − 1 more rows were null."),
    )
    mode: float | Literal["estimate"] = field(
        default=0.0, metadata=_about("The centre of the effects, where the null lies.")
    )
    null_scale: float | Literal["estimate"] = field(
        default=1.0, metadata=_about("A factor on all standard errors.")
    )
    df: float | None = field(
        default=None, metadata=_about("The degrees of freedom of the standard errors.")
    )
    pooled_se: float | None = field(
        default=None, metadata=_about("With df, errors are shrunk to this. By default estimated.")
    )
    pooled_df: float | None = field(
        default=None, metadata=_about("The degrees of freedom that pooled_se is worth; 0 for none.")
    )

    roles = ("se", "df")
    required_roles = ("se",)
    coarseness = 2.0
    kernel_type: ClassVar[type[EffectKernel]]
    max_span: ClassVar[float]
    """The widest ratio of a value or error to the least error that its kernel can carry."""

    def __post_init__(self) -> None:
        number("model.null_weight", self.null_weight, 1, 1e12)
        for name, low, high in (("mode", -LARGEST, LARGEST), ("null_scale", 1e-6, 1e6)):
            if not (isinstance(given := getattr(self, name), str) and given == "estimate"):
                number(f"model.{name}", given, low, high)
        if self.df is not None:
            number("model.df", self.df, 1, LARGEST)
        if self.pooled_se is not None:
            number("model.pooled_se", self.pooled_se)
        if self.pooled_df is not None:
            number("model.pooled_df", self.pooled_df, 0, 2 * MAX_DF)
        if self.pooled_df != 0 and (self.pooled_se is None) != (self.pooled_df is None):
            raise bad_option("model.pooled_se", "Give pooled_se and pooled_df, or neither.")

    @property
    @abstractmethod
    def null_atom(self) -> float: ...

    @abstractmethod
    def effect_moments(self, atoms: Floats) -> tuple[Floats, Floats]:
        """The mean, from the mode, and the standard deviation of the effects of these atoms."""

    @abstractmethod
    def effect_bins(self, atoms: Floats, edges: Floats) -> Floats:
        """(k, m) the share of the effects of `atoms` (k,), none null, between the `edges`."""

    @abstractmethod
    def _draw_effects(self, atoms: Floats, errors: Floats, rng: np.random.Generator) -> Floats:
        """Effects from the mode, with normal `errors` added."""

    @abstractmethod
    def _posterior(
        self, atoms: Floats, shares: Floats, values: Floats, errors: Floats
    ) -> EffectPosterior:
        """For `atoms` (k,), `values` (b,) from the mode, `shares` and normal `errors` (k, b)."""

    @property
    def centre(self) -> float:
        return 0.0 if isinstance(self.mode, str) else float(self.mode)

    @property
    def open_parameters(self) -> list[str]:
        return [name for name in ("mode", "null_scale") if isinstance(getattr(self, name), str)]

    def blank_rows(self, data: Data) -> Mask | None:
        return unmeasured(data)

    def check(self, data: Data) -> None:
        assert data.se is not None, "a required role"
        check_finite(data)
        check_errors(data, data.se)
        check_span(data, "se", data.se, data.se.min(), self.max_span)
        centre = np.median(data.value) if isinstance(self.mode, str) else self.mode
        check_span(data, "value", np.abs(data.value - centre), data.se.min(), self.max_span)
        if data.df is not None:
            if self.df is not None:
                detail = "df is both in the model and a role. Remove one."
                raise bad_option("model.df", detail, "unsupported_combination")
            remedy = "Degrees of freedom are at least 1, or infinite for an exact error."
            data.refuse("df", data.df < 1, "invalid_df", "df is {}", remedy)
        elif self.df is None and self.pooled_df is not None:
            detail = "This model pools estimated errors. Name the column of their df."
            raise bad_option("columns.df", detail, "missing_role")

    def resolve(self, data: Data) -> Self:
        if self.pooled_df is not None or (df := self._df(data)) is None:
            return self
        assert data.se is not None, "a required role"
        pool = pool_of(data.se[:, 0], df, data.frequencies)
        return replace(self, pooled_se=pool.se, pooled_df=pool.df)

    def is_resolved(self, data: Data) -> bool:
        return not self.open_parameters

    def errors(self, data: Data) -> tuple[Floats, Floats | None]:
        """(n,) the scale of each row's error, and its degrees of freedom unless it is normal."""
        assert data.se is not None, "a required role"
        se, df = data.se[:, 0], self._df(data)
        if df is not None and self.pooled_se and self.pooled_df:
            se, df = shrunken(se, df, Pool(self.pooled_se, self.pooled_df)), df + self.pooled_df
        return (se if isinstance(self.null_scale, str) else se * self.null_scale), df

    def scores(self, data: Data) -> Floats:
        """(n,) standard normal for null rows."""
        errors, df = self.errors(data)
        scores: Floats = (data.value[:, 0] - self.centre) / errors
        if df is None:
            return scores
        sizes: Floats = ndtri(stdtr(df, -np.abs(scores)).clip(1e-300))
        return np.copysign(sizes, scores)

    def kernel(self, data: Data) -> ScalarKernel:
        return self._kernel(data, 0.0)

    def objective(self, data: Data) -> ScalarKernel:
        return self._kernel(data, self.null_weight - 1)

    def data_support(self, data: Data) -> Floats:
        own = self.estimates(data)
        return np.vstack([own, [self.null_atom]]) if self.null_weight > 1 else own

    def draw(self, atoms: Floats, data: Data, rng: np.random.Generator) -> Floats:
        errors, df = self.errors(data)
        if df is not None:
            errors = errors * np.sqrt(df / rng.chisquare(df))
        return self.centre + self._draw_effects(atoms, errors[:, None], rng)

    def posterior(self, data: Data, atoms: Floats, shares: Floats) -> EffectPosterior:
        """That of the effect, not of its atom."""
        values, (errors, df) = data.value[:, 0] - self.centre, self.errors(data)
        if df is None:
            return self._posterior(atoms[:, 0], shares, values, errors * np.ones_like(shares))
        kernel = self.kernel(data)
        assert isinstance(kernel, BlendedKernel)
        joint = np.vstack(list(kernel.shares(kernel.to_working(atoms)) * shares))
        errors = (normal_blend(df)[0] * errors).repeat(len(atoms), axis=0)
        return self._posterior(np.tile(atoms[:, 0], len(kernel.parts)), joint, values, errors)

    def unpenalised(self) -> Self:
        return replace(self, null_weight=1.0)

    def null_share(self, mixing: Mixing) -> float:
        return min(float(mixing.masses[mixing.atoms[:, 0] == self.null_atom].sum()), 1.0)

    def penalty(self, mixing: Mixing) -> float:
        if self.null_weight == 1:
            return 0.0
        return float((self.null_weight - 1) * np.log(self.null_share(mixing)))

    def _df(self, data: Data) -> Floats | None:
        df = data.df if self.df is None else np.full(len(data), self.df)
        return None if df is None else np.minimum(df, MAX_DF)

    def _kernel(self, data: Data, null_rows: float) -> ScalarKernel:
        (errors, df), extra = self.errors(data), int(null_rows > 0)
        unit = 2.0 ** np.round(np.log2(errors.min()))
        rows = Estimates(
            values=np.append((data.value[:, 0] - self.centre) / unit, [0.0] * extra),
            errors=np.append(errors / unit, [1.0] * extra),
            weights=np.append(data.frequencies, [null_rows] * extra),
            observed=np.arange(len(data) + extra) < len(data),
            centre=self.centre,
            unit=unit,
        )
        if df is None:
            return self.kernel_type(rows)
        scales, log_weights = normal_blend(np.append(df, df[:extra]))
        parts = [self.kernel_type(rows._replace(errors=rows.errors * own)) for own in scales]
        return BlendedKernel(parts, log_weights)
