"""The driver for measurements: normal and t components whose covariances are estimated."""

import math
from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from mixsieve.core.arrays import Floats, Mask
from mixsieve.data import Data
from mixsieve.errors import bad_option
from mixsieve.families import Family
from mixsieve.families.location import LocationFamily
from mixsieve.families.normal import Normal
from mixsieve.families.student_t import StudentT
from mixsieve.problem.cell_checks import complete_rows
from mixsieve.solvers.finite.columns import Columns
from mixsieve.solvers.finite.driver import Description, Driver, Unsupported, require
from mixsieve.solvers.finite.location_scale import LocationScale
from mixsieve.solvers.finite.model import NOTHING, ComponentModel, FiniteMixture
from mixsieve.solvers.finite.structures import (
    DIAGONAL,
    FULL,
    LOW_RANK,
    ON_A_LINE,
    PROJECTED,
    STRUCTURES,
    WIDE,
)

if TYPE_CHECKING:
    from mixsieve.solvers.finite.projected import Subspace

MAX_COLUMNS = 2000
MAX_FULL_COLUMNS = 200
MIN_FACTOR_COLUMNS = 4
IMAGINARY_ROWS = 2.0
_MISSING = "the value is missing"
_SCOUTS = (("EEE", "EEP", "EEF", "E"), ("VVV", "VVI", "V"))


class Measurements(Driver):
    continuous = True

    def __init__(
        self, rows: Data, family: Family | None, structures: Sequence[str] | None, regularize: bool
    ) -> None:
        super().__init__(rows, family, structures, regularize)
        self.columns = Columns(rows)
        self.warnings = list(self.columns.warnings())
        # Two rows always lie close along some direction; it takes a third to suggest a group.
        self.least_rows = 2.5 if regularize else 0.0
        dfs = {"normal": math.inf, "student_t": family.df if isinstance(family, StudentT) else None}
        families = list(dfs) if family is None else [family.name]
        reasons = {structure: self._obstacle(structure) for structure in self._candidates()}
        self.unsupported = [
            Unsupported(name, structure, reason)
            for name in families
            for structure, reason in reasons.items()
            if reason
        ]
        usable = [structure for structure, reason in reasons.items() if not reason]
        if not usable:
            structure, reason = next(iter(reasons.items()))
            detail = f"The structure {structure} cannot be fitted: {reason}. Choose another."
            raise bad_option("structures", detail, "unsupported_structure")
        models = {(name, own): self._model(own, dfs[name]) for name in families for own in usable}
        self.models = list(models.values())
        defaults = [own for own in self._defaults() if not self._obstacle(own)]
        scouts = [next((own for own in order if own in defaults), None) for order in _SCOUTS]
        self.scouts = [
            models.get((name, own)) or self._model(own, dfs[name])
            for name, own in zip((families[0], families[-1]), scouts, strict=True)
            if own
        ]
        if rows.dimension > WIDE:
            ones = np.ones(self.points(rows.take(slice(1))).shape[1])
            self.stand_ins = [
                _model_class(own, len(ones))(own, math.inf, ones, 1e-8 * ones, IMAGINARY_ROWS)
                for own in ("EEE", "VVV")
            ]

    @classmethod
    def serves(cls, family: Family | None, roles: Sequence[str]) -> bool:
        return is_open(family) and set(roles) <= {"value", "weight", "se", "correlation"}

    @classmethod
    def screen(cls, data: Data, family: Family | None, missing: str) -> Mask | None:
        if data.dimension > MAX_COLUMNS:
            detail = (
                f"Clusters are built from at most {MAX_COLUMNS:,} value columns, and there are "
                f"{data.dimension:,}. Choose fewer, or give their principal components."
            )
            raise bad_option("columns.value", detail, "too_many_columns")
        # Beside a covariance of the components' own, an error of zero does no harm.
        checker = Normal(delta=1.0)
        if missing == "refuse":
            remedy = 'Fill in the cells, or set missing to "keep" or "drop".'
            data.refuse("value", np.isnan(data.value), "missing_values", _MISSING, remedy)
        if missing != "keep":
            return complete_rows(data, checker, missing)
        return complete_rows(_with_holes_filled(data), checker, "drop")

    def points(self, rows: Data) -> Floats:
        return self.columns.points(rows)

    def describe(self, model: ComponentModel, mixture: FiniteMixture) -> Mapping[str, Any]:
        assert isinstance(model, LocationScale)
        model, mixture = model.in_columns(mixture)
        df, covariances = model.df_of(mixture), model.covariances(mixture)
        return {
            "masses": mixture.masses,
            "atoms": mixture.atoms,
            "model": Normal() if df == math.inf else StudentT(df=df),
            "structure": model.structure,
            "covariances": (covariances + covariances.mT) / 2,
            "loadings": mixture.scales[:, 1:] if model.structure in LOW_RANK else None,
        }

    @classmethod
    def check_saved(cls, saved: Description) -> None:
        k, p = len(saved.masses), len(saved.names)
        require(_df_of(saved.model) is not None, "model.df", "is missing")
        require(saved.structure in STRUCTURES, "structure", "is not a structure's name")
        require(saved.atoms.shape == (k, p), "atoms", f"is not {k} × {p}")
        require(
            np.asarray(saved.covariances).shape == (k, p, p),
            "covariances",
            f"is not {k} × {p} × {p}",
        )
        if saved.structure in LOW_RANK or saved.loadings is not None:
            shape = np.asarray(saved.loadings).shape
            require(shape[::2] == (k, p), "loadings", f"is not {k} × q × {p}")
        scales = _scales(saved)
        try:
            is_factored = _is_factored(saved.structure or "", p)
            is_definite = (
                scales[:, 0].min() > 0 if is_factored else np.linalg.cholesky(scales).any()
            )
        except np.linalg.LinAlgError:
            is_definite = False
        require(is_definite, "covariances", "are not all positive definite")

    @classmethod
    def restore(cls, saved: Description) -> tuple[ComponentModel, FiniteMixture]:
        structure = saved.structure or ""
        kind = _model_class(structure, len(saved.names))
        arrays = (np.array(own, order="C") for own in (saved.masses, saved.atoms, _scales(saved)))
        return kind(structure, _df_of(saved.model), NOTHING, NOTHING, 0.0), FiniteMixture(*arrays)

    def _defaults(self) -> Sequence[str]:
        n, p = self.rows.value.shape
        if p == 1:
            return ON_A_LINE
        if p > WIDE and self.rows.correlation is None:
            return (*DIAGONAL, *LOW_RANK)
        return (*DIAGONAL, *FULL, *(LOW_RANK if n < 3 * p and p >= MIN_FACTOR_COLUMNS else ()))

    def _candidates(self) -> Sequence[str]:
        if self.structures is None:
            return self._defaults()
        for index, structure in enumerate(self.structures):
            if (structure in ON_A_LINE) != (self.rows.dimension == 1):
                detail = (
                    f"{structure} is no structure for {self.rows.dimension} value column(s). "
                    "E and V are for one column, and the others for several."
                )
                raise bad_option(f"structures.{index}", detail, "unsupported_structure")
        return [structure for structure in STRUCTURES if structure in self.structures]

    def _obstacle(self, structure: str) -> str | None:
        n, p = self.rows.value.shape
        if structure in FULL and n <= p:
            return f"{n} distinct rows cannot give a full covariance of {p} columns"
        if structure in FULL and p > MAX_FULL_COLUMNS:
            return f"full covariances are fitted to at most {MAX_FULL_COLUMNS} columns"
        if structure in LOW_RANK and p < MIN_FACTOR_COLUMNS:
            return f"factors need at least {MIN_FACTOR_COLUMNS} columns"
        if structure in PROJECTED and (self.rows.se is not None or np.isnan(self.rows.value).any()):
            return "it takes neither missing cells nor errors"
        if _is_factored(structure, p) and self.rows.correlation is not None:
            return "it takes no correlations between the errors of this many columns"
        return None

    def _model(self, structure: str, df: float | None) -> LocationScale:
        columns, kind = self.columns, _model_class(structure, self.rows.dimension)
        floors = columns.floors if self.regularize else 1e-12 * columns.spreads**2
        settings = (
            structure,
            df,
            columns.spreads,
            floors,
            IMAGINARY_ROWS if self.regularize else 0.0,
        )
        if structure not in PROJECTED:
            return kind(*settings)
        from mixsieve.solvers.finite.projected import Projected

        return Projected(*settings, self._subspace)

    @cached_property
    def _subspace(self) -> "Subspace":
        from mixsieve.solvers.finite.factors import Factored
        from mixsieve.solvers.finite.projected import Subspace

        spreads, floors = self.columns.spreads, self.columns.floors
        return Subspace(self.rows, Factored("EEF", math.inf, spreads, floors, IMAGINARY_ROWS))


