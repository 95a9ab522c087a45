"""The one EM for finite mixtures, sped up by Varadhan and Roland's squared extrapolation."""

import math
from typing import NamedTuple

from mixsieve.core.blocks import heed_cancellation
from mixsieve.core.budget import Budget
from mixsieve.data import Data
from mixsieve.solvers.finite.model import ComponentModel, DegenerateError, FiniteMixture, Step

# Plain steps at the start of a climb, where the path bends too much to be extrapolated.
_PLAIN_STEPS = 3


class Ascent(NamedTuple):
    """A mixture with its own `loglik` and `doubt`; `gain` is what its last step changed."""

    mixture: FiniteMixture
    loglik: float
    doubt: float
    gain: float
    following: FiniteMixture


def begin(model: ComponentModel, rows: Data, mixture: FiniteMixture) -> Ascent:
    """The start of a climb."""
    loglik, doubt, following = _checked(model.step(rows, mixture))
    return Ascent(mixture, loglik, doubt, math.inf, following)


def climb(
    model: ComponentModel, rows: Data, ascent: Ascent, tolerance: float, steps: int, budget: Budget
) -> Ascent:
    """Go on until a step changes the log-likelihood by at most `tolerance`, or for about `steps`.

    Raises:
        DegenerateError: a component emptied or collapsed.
    """
    taken, longest = 0, 4.0
    while taken < steps and ascent.gain > tolerance and not budget.out_of_time:
        heed_cancellation()
        before, ascent = ascent, _advanced(model, rows, ascent)
        taken += 1
        if taken < _PLAIN_STEPS or taken + 2 > steps or ascent.gain <= tolerance:
            continue
        path = before.mixture, ascent.mixture, ascent.following
        length = min(_step_length(model, *path), longest)
        if length > 1.2:
            taken += 2
            landed = _landing(model, rows, _extrapolated(*path, length))
            # A regularised step need not raise the plain likelihood, so a slight fall is allowed.
            falling = ascent.loglik < before.loglik
            least = ascent.loglik - 2 * length * ascent.gain if falling else ascent.loglik
            if landed is not None and landed.loglik >= least:
                ascent, longest = landed, max(longest, 2 * length)
            else:
                longest = max(2.0, length / 2)
    return ascent


def _advanced(model: ComponentModel, rows: Data, ascent: Ascent) -> Ascent:
    loglik, doubt, following = _checked(model.step(rows, ascent.following))
    return Ascent(ascent.following, loglik, doubt, abs(loglik - ascent.loglik), following)


def _checked(step: Step) -> Step:
    if not math.isfinite(step.loglik):
        raise DegenerateError("the likelihood is not finite")
    return step


def _step_length(
    model: ComponentModel, start: FiniteMixture, middle: FiniteMixture, end: FiniteMixture
) -> float:
    centre = model.coordinates(middle)
    move = centre - model.coordinates(start)
    bend = model.coordinates(end) - centre - move
    return math.sqrt(float(move @ move) / max(float(bend @ bend), 1e-300))


def _extrapolated(
    start: FiniteMixture, middle: FiniteMixture, end: FiniteMixture, length: float
) -> FiniteMixture:
    a, c = (1 - length) ** 2, length**2
    parts = zip(start, middle, end, strict=True)
    return FiniteMixture(*(y + a * (x - y) + c * (z - y) for x, y, z in parts))


def _landing(model: ComponentModel, rows: Data, guess: FiniteMixture) -> Ascent | None:
    """One step on from a guess, which may lie outside the model; None if it is no mixture."""
    if not guess.masses.min() > 0:
        return None
    try:
        return begin(model, rows, _checked(model.step(rows, guess)).following)
    except DegenerateError:
        return None
