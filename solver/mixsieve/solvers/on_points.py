"""Fits the masses of given points: a grid, the data, a list, or a likelihood matrix's columns."""

import math

import numpy as np
from scipy.spatial import KDTree

from mixsieve.core.arrays import LOG_FLOOR, Floats
from mixsieve.core.blocks import each
from mixsieve.core.budget import Budget
from mixsieve.core.mixing import Mixing
from mixsieve.data import Data
from mixsieve.errors import Notice
from mixsieve.kernels import Kernel
from mixsieve.kernels.matrix import MatrixKernel
from mixsieve.problem.options import Options
from mixsieve.solvers.masses import solve_masses
from mixsieve.solvers.masses.computed import likelihoods_of
from mixsieve.solvers.masses.given import GivenLikelihoods
from mixsieve.solvers.masses.likelihoods import LikelihoodMatrix
from mixsieve.solvers.masses.problem import Problem
from mixsieve.solvers.masses.strata import stratify
from mixsieve.solvers.proof.rounding import rounding_allowance
from mixsieve.solvers.solution import Solution

# With fewer rows than this, a first fit on a part of them does not pay.
MANY_ROWS = 20_000
MAX_REHEARSAL_STEPS = 50
# EM can leave mass on every point. Newton steps from so many atoms cost more than a fresh start.
MAX_SPARSE_ATOMS = 1000
# A user's matrix is used unscaled if each row's largest cell is within exp(± this).
MAX_LOG_PEAK = 200.0
# A normal row this far below its peak log-likelihood is five standard deviations from the support.
MISSED = -12.5
# Rows further than this below their peak would swell the allowance for rounding.
REMOTE = 1e4
# The gap is raised by this share of n, to cover rounding in the sums over rows.
ROUNDING = 2e-15


def solve_on_points(
    rows: Data,
    kernel: Kernel,
    points: Floats,
    options: Options,
    budget: Budget,
    start: Mixing | None = None,
) -> Solution:
    """The best masses on `points` (m, p). `rows` are the kernel's, and serve to name them.

    Each mass of `start` begins at the point nearest to its atom.
    """
    atoms = kernel.to_working(points)
    likelihoods = _likelihoods(kernel, atoms)
    _refuse_unexplained(rows, likelihoods.log_scales)
    shortfalls = likelihoods.log_scales - kernel.log_peak
    warnings = _missed_rows(rows, shortfalls)
    steps, n = budget.iterations, float(kernel.weights.sum())
    depth = _contested_depth(kernel, atoms, shortfalls)
    margin = ROUNDING * n + 1.001 * _rounding(kernel, n + options.tolerance, depth)
    tolerance = max(options.tolerance - margin, options.tolerance / 2)
    masses, is_newton = None, options.algorithm in ("auto", "newton")
    if start is not None and not (is_newton and len(start.masses) > MAX_SPARSE_ATOMS):
        nearest = KDTree(atoms).query(kernel.to_working(start.atoms))[1]
        masses = np.bincount(nearest, start.masses, len(atoms)).astype(float)
    elif is_newton and (few := _stand_in(kernel, atoms, likelihoods, options.tolerance / 10)):
        branch = budget.branch(MAX_REHEARSAL_STEPS)
        masses = solve_masses(
            few.likelihoods, few.weights, tolerance=few.tolerance, budget=branch
        ).masses
    is_dual = options.algorithm == "penalized_dual"

    def observe(masses: Floats) -> None:
        budget.position = lambda: Mixing(points[masses > 0], masses[masses > 0])

    solved = solve_masses(
        likelihoods,
        np.ascontiguousarray(kernel.weights),
        algorithm=options.algorithm,
        tolerance=tolerance,
        budget=budget,
        start=masses,
        observe=observe,
        stand_in=_stand_in(kernel, atoms, likelihoods, tolerance) if is_dual else None,
    )
    if budget.iterations == steps:
        # Finding the start was the only step, and a trace is never empty.
        budget.step(solved.loglik, solved.gap)
    kept = solved.masses.nonzero()[0]
    mixing = Mixing(points[kept], solved.masses[kept])
    gap = solved.gap + ROUNDING * n
    solution = Solution(mixing, solved.loglik, gap, "support", solved.algorithm, warnings=warnings)
    return solution.allowing_for(_rounding(kernel, n + gap, depth))


