"""Looks for maxima of the gradient function in several dimensions, by climbing from many starts."""

import numpy as np
from scipy.spatial import KDTree

from mixsieve.core.arrays import Floats
from mixsieve.core.blocks import each, row_blocks
from mixsieve.core.budget import Budget
from mixsieve.kernels import Expansion, SmoothKernel, compiled
from mixsieve.kernels.space import SpaceKernel
from mixsieve.solvers.continuous.geometry import neighbours, principal_axes, reach, separations
from mixsieve.solvers.continuous.state import MixtureState
from mixsieve.solvers.proof import Peaks

# Climbers within this many kernel widths of a higher one are on the same hill.
SAME_HILL = 0.1
# A pass on a stand-in only finds the hills, and tells fewer apart.
ROUGH_HILL = 0.25
# A peak this near an atom, whose hill is at least this concave towards it, is that atom's.
OWN_HILL, FIRM = 0.4, 0.02
_MAX_HESSIAN_ENTRIES = 1 << 22
_WORTH_ROUGH_PASS = 1e6
_ROUGH_ACCURACY = 1e-7
_FLAT = 1e-3
MAX_CLIMB = 100
SPOT_CHECKS = 60
MAX_ROW_STARTS = 10_000
THOROUGH_EVALUATIONS = 10**8


