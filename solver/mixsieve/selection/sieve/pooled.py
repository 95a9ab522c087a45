"""The within-component covariance, learnt by Algorithm 1."""

import math
from collections.abc import Iterator

import numpy as np

from mixsieve.core.arrays import Floats
from mixsieve.data import Data
from mixsieve.data.spread import robust_spread, weighted_covariance
from mixsieve.kernels.profiles import Profile
from mixsieve.selection.sieve.sketch import Sketcher, is_tuned
from mixsieve.solvers.local.tied import Tied, TiedEM, merged

MAX_COMPONENTS = 48
CYCLES = 2
FINAL_CYCLES = 5
# In robust spreads. A row this far out is a component of its own; further out, it would leave
# the others' covariance no digits.
FARTHEST = 1e6


def pooled_covariance(rows: Data, profile: Profile, steps: Floats) -> Floats:
    """The common covariance of the mixture that BIC prefers, for rows rounded to `steps` (p,).

    With all of Step 1's atoms, Step 2 would explain the spread within groups by atoms and leave
    the covariance to noise. So the atoms are merged stage by stage, and the best stage is kept.
    """
    centre, spread = robust_spread(rows, steps)
    rows = rows.replace(value=((rows.value - centre) / spread).clip(-FARTHEST, FARTHEST))
    # Rounding spreads each value over a step, which no component can be narrower than.
    ridge = np.maximum((steps / spread) ** 2 / 12, 1e-8)
    em = TiedEM(rows.value, rows.frequencies, profile, ridge, is_tuned(rows, profile))
    # Whitening hides groups among many columns, and not whitening hides them in correlated ones.
    whole = _definite(weighted_covariance(rows) + np.diag(ridge))
    shapes = [whole, np.eye(rows.dimension)] if rows.dimension > 1 else [np.eye(1) / 10]
    stages = [stage for shape in shapes for stage in _stages(em, _start(rows, profile, shape))]
    _, best = min(stages, key=lambda stage: stage[0])
    for _ in range(FINAL_CYCLES):
        _, best = em.cycle(best)
    covariance: Floats = _definite(best.covariance) * np.outer(spread, spread)
    # A column that is constant within components must not hold up delta for all the others.
    np.fill_diagonal(covariance, np.maximum(covariance.diagonal(), steps**2))
    return covariance


def _start(rows: Data, profile: Profile, shape: Floats) -> Tied:
    p = rows.dimension
    delta = min(1.0, p / 8)
    state = Tied.of(
        *Sketcher(rows, profile, shape).sketch(delta, 3 * MAX_COMPONENTS), delta * shape
    )
    return merged(state, max(1, min(MAX_COMPONENTS, len(rows) // (p + 2))))


def _stages(em: TiedEM, state: Tied) -> Iterator[tuple[float, Tied]]:
    """Mixtures with ever fewer components, each with half its BIC."""
    cost = (len(state.root) + 1) * math.log(max(em.n, 2.0)) / 2
    while True:
        for _ in range(CYCLES):
            _, state = em.cycle(state)
        loglik, state = em.step(state)
        count = len(state.masses)
        yield cost * count - loglik, state
        if count == 1:
            return
        state = merged(state, min(count - 1, round(0.75 * count)))


def _definite(covariance: Floats) -> Floats:
    return covariance + np.diag(1e-8 * covariance.diagonal())
