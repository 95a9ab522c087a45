"""Checks the user's roles and cells against a family, and finds the complete rows."""

import numpy as np

from mixsieve.core.arrays import Mask
from mixsieve.data.rows import Data, cell_error
from mixsieve.errors import Notice, bad_option
from mixsieve.families import Family


def complete_rows(data: Data, model: Family, missing: str) -> Mask | None:
    """Check every cell. Returns (n,) which rows have no missing cell, or None if all."""
    _check_roles(data, model)
    # A sum finds NaN without a temporary the size of the data.
    holes = {role: np.isnan(cells) for role, cells in data.roles() if np.isnan(cells.sum())}
    if missing == "drop" and (blank := model.blank_rows(data)) is not None:
        holes["se"] = holes.get("se", False) | blank[:, None]
    if not any(hole.any() for hole in holes.values()):
        _check_cells(data, model)
        return None
    incomplete = np.any([hole.any(axis=1) for hole in holes.values()], axis=0)
    if missing == "refuse" or incomplete.all():
        faults = [
            fault
            for role, hole in holes.items()
            for fault in data.faults(role, hole, "the value is missing")
        ]
        remedy = 'Fill in the cells, or set missing to "drop" to leave such rows out.'
        if incomplete.all():
            remedy = "No row is complete. Fill in the cells, or choose other columns."
        faults.sort(key=lambda fault: fault.row or 0)
        raise cell_error("missing_values", faults, int(incomplete.sum()), remedy)
    _check_cells(data.take(~incomplete), model)
    complete: Mask = ~incomplete
    return complete


def dropped_rows(data: Data, model: Family, is_dropped: Mask) -> Notice:
    blank, rows = model.blank_rows(data), data.row_numbers[is_dropped]
    cause = "a missing cell"
    if blank is not None and blank.any():
        cause += f" or ({blank.sum():,} of them) 0 for both value and standard error"
    message = f"{len(rows):,} row(s) with {cause} were left out; the first is row {rows[0]}."
    return Notice("rows_dropped", message)


def _check_roles(data: Data, model: Family) -> None:
    present = {role for role, _ in data.roles()}
    for role in sorted(present - {"value", "weight", *model.roles}):
        detail = f"The family {model.name} has no role {role}. Remove it, or change the family."
        raise bad_option(f"columns.{role}", detail, "unsupported_role")
    for role in sorted(set(model.required_roles) - present):
        detail = f"The family {model.name} needs the role {role}. Name the column that holds it."
        raise bad_option(f"columns.{role}", detail, "missing_role")
    if any(data.levels()) and not model.text_values:
        detail = f"The family {model.name} fits numbers, and these values are text."
        raise bad_option("columns.value", detail, "not_numeric")
    if data.dimension > 1 and not model.multivariate:
        detail = (
            f"The family {model.name} fits one value column, not {data.dimension} "
            f"({', '.join(data.names()[:10])}). Choose one."
        )
        raise bad_option("columns.value", detail, "bad_shape")


def _check_cells(data: Data, model: Family) -> None:
    if data.weight is not None:
        bad = ~((data.weight >= 0) & (data.weight < np.inf))
        remedy = "Weights are frequencies: finite and at least 0."
        data.refuse("weight", bad, "invalid_weight", "the weight is {}", remedy)
    model.check(data)