def quick_search(current: MixtureState, attempt: int) -> Peaks:
    """A few steps from a few starts, which differ from one `attempt` to the next."""
    p = current.kernel.dimension
    rows = _row_starts(current, 30 + len(current) * p // 2, np.random.default_rng(attempt))
    return climb(current, np.vstack([rows, _beside_atoms(current, 1e-3)]), 2 + p // 2, 0.0)


def thorough_search(
    current: MixtureState, accuracy: float, budget: Budget, earlier: Peaks | None = None
) -> Peaks:
    """Climbs to the top from the rows, the atoms, and points between them.

    If an `earlier` search found only slight peaks, the landscape has barely changed since, and
    its peaks stand in for most of the rows.
    """
    rng, atoms = np.random.default_rng(budget.iterations), current.atoms
    count = int(np.clip(THOROUGH_EVALUATIONS // len(current.kernel), 300, MAX_ROW_STARTS))
    known, nearest = atoms[:0], 3
    if earlier is not None and earlier.height < 0.01 * current.n:
        known, nearest, count = earlier.points, 1, max(300, count // 10)
    rows = _row_starts(current, count, rng)
    between = (atoms[neighbours(atoms, nearest)] + atoms[:, None]).reshape(-1, atoms.shape[1]) / 2
    ends = rows[rng.integers(len(rows), size=(2, max(300, len(rows) // 8)))]
    chords = ends[0] + (ends[1] - ends[0]) * rng.random((ends.shape[1], 1))
    vital = known, atoms, _beside_atoms(current, 0.02)
    spread = _one_to_a_cell(current.kernel, np.vstack([rows, between, chords]))
    return climb(
        current, np.unique(np.vstack([*vital, spread]), axis=0), MAX_CLIMB, accuracy, budget
    )


def _one_to_a_cell(kernel: SmoothKernel, starts: Floats) -> Floats:
    """In few dimensions most starts crowd each other. A cell is half the narrowest kernel wide."""
    cells = starts
    if isinstance(kernel, SpaceKernel) and len(kernel) * len(starts) >= _WORTH_ROUGH_PASS:
        cells = np.round(2 * starts * np.sqrt(kernel.axis_precisions().max(axis=1)))
    return starts[np.unique(cells, axis=0, return_index=True)[1]]


def new_hills(current: MixtureState, points: Floats) -> Floats:
    """Without the points that an atom is about to reach, where a second would be its twin."""
    if not current.kernel.is_tuned or not len(points):
        return points
    nearest, here = KDTree(current.atoms).query(points)[1], current.expansion
    steps = points - current.atoms[nearest]
    squared, bend = (
        np.einsum("mp,mpq,mq->m", steps, matrix[nearest], steps)
        for matrix in (here.information, here.hessian)
    )
    is_own = (squared < OWN_HILL**2 * here.value[nearest]) & (-bend >= FIRM * squared)
    # If all are, polishing has failed to reach them.
    return points if is_own.all() else points[~is_own]


def spot_check(current: MixtureState) -> Peaks:
    """The gradient function at a few rows' own estimates."""
    points = _row_starts(current, SPOT_CHECKS, np.random.default_rng(0))
    return Peaks(points, current.dual.weighted_sum(points) - current.n)


def follow_up(current: MixtureState, seen: Peaks, accuracy: float) -> Peaks:
    """The peaks near the highest points that a proof has seen, with that proof's bound.

    Even a proof that holds may have passed a slight peak, which is one more atom of the optimum.
    """
    points = seen.points[np.argsort(-seen.values)]
    if seen.bound is not None:
        nearest = KDTree(current.atoms).query(points)[1]
        steps, here = points - current.atoms[nearest], current.expansion
        squared = np.einsum("mp,mpq,mq->m", steps, here.information[nearest], steps)
        points = points[squared > SAME_HILL**2 * here.value[nearest]]
    # One start for each small cell, the highest first.
    firsts = np.unique(np.round(points / (2 * SAME_HILL)), axis=0, return_index=True)[1]
    starts = points[np.sort(firsts)[: 30 + len(current)]]
    if not len(starts):
        return Peaks(starts, np.empty(0), seen.bound)
    return climb(current, starts, 10, accuracy)._replace(bound=seen.bound)


def climb(
    current: MixtureState,
    starts: Floats,
    max_steps: int,
    accuracy: float,
    budget: Budget | None = None,
) -> Peaks:
    """The distinct points reached from `starts` (m, p); a climber stops within `accuracy`."""
    most = max(2, _MAX_HESSIAN_ENTRIES // starts.shape[1] ** 2)
    if len(starts) > most:
        groups = np.array_split(starts, -(-len(starts) // most))
        found = [climb(current, some, max_steps, accuracy, budget) for some in groups]
        return Peaks(
            np.vstack([peaks.points for peaks in found]),
            np.hstack([peaks.values for peaks in found]),
        )
    coarse = current.dual.surrogate() if current.stand_in is current else current.stand_in.dual
    if len(starts) * len(coarse or current.dual) >= _WORTH_ROUGH_PASS:
        coarse = (coarse or current.dual).rough() or coarse
    if coarse is not None:
        rough_accuracy = max(accuracy, _ROUGH_ACCURACY * current.n)
        points, values = _ascend(coarse, starts, max_steps, rough_accuracy, budget, ROUGH_HILL)
        # The stand-in places the hills well, and their heights to a small part of n.
        starts = points[values >= min(values.max(), (1 - 1e-3) * current.n)]
        max_steps = max_steps // 10
    points, values = _ascend(current.dual, starts, max_steps, accuracy, budget)
    return Peaks(points, values - current.n)


def _row_starts(current: MixtureState, count: int, rng: np.random.Generator) -> Floats:
    """The own estimates of up to `count` rows."""
    estimates = current.kernel.estimates.T
    if count >= len(estimates):
        return estimates
    # A third come from where the fit is thinnest, since a missing atom leaves rows unexplained.
    third = count // 3
    thinnest = np.argpartition(current.density, 2 * third)[: 2 * third]
    anywhere = rng.choice(len(estimates), 2 * third, replace=False)
    return estimates[np.union1d(rng.choice(thinnest, third, replace=False), anywhere)]


def _beside_atoms(current: MixtureState, flatness: float) -> Floats:
    """A point to either side of each atom that is less concave than `flatness` along some axis."""
    axes, concavity = principal_axes(current.expansion, current.kernel.is_tuned)
    flat = concavity[:, 0] < flatness
    sideways = 0.5 * axes[flat, :, 0] * np.sqrt(current.expansion.value[flat])[:, None]
    return np.vstack([current.atoms[flat] + sideways, current.atoms[flat] - sideways])


def _ascend(
    dual: SmoothKernel,
    points: Floats,
    max_steps: int,
    accuracy: float,
    budget: Budget | None,
    same_hill: float = SAME_HILL,
) -> tuple[Floats, Floats]:
    """Damped Newton steps on log `weighted_sum`; at damping 1 they are nearly mean shift."""
    points = points.clip(dual.lower, dual.upper)
    if not max_steps:
        return points, dual.weighted_sum(points)
    here, find_steps = _expand(dual, points), _tuned_steps if dual.is_tuned else _steps
    damping, moving = np.full(len(points), 0.2), here.value > 0
    for _ in range(max_steps):
        active = np.flatnonzero(moving)
        if not len(active) or (budget is not None and budget.out_of_time):
            break
        steps, rise = find_steps(Expansion(*(part[active] for part in here)), damping[active])
        trials = (points[active] + steps).clip(dual.lower, dual.upper)
        there = _expand(dual, trials)
        higher = there.value > here.value[active]
        points[active[higher]] = trials[higher]
        for old, new in zip(here, there, strict=True):
            old[active[higher]] = new[higher]
        moving[active] = (rise > accuracy) & (damping[active] < 100)
        damping[active] = np.where(
            higher, damping[active] / 5, np.maximum(damping[active] * 8, 0.2)
        )
        others = neighbours(points, 6, reach(here, same_hill))
        rank = np.argsort(np.argsort(here.value))
        close = separations(points, others, here) < same_hill**2
        kept = ~(close & (rank[others] > rank[:, None])).any(axis=1)
        points, damping, moving = points[kept], damping[kept], moving[kept]
        here = Expansion(*(part[kept] for part in here))
    return points, here.value


def _steps(here: Expansion, damping: Floats) -> tuple[Floats, Floats]:
    """The steps (m, p), and how much higher each hill's top seems to be (m,)."""
    value, gradient, hessian, information = here
    log_hessian = hessian - gradient[:, :, None] * (gradient / value[:, None])[:, None, :]
    axes, concavity = principal_axes(Expansion(value, gradient, log_hessian, information))
    slope = (gradient[:, None] @ axes)[:, 0]
    steps = slope / (np.abs(concavity) + damping[:, None])
    rise = (slope**2 / np.maximum(concavity, 1e-4)).sum(axis=1) / 2
    return (axes @ steps[:, :, None])[:, :, 0], rise


def _tuned_steps(here: Expansion, damping: Floats) -> tuple[Floats, Floats]:
    """Like `_steps`, by Cholesky's factors. The rise allows for a hill as flat as `_FLAT`."""
    steps = np.empty(here.gradient.shape)
    arrays, ascent_steps = (
        [*map(compiled.plain, here), damping, steps],
        compiled.geometry.ascent_steps,
    )
    blocks = row_blocks(len(steps), here.hessian[0].size)
    list(each(lambda own: ascent_steps(*(array[own] for array in arrays)), blocks))
    return steps, np.vecdot(steps, here.gradient) / 2 * np.maximum(damping / _FLAT, 1)


def _expand(dual: SmoothKernel, points: Floats) -> Expansion:
    return dual.confined(points, dual.expansion(points))
