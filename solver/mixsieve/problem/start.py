"""A user's warm start. It may be poor, since the solvers mend that, but it must be a mixture."""

from collections.abc import Mapping
from typing import Any

from mixsieve.core.mixing import Mixing
from mixsieve.core.validation import finite_array
from mixsieve.data import Data
from mixsieve.data.design import design_of
from mixsieve.errors import bad_option
from mixsieve.families import Family
from mixsieve.families.parametric import Parametric


def read_start(start: Any) -> Mixing:
    """From a fit, a saved result or job, or a mapping of `atoms` and `masses`."""
    if isinstance(start, Mapping):
        start = start["result"] if isinstance(start.get("result"), Mapping) else start
        atoms, masses = start.get("atoms"), start.get("masses")
    else:
        atoms, masses = getattr(start, "atoms", None), getattr(start, "masses", None)
    if atoms is None or masses is None:
        raise bad_option("start", "Give a single fit as the start, or its `atoms` and `masses`.")
    atoms, masses = finite_array("start.atoms", atoms, 2), finite_array("start.masses", masses, 1)
    if atoms.ndim == 0 or masses.shape != atoms.shape[:1] or masses.min() < 0 or not masses.any():
        raise bad_option("start.masses", "Give a mass for each atom: none negative, and not all 0.")
    masses = masses / masses.max()
    kept = masses / masses.sum() > 0
    return Mixing(atoms.reshape(len(masses), -1)[kept], masses[kept] / masses.sum()).sorted()


def takes_start(rows: Data, model: Family) -> bool:
    return not (
        isinstance(model, Parametric) and (model.estimates_nuisance or design_of(rows).fixed)
    )


def check_start(start: Mixing, rows: Data, model: Family) -> None:
    if not takes_start(rows, model):
        detail = "A fit that estimates coefficients or a nuisance parameter takes no `start`."
        raise bad_option("start", detail, "unsupported_combination")
    model.space_of(rows).check(start.atoms, "start.atoms")
