"""The driver for mixtures of regression lines, with normal or t residuals of estimated spread."""

import math
from collections.abc import Mapping, Sequence
from functools import lru_cache
from typing import Any

import numpy as np
from scipy import optimize, special

from mixsieve.core.arrays import Floats, Indices, Mask
from mixsieve.data import Data
from mixsieve.data.design import Predictor, check_predictors, design_of, matrix
from mixsieve.data.rounding import rounding_steps
from mixsieve.errors import bad_option
from mixsieve.families import Family
from mixsieve.families.normal import Normal
from mixsieve.families.student_t import StudentT
from mixsieve.kernels.profiles import Gaussian, HeavyTailed, Profile
from mixsieve.problem.cell_checks import complete_rows
from mixsieve.solvers.finite.driver import Description, Driver, require
from mixsieve.solvers.finite.measurements import is_open
from mixsieve.solvers.finite.model import NOTHING, ComponentModel, DegenerateError, FiniteMixture
from mixsieve.solvers.finite.structures import FIRST_DF, MAX_DF, MIN_DF, ON_A_LINE

IMAGINARY_ROWS = 1.0
_MAX_START_PREDICTORS = 10


class Lines(ComponentModel):
    """An atom is a line's height at the predictors' references, and then its slopes.

    `scales` (k,) are the residual variances, and `shared` is [df] where that is estimated. With
    `imaginary_rows` no variance falls below `floor`; without them, one that does is singular.
    """

    def __init__(
        self,
        structure: str,
        df: float | None,
        predictors: Sequence[Predictor],
        floor: float = 0.0,
        imaginary_rows: float = 0.0,
    ) -> None:
        self.family = Normal.name if df == math.inf else StudentT.name
        self.structure, self.df, self.predictors = structure, df, predictors
        self.floor, self.imaginary_rows = floor, imaginary_rows
        self.design = lru_cache(maxsize=4)(self._design)

    def parameters(self, mixture: FiniteMixture) -> int:
        k = len(mixture.masses)
        variances = k if self.structure == "V" else 1
        return k - 1 + mixture.atoms.size + variances + len(mixture.shared)

    def log_densities(self, rows: Data, mixture: FiniteMixture) -> Floats:
        profile = self._profile(mixture)
        logs = profile.log_shape(self._distances(rows, mixture)) + profile.log_constant
        return logs - np.log(mixture.scales)[:, None] / 2

    def maximize(self, rows: Data, shares: Floats, previous: FiniteMixture | None) -> FiniteMixture:
        terms = pulls = shares * rows.frequencies
        if previous is not None:
            pulls = terms * self._profile(previous).pull(self._distances(rows, previous))
        sizes, atoms = terms.sum(axis=1), self._least_squares(rows, pulls)
        squares = (rows.value.T - atoms @ self.design(rows)) ** 2
        scatter = np.vecdot(pulls, squares)
        pooled = np.full(len(sizes), scatter.sum() / sizes.sum())
        own = (scatter + self.imaginary_rows * pooled) / (sizes + self.imaginary_rows)
        variances = own if self.structure == "V" else pooled
        if not self.imaginary_rows and not variances.min() > self.floor:
            raise DegenerateError("a line fits its rows exactly")
        variances = np.maximum(variances, self.floor)
        shared = NOTHING
        if self.df is None:
            df = FIRST_DF if previous is None else _best_df(terms, squares / variances[:, None])
            shared = np.array([df])
        return FiniteMixture(sizes / sizes.sum(), atoms, variances, shared)

    def draw(
        self, rows: Data, mixture: FiniteMixture, components: Indices, rng: np.random.Generator
    ) -> Floats:
        df, count = self.df_of(mixture), len(rows)
        noise = rng.standard_normal(count) if df == math.inf else rng.standard_t(df, count)
        means = np.vecdot(mixture.atoms[components], self.design(rows).T)
        values: Floats = means + noise * np.sqrt(mixture.scales[components])
        return values[:, None]

    def typicality(self, rows: Data, mixture: FiniteMixture) -> Floats:
        return np.asarray(
            2 * special.stdtr(self.df_of(mixture), -np.sqrt(self._distances(rows, mixture)))
        )

    def coordinates(self, mixture: FiniteMixture) -> Floats:
        # Slopes have the predictors' units, so only the heights are measured.
        return np.append(3 * mixture.masses, mixture.atoms[:, 0] / np.sqrt(mixture.scales.mean()))

    def df_of(self, mixture: FiniteMixture) -> float:
        return self.df or min(max(mixture.shared.item(), MIN_DF), MAX_DF)

    def _profile(self, mixture: FiniteMixture) -> Profile:
        return Gaussian(1) if self.df == math.inf else HeavyTailed(1, self.df_of(mixture))

    def _design(self, rows: Data) -> Floats:
        """(1 + q, n)"""
        return np.vstack([np.ones(len(rows)), matrix(rows, "slope", self.predictors).T])

    def _distances(self, rows: Data, mixture: FiniteMixture) -> Floats:
        residuals = rows.value.T - mixture.atoms @ self.design(rows)
        squares: Floats = residuals**2 / mixture.scales[:, None]
        return squares

    def _least_squares(self, rows: Data, weights: Floats) -> Floats:
        """(k, 1 + q) a line for each row of `weights` (k, n)."""
        units, origin = np.abs(self.design(rows)).max(axis=1), rows.value[0, 0]
        design = self.design(rows) / units[:, None]
        products = np.array([(design * own) @ design.T for own in weights])
        spectrum = np.linalg.eigvalsh(np.nan_to_num(products))
        if not (spectrum[:, 0] > 1e-12 * spectrum[:, -1]).all():
            raise DegenerateError("a component's rows do not determine a line")
        moments = (weights * (rows.value[:, 0] - origin)) @ design.T
        atoms: Floats = np.linalg.solve(products, moments[:, :, None])[:, :, 0] / units
        atoms[:, 0] += origin
        return atoms