def _rounding(kernel: Kernel, level: float, depth: float) -> float:
    """Where no sum over the rows exceeds `level`, and no row's best point is below −`depth`."""
    # At a row's best point, its own term nᵢ fᵢ/gᵢ alone is at most the level.
    row_depth = depth + math.log(level / kernel.weights.min())
    return rounding_allowance(kernel, level, row_depth, depth + math.log(len(kernel)))


def _contested_depth(kernel: Kernel, atoms: Floats, shortfalls: Floats) -> float:
    """The largest shortfall of a row, less those of remote rows that one point has to itself.

    Such a row's likelihood cancels between its term and its density, with all its rounding.
    """
    deepest = -float(shortfalls.min())
    if deepest < REMOTE:
        return deepest
    if len(atoms) == 1:
        return 0.0

    def of_block(part: Kernel) -> float:
        second, best = np.partition(part.log_likelihood(atoms), -2, axis=0)[-2:]
        contested = best - second < -LOG_FLOOR + 2 * kernel.rounding(deepest)
        return -float(best.min(where=contested, initial=-REMOTE))

    return max(each(of_block, kernel.take(shortfalls <= -REMOTE).blocks(len(atoms))))


def _likelihoods(kernel: Kernel, atoms: Floats) -> LikelihoodMatrix:
    if (
        isinstance(kernel, MatrixKernel)
        and not kernel.logs
        and len(kernel) >= MANY_ROWS
        and len(atoms) == len(kernel.cells)
        and kernel.cells.flags.forc
        and np.abs(kernel.log_peak).max() < MAX_LOG_PEAK
    ):
        columns = atoms[:, 0].astype(np.intp)
        return GivenLikelihoods(kernel.cells.T, columns, kernel.largest, kernel.log_peak)
    return likelihoods_of(kernel, atoms)


def _refuse_unexplained(rows: Data, log_scales: Floats) -> None:
    if log_scales[log_scales.argmin()] > -np.inf:
        return
    # A penalty's row comes last, and `check_support` has seen to it that some point explains it.
    unexplained = ~(log_scales[: len(rows)] > -np.inf)
    remedy = "Add points that can explain such rows, or use the continuous support."
    rows.refuse("value", unexplained, "zero_likelihood", "no support point can give {}", remedy)


def _missed_rows(rows: Data, shortfalls: Floats) -> tuple[Notice, ...]:
    """`shortfalls` (d,) is each row's log-likelihood at its best point, less that at its peak."""
    if shortfalls.min() >= MISSED:
        return ()
    missed = np.flatnonzero(shortfalls < MISSED)
    message = (
        f"{len(missed):,} distinct row(s), such as row {rows.row_numbers[missed].min()}, lie far "
        "from every support point. Widen or refine the support, or use the continuous one."
    )
    return (Notice("support_misses_data", message),)


def _stand_in(
    kernel: Kernel, atoms: Floats, likelihoods: LikelihoodMatrix, tolerance: float
) -> Problem | None:
    """The problem of far fewer rows that stand for all, if there are many rows."""
    smaller = kernel.surrogate()
    if smaller is None:
        if len(kernel) < MANY_ROWS:
            return None
        rows, weights = stratify(likelihoods, kernel.weights)
        smaller = kernel.take(rows).reweighted(weights)
    stand_in = likelihoods_of(smaller, atoms)
    if not np.isfinite(stand_in.log_scales).all():
        return None
    return Problem(stand_in, smaller.weights, tolerance)
