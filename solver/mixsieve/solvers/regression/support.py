"""Finds the atoms that a position lacks. It is quick, and proves nothing."""

import numpy as np

from mixsieve.core.arrays import LOG_FLOOR, Floats
from mixsieve.core.budget import Budget
from mixsieve.core.mixing import Mixing
from mixsieve.kernels.wrapped import from_link, to_link
from mixsieve.problem.options import Options
from mixsieve.solvers.nonparametric import solve
from mixsieve.solvers.regression.position import Position, step_masses
from mixsieve.solvers.regression.surface import Slice

# Candidates on a line: as many as this many evaluations of a row allow, within these numbers.
_EVALUATIONS, _FEWEST, _MOST = 1e6, 64, 600
# In kernel widths beyond the outermost estimate, since censored units pull atoms far out.
_BEYOND = np.array([0.7, 1.4, 2.2, 3.2, 4.5, 7, 12, 25])
_MAX_ROUNDS = 15
_MAX_SOLVER_STEPS = 300


def first_position(held: Slice, budget: Budget) -> Position:
    """Nearly the best mixing distribution on this slice."""
    estimates = held.guess()[0]
    limit = held.surface.model.link.limit
    single = Position(held, np.median(estimates, axis=1)[None].clip(-limit, limit), np.ones(1))
    return with_missing_atoms(single, 0.1, budget) or single


def with_missing_atoms(here: Position, threshold: float, budget: Budget) -> Position | None:
    """None unless the gradient function exceeds the `threshold` somewhere."""
    if here.atoms.shape[1] == 1:
        return _on_line(here, threshold)
    surface = here.held.surface
    start = Mixing(from_link(surface.units, here.atoms), here.masses)
    rows, model = surface.rows_at(here.shared), surface.model_at(here.shared)
    options, steps = Options(tolerance=2 * threshold), budget.branch(_MAX_SOLVER_STEPS)
    mixing = solve(rows, model, options, steps, start, certify=False).mixing
    there = Position(here.held, to_link(surface.units, mixing.atoms), mixing.masses)
    return there if there.loglik > here.loglik + threshold / 10 else None


def _on_line(here: Position, threshold: float) -> Position | None:
    weights, n, points = here.weights, here.held.surface.n, _candidates(here.held)
    logs = np.vstack([here.held.logs(points[:, None]), here.logs])
    likelihoods = logs - logs.max(axis=0)
    np.exp(np.maximum(likelihoods, LOG_FLOOR, out=likelihoods), out=likelihoods)
    masses = np.append(np.zeros(len(points)), here.masses)
    # At the optimum gᵢ ≥ nᵢ/n. Newton's steps would take long to feed a unit far below that.
    if (starved := (masses @ likelihoods) * (30 * n) < weights).any():
        masses += np.bincount(
            likelihoods[:, starved].argmax(axis=0), weights[starved] / n, len(logs)
        )
        masses /= masses.sum()
    for done in range(_MAX_ROUNDS):
        heights = likelihoods[: len(points)] @ (weights / (masses @ likelihoods)) - n
        if not heights.max() > threshold:
            if not done and not starved.any():
                return None
            break
        padded = np.pad(heights, 1, constant_values=-np.inf)
        is_active = masses > 0
        is_active[: len(points)] |= (heights > threshold) & (
            heights >= np.maximum(padded[:-2], padded[2:])
        )
        masses[is_active] = step_masses(likelihoods[is_active], weights, masses[is_active])
    atoms = np.vstack([points[:, None], here.atoms])
    return Position(here.held, atoms[masses > 0], masses[masses > 0], logs[masses > 0])


def _candidates(held: Slice) -> Floats:
    """(c,) in order: around each unit's estimate, at about half its width."""
    estimates, information = held.guess()
    estimates, widths = estimates[0], information[0, 0] ** -0.5
    most = np.clip(_EVALUATIONS / held.surface.units.row_count, _FEWEST, _MOST)
    # Measured from the median in typical widths, they follow any change of units.
    centre, unit = np.median(estimates), np.median(widths)
    cells = np.exp2(np.round(np.log2(widths / unit))) / 2
    while True:
        # The complex numbers are pairs of a cell's size and its index.
        pairs = np.unique(cells + 1j * np.round((estimates - centre) / (unit * cells)))
        inner = np.unique((pairs.imag[:, None] + np.arange(-2, 3)) * pairs.real[:, None])
        if len(inner) + 2 * len(_BEYOND) <= most:
            break
        cells = np.maximum(cells, 2 * cells.min())
    below = inner[0] - _BEYOND[::-1] * max(widths[estimates.argmin()] / unit, cells.min())
    above = inner[-1] + _BEYOND * max(widths[estimates.argmax()] / unit, cells.min())
    limit = held.surface.model.link.limit
    points: Floats = (centre + unit * np.concatenate([below, inner, above])).clip(-limit, limit)
    return points
