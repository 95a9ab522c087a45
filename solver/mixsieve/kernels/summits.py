"""Where each unit's likelihood is highest."""

import numpy as np
from scipy.special import ndtri

from mixsieve.core.arrays import Floats
from mixsieve.core.blocks import heed_cancellation
from mixsieve.kernels.units import Units

# A summit is this close to the unit's supremum, in log-likelihood.
SHORTFALL = 1e-13
_MAX_STEPS = 400
_MAX_STEPS_IN_SPACE = 60


def summits_on_line(units: Units) -> Floats:
    """(d,) for units with a single peak.

    Those that only rise share one far point, beyond all others, at which they have all but
    reached their limit. So do those that only fall.
    """
    limit = units.law.link.limit
    estimates, information = units.guess()
    places, widths = estimates[0].clip(-limit, limit), information[0, 0] ** -0.5
    rises, falls = units.directions()
    if (peaked := ~(rises | falls)).any():
        own = units if peaked.all() else units.take(peaked)
        places[peaked] = _peaks(own, places[peaked], widths[peaked])
    for side, one_sided in ((1, rises & ~falls), (-1, falls & ~rises)):
        if one_sided.any():
            start = (side * places[one_sided | peaked]).max()
            step = float(np.median(widths[one_sided]))
            places[one_sided] = side * _far_end(units.take(one_sided), side, start, step)
    return np.asarray(places)


def _far_end(units: Units, side: int, start: float, step: float) -> float:
    limit = units.law.link.limit
    while start + step < limit:
        logs = units.logs(np.full((1, 1, 1), side * (start + step)))[0] + units.constants()
        if logs.min() >= -SHORTFALL:
            return start + step
        if (short := logs < -SHORTFALL).mean() < 0.5:
            units = units.take(short)
        step *= 1.5
    return limit


def _peaks(units: Units, places: Floats, reach: Floats) -> Floats:
    """Newton's method on the slope. Steps grow until they bracket its root."""
    limit, found = units.law.link.limit, places.copy()
    active, reach = np.arange(len(places)), 2 * reach
    low, high, previous = np.full((3, len(places)), [[-np.inf], [np.inf], [np.inf]])
    for _ in range(_MAX_STEPS):
        heed_cancellation()
        jet = units.jet(places[None, None])
        slope, bend = jet.first[0, 0], -jet.second[0, 0, 0]
        low, high = np.where(slope > 0, places, low), np.where(slope < 0, places, high)
        newton = np.where(bend > 0, np.abs(slope) / bend, np.inf)
        is_level = (slope == 0) | (np.abs(slope) * newton < SHORTFALL / 20)
        # Down an exponential wall, Newton's steps are all of one length.
        is_slow = ~(newton < 0.7 * previous)
        trials = places + np.sign(slope) * np.where(is_slow, reach, np.minimum(newton, reach))
        is_bracketed = np.isfinite(high - low)
        is_inside = (trials > low) & (trials < high) & ~is_slow
        trials = np.where(is_bracketed & ~is_inside, low / 2 + high / 2, trials).clip(-limit, limit)
        moving = ~is_level & (trials > low) & (trials < high) & (trials != places)
        found[active] = places
        if not moving.any():
            break
        previous, places, reach = np.minimum(newton, np.abs(trials - places)), trials, 2 * reach
        if not moving.all():
            units, active = units.take(moving), active[moving]
            places, low, high, previous, reach = np.array([places, low, high, previous, reach])[
                :, moving
            ]
    return found


def summits_in_space(units: Units) -> Floats:
    """(p, d) high points, by damped Newton steps. No proof rests on how near the top they are."""
    limit = units.law.link.limit
    places, information = units.guess()
    places = _scattered(places, information)
    places[0] = places[0].clip(-limit, limit)
    scale = np.einsum("ppd->dp", information) ** -0.5
    scales = scale[:, None] * scale[:, :, None]
    damping = np.full(units.count, 1e-3)
    for _ in range(_MAX_STEPS_IN_SPACE):
        heed_cancellation()
        logs, first, second = (each[0] for each in units.jet(places[None]))
        system = np.nan_to_num(information * damping - second).T
        inverse = np.linalg.pinv(system * scales) * scales
        steps = (inverse @ np.nan_to_num(first).T[:, :, None])[:, :, 0].T
        trials = places + steps
        trials[0] = trials[0].clip(-limit, limit)
        gains = units.logs(trials[None])[0] - logs
        places = np.where(gains > 0, trials, places)
        damping = np.where(gains > 0, damping / 10, damping * 30).clip(1e-6, 1e6)
        if not (np.abs(gains) > 1e-3).any():
            break
    return places


def _scattered(places: Floats, information: Floats) -> Floats:
    """A unit with too few rows has a ridge. Searches start at summits, so spread them along it."""
    scale = np.einsum("ppd->p", information) ** -0.5
    strengths, axes = np.linalg.eigh(information.T * np.outer(scale, scale))
    is_flat = strengths < 1e-5 * strengths[:, -1:]
    if not is_flat.any():
        return places
    # Multiples of the golden ratio fill the unit interval evenly.
    draws = ndtri((0.5 + 0.618033988749895 * np.arange(is_flat.size)) % 1).reshape(is_flat.shape)
    spread = 2 * np.linalg.norm(np.std(places.T / scale, axis=0))
    moves = axes @ np.where(is_flat, spread * draws, 0)[:, :, None]
    return np.asarray(places + moves[:, :, 0].T * scale[:, None])
