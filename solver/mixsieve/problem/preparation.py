"""Everything that can be refused before a fit starts."""

from typing import NamedTuple

import numpy as np

from mixsieve.data import Data
from mixsieve.data.merging import distinct_rows, weighted_rows
from mixsieve.data.transforms import transformed
from mixsieve.data.units import unit_weights
from mixsieve.errors import Notice, bad_option
from mixsieve.families import Family
from mixsieve.families.effect_family import EffectFamily
from mixsieve.families.location import LocationFamily
from mixsieve.families.parametric import Parametric
from mixsieve.families.student_t import StudentT
from mixsieve.problem.cell_checks import complete_rows, dropped_rows
from mixsieve.problem.data_warnings import data_warnings
from mixsieve.problem.null_checks import check_null, null_warnings
from mixsieve.problem.option_table import Kind
from mixsieve.problem.options import Options
from mixsieve.problem.regression_checks import check_wrapped, with_default_nuisance
from mixsieve.problem.start import check_start
from mixsieve.problem.supports import Continuous

MAX_CONTINUOUS_COLUMNS = 100
MAX_DUAL_SYSTEM = 8000


class Prepared(NamedTuple):
    """Distinct `rows` with weight, and the `model` resolved as far as the rows alone allow."""

    rows: Data
    model: Family
    warnings: list[Notice]


def check(data: Data | None, model: Family, options: Options, kind: Kind = "fit") -> None:
    """Raise what `fit` or `path` would raise before solving. Without data, check the options."""
    if data is None:
        _check_combination(model, options, kind)
    else:
        with np.errstate(all="ignore"):
            prepare(data, model, options, kind)


def prepare(data: Data, model: Family, options: Options, kind: Kind) -> Prepared:
    _check_combination(model, options, kind)
    data, warnings = in_model_units(data, model, options), []
    if (complete := complete_rows(data, model, options.missing)) is not None:
        warnings.append(dropped_rows(data, model, ~complete))
        data = data.take(complete)
    data = weighted_rows(data)
    if model.space(data.names()).is_finite:
        _check_finite_space(model, options)
    elif data.dimension > MAX_CONTINUOUS_COLUMNS and (
        isinstance(options.support, Continuous) or _given(options, "refine", "components")
    ):
        detail = (
            f"Atoms can move in at most {MAX_CONTINUOUS_COLUMNS} dimensions, and there are "
            f"{data.dimension} value columns. Fit fewer, or take the data as the support."
        )
        raise bad_option("columns.value", detail, "too_many_columns")
    if isinstance(model, Parametric) and model.wraps(data):
        model = with_default_nuisance(data, model, kind)
        check_wrapped(data, model, options, kind)
    options.support.check(data, model)
    resolved = model.resolve(data)
    warnings += data_warnings(data, model)
    rows = distinct_rows(data)
    if isinstance(resolved, EffectFamily):
        check_null(rows, resolved, options.support)
        warnings += null_warnings(rows, resolved)
    if isinstance(resolved, LocationFamily):
        _check_learnable(rows, resolved, options, kind)
    if options.algorithm == "penalized_dual" and (points := options.support.size(rows, model)):
        check_dual_size(points, len(rows))
    if (start := options.warm_start) is not None:
        check_start(start, rows, resolved)
    return Prepared(rows, resolved, warnings)


def in_model_units(data: Data, model: Family | None, options: Options) -> Data:
    """After the `transform`, if there is one."""
    if options.transform is not None and not isinstance(model, LocationFamily | None):
        raise _unsupported("transform", "Only normal and t models take a transform. Remove it.")
    return transformed(data, options.transform)


def check_dual_size(atom_count: int, row_count: int) -> None:
    if min(atom_count, row_count) > MAX_DUAL_SYSTEM:
        raise bad_option(
            "algorithm",
            f"The penalized dual takes at most {MAX_DUAL_SYSTEM:,} distinct rows or at most "
            f"{MAX_DUAL_SYSTEM:,} points, and here are {row_count:,} and {atom_count:,}. "
            "Use the algorithm 'auto', or fewer points.",
        )


def _check_combination(model: Family, options: Options, kind: Kind) -> None:
    if not isinstance(model, Family):
        raise bad_option("model", "Give a family, such as mixsieve.Normal(sd=1).")
    if isinstance(model, StudentT):
        model.given_df()
    if options.missing == "keep":
        raise _unsupported("missing", 'Only the kind "cluster" can keep partial rows. Use "drop".')
    if len(options.sizes or ()) > 1:
        raise _unsupported("components", 'Give one number, or set kind to "cluster" to compare.')
    has_covariance = isinstance(model, LocationFamily)
    if kind == "path" and not has_covariance:
        raise _unsupported("kind", f"The family {model.name} has no delta. Use a plain fit.")
    if options.refine == "atoms_and_covariance" and not has_covariance:
        raise _unsupported("refine", f'The family {model.name} has no covariance. Use "atoms".')
    if options.bootstrap is not None and _given(options, "refine", "components"):
        detail = "The bootstrap is of the nonparametric fit. Remove it, or refine and components."
        raise _unsupported("bootstrap", detail)
    if (
        kind == "path"
        and isinstance(model, LocationFamily)
        and not isinstance(model.delta, str | None)
    ):
        raise _unsupported("model.delta", "A path varies delta. Remove it, or give deltas.")


def _check_learnable(rows: Data, model: LocationFamily, options: Options, kind: Kind) -> None:
    pooled = model.covariance == "pooled"
    if rows.se is not None and (pooled or options.refine == "atoms_and_covariance"):
        raise _unsupported(
            "model.covariance" if pooled else "refine",
            "Beside the rows' own errors, an estimated covariance shrinks to nothing. Name another "
            "covariance, and let delta be chosen by cross-validation.",
        )
    if len(unit_weights(rows)) == 1 and (options.deltas is None or rows.unit is not None):
        alike = "are equal" if rows.unit is None else "are of one unit"
        detail = f"All rows {alike}, so they say nothing of the kernel's width."
        if kind == "path":
            raise bad_option("deltas", f"{detail} Give deltas.", "too_few_rows")
        if not model.is_resolved(rows):
            raise bad_option("model.sd", f"{detail} Give sd.", "too_few_rows")


def _check_finite_space(model: Family, options: Options) -> None:
    if not isinstance(options.support, Continuous):
        raise _unsupported("support", f"The atoms of {model.name} are its columns. Remove support.")
    for name in _given(options, "refine", "components"):
        raise _unsupported(name, f"The atoms of {model.name} cannot move. Remove {name}.")


def _given(options: Options, *names: str) -> list[str]:
    return [name for name in names if getattr(options, name) not in (None, "none")]


def _unsupported(field: str, detail: str) -> Exception:
    return bad_option(field, detail, "unsupported_combination")