def is_open(family: Family | None) -> bool:
    """Whether the components are normal or t, with their spread left to be estimated."""
    if not isinstance(family, LocationFamily):
        return family is None
    return (family.sd, family.covariance, family.delta, family.truncation) == (None,) * 4


def _df_of(family: Family) -> float | None:
    return family.df if isinstance(family, StudentT) else math.inf


def _scales(saved: Description) -> Floats:
    """The covariances as the structure's model holds them."""
    covariances, (k, p) = np.asarray(saved.covariances), saved.atoms.shape
    if not _is_factored(saved.structure or "", p):
        return covariances
    loadings = np.empty((k, 0, p)) if saved.loadings is None else saved.loadings
    noise = np.einsum("kpp->kp", covariances) - (loadings**2).sum(axis=1)
    return np.concatenate([noise[:, None], loadings], axis=1)


def _is_factored(structure: str, p: int) -> bool:
    return structure in LOW_RANK or (structure in DIAGONAL and p > WIDE)


def _model_class(structure: str, p: int) -> type[LocationScale]:
    # Importing these loads numba, which reading a saved result need not wait for.
    from mixsieve.solvers.finite.elliptical import Elliptical
    from mixsieve.solvers.finite.factors import Factored

    return Factored if _is_factored(structure, p) else Elliptical


def _with_holes_filled(data: Data) -> Data:
    """For the checks: a missing value is harmless, with its errors, unless all the row's are."""
    holes = np.isnan(data.value)
    holes[holes.all(axis=1)] = False
    filled = {"value": np.where(holes, 0, data.value)}
    if data.se is not None:
        filled["se"] = np.where(holes, 1, data.se)
    if data.correlation is not None:
        first, second = np.triu_indices(data.dimension, 1)
        filled["correlation"] = np.where(holes[:, first] | holes[:, second], 0, data.correlation)
    return data.replace(**filled)
