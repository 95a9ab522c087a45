"""The density of a fit, and draws from it."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from mixsieve.core.arrays import Floats, Indices
from mixsieve.core.blocks import each, neighbourly_blocks, row_blocks, working
from mixsieve.core.mixing import Mixing
from mixsieve.core.validation import whole_number
from mixsieve.data import Data
from mixsieve.data.units import grouping, unit_blocks
from mixsieve.errors import bad_option
from mixsieve.families import Family
from mixsieve.families.distribution import draw_wrapped
from mixsieve.families.parametric import Parametric
from mixsieve.kernels import MANY_ATOMS, Kernel
from mixsieve.kernels.expectation import Shares, Step, expectation_step
from mixsieve.posterior.mixture import Mixture
from mixsieve.problem.cell_checks import complete_rows

# Setting up a block of rows costs more than leaving the fastest caches does.
_LONGER_BLOCKS, _WIDE = 8, 2048


class Sample(NamedTuple):
    """Drawn `value`s (n, p), and the index (n,) of the `component` that gave each."""

    value: Floats
    component: Indices


def log_density(fit: Mixture, complete: Data, threads: int | None) -> Floats:
    logs = np.empty(len(complete))

    def fill(block: slice | Indices) -> None:
        kernel = row_kernel(fit.model, fit.conditioned(complete.take(block)))
        logs[block] = shares_of(kernel, fit.mixing)[1].log_density

    with working(threads, lambda: None):
        list(each(fill, scoring_blocks(fit, complete, fit.atoms.size)))
    return logs


def scoring_blocks(fit: Mixture, rows: Data, width: int) -> Sequence[slice | Indices]:
    """Blocks for work that takes `width` numbers a row. Of many atoms, each block reaches few."""
    if rows.unit is not None:
        return unit_blocks(rows, row_blocks(len(rows), width)[0].stop)
    if width < MANY_ATOMS * fit.space.dimension or fit.space.is_finite or fit.model.wraps(rows):
        return row_blocks(len(rows), width // _LONGER_BLOCKS if width < _WIDE else width)
    return neighbourly_blocks(fit.model.estimates(rows), width)


def row_kernel(model: Family, rows: Data) -> Kernel:
    """With one entry for each conditioned row, which is its unit's."""
    kernel = model.kernel(rows)
    return kernel if rows.unit is None else _ByRow(kernel, grouping(rows).of_row)


class _ByRow(Kernel):
    row_arrays = ("of_row",)

    def __init__(self, units: Kernel, of_row: Indices) -> None:
        self.units, self.of_row = units, of_row
        self.weights, self.log_peak = units.weights[of_row], units.log_peak[of_row]

    def to_working(self, atoms: Floats) -> Floats:
        return self.units.to_working(atoms)

    def log_likelihood(self, atoms: Floats) -> Floats:
        return self.units.log_likelihood(atoms)[:, self.of_row]


def shares_of(
    kernel: Kernel, mixing: Mixing, step: Step = expectation_step
) -> tuple[Indices, Shares]:
    """`Kernel.nearby_shares` in the user's units, with all constants."""
    near, shares = kernel.nearby_shares(kernel.to_working(mixing.atoms), mixing.masses, step)
    return near, Shares(shares.of_atoms, shares.log_density + kernel.log_peak)


def sample(fit: Mixture, size: int, seed: int, roles: dict[str, ArrayLike | None]) -> Sample:
    rng = np.random.default_rng(whole_number("seed", seed, 0))
    component = rng.choice(fit.n_components, whole_number("size", size, 1), p=fit.masses)
    atoms = fit.atoms[component]
    # Values that are valid whatever the other roles say, so that only those can be refused.
    values = atoms[:, : len(fit.names)]
    given: dict[str, Any] = roles
    design = Data(np.zeros_like(values) if fit.model.discrete else values, **given)
    with np.errstate(all="ignore"):
        model = fit.model
        if isinstance(model, Parametric) and (
            model.wraps(design) or fit.coefficients or fit.slopes
        ):
            complete_rows(design, replace(model, truncation=None), "refuse")
            first, of_row = grouping(design)
            component = component[first][of_row]
            drawn = draw_wrapped(model, fit.conditioned(design), fit.atoms[component], rng)
            return Sample(drawn, component)
        if not fit.space.is_finite:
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