def _best_df(terms: Floats, distances: Floats) -> float:
    """The df at which squared `distances` (k, n), weighted by `terms`, are likeliest."""

    def loss(log_df: float) -> float:
        profile = HeavyTailed(1, math.exp(log_df))
        return -float(np.vdot(terms, profile.log_shape(distances.copy()) + profile.log_constant))

    best = optimize.fminbound(loss, math.log(MIN_DF), math.log(MAX_DF), xtol=1e-4)
    return math.exp(best)


class RegressionLines(Driver):
    def __init__(
        self, rows: Data, family: Family | None, structures: Sequence[str] | None, regularize: bool
    ) -> None:
        super().__init__(rows, family, structures, regularize)
        if not set(structures or ()) <= set(ON_A_LINE):
            detail = "Lines have equal or varying residual variances. Give E, V or both."
            raise bad_option("structures", detail, "unsupported_structure")
        predictors = design_of(rows).slopes
        if len(rows) < len(predictors) + 2 or not np.ptp(rows.value):
            detail = "One line fits these rows exactly. Send more rows, with values that vary."
            raise bad_option("columns.value", detail, "too_few_rows")
        # Any line through as many rows as it has coefficients fits them exactly.
        self.least_rows = len(predictors) + 2.5 if regularize else 0.0
        floor = 1e-12 * float(rows.value.var())
        if regularize:
            floor = max(floor, rounding_steps(rows.value).item() ** 2 / 12)
        dfs = {Normal.name: math.inf, StudentT.name: getattr(family, "df", None)}
        self._lines = [
            Lines(structure, df, predictors, floor, IMAGINARY_ROWS if regularize else 0.0)
            for name, df in dfs.items()
            for structure in ON_A_LINE
            if (family is None or family.name == name) and structure in (structures or ON_A_LINE)
        ]
        self.models = self._lines

    @classmethod
    def serves(cls, family: Family | None, roles: Sequence[str]) -> bool:
        return is_open(family) and "slope" in roles and set(roles) <= {"value", "weight", "slope"}

    @classmethod
    def screen(cls, data: Data, family: Family | None, missing: str) -> Mask | None:
        if data.dimension > 1:
            detail = f"A line explains one value column, not {data.dimension}. Choose one."
            raise bad_option("columns.value", detail, "bad_shape")
        if data.slope is None:
            detail = "These clusters are lines. Name their predictors in the role slope."
            raise bad_option("columns.slope", detail, "missing_role")
        check_predictors(data)
        # A row says nothing of a line without both its value and its predictors.
        return complete_rows(data, Normal(delta=1.0), "refuse" if missing == "refuse" else "drop")

    def points(self, rows: Data) -> Floats:
        """The predictors, the residuals from one line, and their products, where lines cross."""
        design = self._lines[0].design(rows).T
        residuals = rows.value - design @ np.linalg.lstsq(design, rows.value)[0]
        predictors = design[:, 1 : 1 + _MAX_START_PREDICTORS]
        points = np.hstack([residuals, predictors, residuals * predictors])
        spreads = points.std(axis=0)
        scaled: Floats = points / np.where(spreads > 0, spreads, 1)
        return scaled

    def describe(self, model: ComponentModel, mixture: FiniteMixture) -> Mapping[str, Any]:
        assert isinstance(model, Lines)
        df = model.df_of(mixture)
        return {
            "masses": mixture.masses,
            "atoms": mixture.atoms,
            "model": Normal() if df == math.inf else StudentT(df=df),
            "structure": model.structure,
            "covariances": mixture.scales[:, None, None],
            "slopes": tuple(model.predictors),
        }

    @classmethod
    def check_saved(cls, saved: Description) -> None:
        k, width = len(saved.masses), 1 + len(saved.slopes)
        variances = np.asarray(saved.covariances)
        require(getattr(saved.model, "df", math.inf), "model.df", "is missing")
        require(saved.atoms.shape == (k, width), "atoms", f"is not {k} × {width}")
        require(variances.shape == (k, 1, 1), "covariances", f"is not {k} × 1 × 1")
        require(variances.min() > 0, "covariances", "are not all positive")

    @classmethod
    def restore(cls, saved: Description) -> tuple[ComponentModel, FiniteMixture]:
        model = Lines(saved.structure or "V", getattr(saved.model, "df", math.inf), saved.slopes)
        return model, FiniteMixture(
            saved.masses, saved.atoms, np.asarray(saved.covariances).ravel()
        )
