"""The density and the gradient function of a fit, and draws from it."""

from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from mixsieve.core.arrays import Floats, Indices
from mixsieve.core.blocks import each, row_blocks, total, working
from mixsieve.core.validation import finite_array, whole_number
from mixsieve.data import Data
from mixsieve.data.merging import distinct_rows, weighted_rows
from mixsieve.errors import bad_option
from mixsieve.families import Family
from mixsieve.posterior.shares import share_out
from mixsieve.problem.cell_checks import complete_rows

if TYPE_CHECKING:
    from mixsieve.results.fit import Fit


class Sample(NamedTuple):
    """Drawn `value`s (n, p), and the index (n,) of the `component` that gave each."""

    value: Floats
    component: Indices


def log_density(fit: "Fit", complete: Data, threads: int | None) -> Floats:
    def of_block(block: slice) -> Floats:
        rows = complete.take(block)
        return share_out(fit.model.kernel(rows), fit.mixing, len(rows)).log_density

    with working(threads, lambda: None):
        return np.concatenate(list(each(of_block, row_blocks(len(complete), fit.atoms.size))))


def gradient(fit: "Fit", complete: Data, points: ArrayLike, threads: int | None) -> Floats:
    """(m,) the gradient function of the `complete` rows, with the penalty if the family has one."""
    candidates = _candidates(fit, points)
    with working(threads, lambda: None):
        kernel = fit.model.kernel(distinct_rows(weighted_rows(complete)))
        log_mixture = kernel.log_mixture(kernel.to_working(fit.atoms), fit.masses)
        working_points = kernel.to_working(candidates)

        def of_block(rows: slice) -> Floats:
            ratios = kernel.take(rows).log_likelihood(working_points)
            ratios -= log_mixture[rows]
            return np.exp(ratios, out=ratios) @ kernel.weights[rows]

        return total(of_block, row_blocks(len(kernel), candidates.size)) - float(
            kernel.weights.sum()
        )


def sample(fit: "Fit", size: int, seed: int, roles: dict[str, ArrayLike | None]) -> Sample:
    rng = np.random.default_rng(whole_number("seed", seed, 0))
    component = rng.choice(fit.n_components, whole_number("size", size, 1), p=fit.masses)
    atoms = fit.atoms[component]
    # Values that are valid whatever the other roles say, so that only those can be refused.
    design = Data(np.zeros_like(atoms) if fit.model.discrete else atoms, names=None, **roles)
    with np.errstate(all="ignore"):
        if fit.model.finite_space(design) is None:
            complete_rows(design, fit.model, "refuse")
        return Sample(draw(fit.model, atoms, design, rng), component)


def draw(model: Family, atoms: Floats, design: Data, rng: np.random.Generator) -> Floats:
    """`Family.draw`, with a refusal where NumPy's generators give up."""
    try:
        return model.draw(atoms, design, rng)
    except ValueError as error:
        if type(error) is not ValueError:
            raise
        detail = "The expected counts are too large to draw. Give smaller exposures."
        raise bad_option("columns.exposure", detail, "range_too_wide") from None


def _candidates(fit: "Fit", points: ArrayLike) -> Floats:
    array, p = np.atleast_1d(finite_array("points", points, 2)), fit.atoms.shape[1]
    array = array.reshape(-1, 1) if p == 1 and array.ndim == 1 else np.atleast_2d(array)
    if array.shape[1] != p:
        raise bad_option("points", f"Give each point {p} coordinate(s), like the atoms.")
    check_in_space(fit, array, "points")
    return array


def check_in_space(fit: "Fit", atoms: Floats, field: str) -> None:
    """Refuse `atoms` (m, p) that the fit's family cannot have."""
    Family.check_atoms(fit.model, atoms, field)
    space = fit.model.finite_space(Data(np.zeros((1, len(fit.names)))))
    if space is not None and not np.isin(atoms, space).all():
        detail = f"{field} must each be a {fit.model.atom_name}, from 0 to {len(space) - 1}."
        raise bad_option(field, detail)
