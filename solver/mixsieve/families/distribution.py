"""Distribution functions of rows under a family with a law, truncated if the model is."""

import numpy as np

from mixsieve.core.arrays import Floats
from mixsieve.core.validation import LARGEST
from mixsieve.data import Data
from mixsieve.families.parametric import Parametric
from mixsieve.kernels.law import IDENTITY
from mixsieve.kernels.wrapped import to_link

_BISECTIONS = 64


def chance_within(
    model: Parametric, rows: Data, atoms: Floats, lower: Floats, upper: Floats
) -> Floats:
    """(k, n) P(lower ≤ Y ≤ upper) for each conditioned row alone.

    `atoms` are (k, p), or (k, p, n) with one for each row.
    """
    least, most = model.window.ends if model.window else (-np.inf, np.inf)
    least = least if model.link is IDENTITY else max(least, 0)
    low, high = np.maximum(lower, least), np.minimum(upper, most)
    is_empty = np.ceil(low) > high if model.discrete else low >= high
    if rows.trials is not None:
        is_empty |= low > rows.trials
    # An empty interval is replaced by the whole line, whose probability needs no work.
    low, high = np.where(is_empty, -np.inf, low), np.where(is_empty, np.inf, high)
    units = model.units(rows.replace(lower=low, upper=high, event=None, unit=None))
    points = to_link(units, atoms if atoms.ndim == 3 else atoms[:, :, None])
    return np.where(is_empty, 0, np.exp(units.logs(points) + units.constants()))


def draw_wrapped(model: Parametric, rows: Data, atoms: Floats, rng: np.random.Generator) -> Floats:
    """(n, 1) a value for each conditioned row, from its atom (n, p)."""
    if model.window is None:
        eta = model.link.forward(atoms[:, 0]) + (0 if rows.offset is None else rows.offset)
        if rows.slope is not None:
            eta = eta + np.vecdot(atoms[:, 1:], rows.slope)
        return model.draw(model.link.inverse(eta)[:, None], rows, rng)
    # The window may hold next to nothing of a component, so its distribution function is inverted.
    # Doubles are ordered like their magnitudes' bits, which makes each bisection gain one bit.
    levels, start = rng.random(len(rows)), np.full(len(rows), -np.inf)
    low, high = (np.full(len(rows), side * np.float64(LARGEST).view(np.int64)) for side in (-1, 1))
    for _ in range(_BISECTIONS):
        middle = low // 2 + high // 2 + (low & high & 1)
        is_reached = chance_within(model, rows, atoms.T[None], start, _double(middle))[0] >= levels
        low, high = np.where(is_reached, low, middle), np.where(is_reached, middle, high)
    return _double(high)[:, None]


def _double(ranks: np.ndarray[tuple[int, ...], np.dtype[np.int64]]) -> Floats:
    return np.copysign(np.abs(ranks).view(np.float64), ranks)
