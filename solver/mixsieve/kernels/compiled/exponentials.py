"""The inner loop: sums of exponentials over all pairs of m places and d items.

A pair's exponent is offset(item) + gain × form(place, item). The form is the squared distance
between their q coordinates, or else their dot product. Rows and atoms can play either part.

Places run along the lanes. An item is skipped if it is negligible for all of them, which it often
is when neighbouring places come in a row.
"""

import numpy as np

from mixsieve.core.arrays import Floats, Indices
from mixsieve.kernels.compiled import WIDE_BYTES
from mixsieve.kernels.compiled.elementary import compiled, inner
from mixsieve.kernels.compiled.lanes import any_above, exp, filled, larger, load, store, total

# So many items' terms fit the first cache.
_BATCH = 128
# Its exponential is still a number in single precision.
_MOST_EXCESS = 80
# With fewer items, finding those within reach costs more than it saves.
_MANY_ITEMS = 64

# The items, their offsets, the gain, and whether the form is a distance.
Form = tuple[Floats, Floats, float, bool]


@compiled
def add_up(
    places: Floats,
    items: Floats,
    offsets: Floats,
    gain: float,
    by_distance: bool,
    features: int,
    level: float,
    depth: float,
    shifts: Floats,
    sums: Floats,
) -> None:
    """Fill `shifts` (m,), and `sums` (s, m) with the moments of exp(exponent − shift).

    `places` is (q, m), `items` (q, d) and `offsets` (d,). The moments are the first s entries in
    the upper triangle of v vᵀ, where v is 1 and an item's last so many `features`. A place's shift
    is its largest exponent, or the `level`. A term `depth` below that may be lost, or raised to it.
    """
    (q, m), width = places.shape, WIDE_BYTES // places.itemsize
    own, factors = np.empty((q, width), places.dtype), np.ones((features + 4, _BATCH), places.dtype)
    terms, chosen = np.empty((_BATCH, width), places.dtype), np.empty(_BATCH, np.intp)
    tops, scales = np.empty((1, width), places.dtype), np.empty((1, width), places.dtype)
    moments, running = np.empty((len(sums) + 1, width), places.dtype), np.empty((len(sums), width))
    form = items, offsets, gain, by_distance
    bounds, near = np.empty_like(offsets), np.empty(len(offsets), np.intp)
    for start in range(0, m, width):
        _gather(places, start, own)
        tops.fill(level)
        running.fill(0)
        left = _within_reach(own, form, tops, depth, True, bounds, near)
        while len(left):
            former = load(tops, 0)
            left, count = _sift(own, form, left, tops, depth, True, terms, chosen)
            count = _exponentiate(terms, chosen, count, tops, depth, moments)
            _higher_moments(terms, chosen, count, items, factors, moments)
            store(scales, 0, exp(larger(former - load(tops, 0), -2 * depth)))
            for moment in range(len(sums)):
                for lane in range(width):
                    running[moment, lane] *= scales[0, lane]
                    running[moment, lane] += moments[moment, lane]
        for lane in range(min(width, m - start)):
            shifts[start + lane] = tops[0, lane]
            for moment in range(len(sums)):
                sums[moment, start + lane] = running[moment, lane]


@compiled
def expect(
    places: Floats,
    items: Floats,
    offsets: Floats,
    gain: float,
    by_distance: bool,
    weights: Floats,
    depth: float,
    logs: Floats,
    sums: Floats,
) -> None:
    """Share out each place's weight among the items, in proportion to the exponentials.

    `logs` (m,) gets the logarithm of each place's total. To `sums` (d, 1 + f) are added each
    item's shares, times 1 and the places' last f coordinates.
    """
    (q, m), (d, count), width = places.shape, sums.shape, WIDE_BYTES // places.itemsize
    own, factors = np.empty((q, width), places.dtype), np.empty((count, width), places.dtype)
    terms, chosen = np.empty((d + 2, width), places.dtype), np.empty(d + 2, np.intp)
    tops, totals = np.empty((1, width), places.dtype), np.empty((1, width), places.dtype)
    form = items, offsets, gain, by_distance
    bounds, near = np.empty_like(offsets), np.empty(len(offsets), np.intp)
    for start in range(0, m, width):
        _gather(places, start, own)
        tops.fill(-np.inf)
        left = _within_reach(own, form, tops, depth, True, bounds, near)
        _, kept = _sift(own, form, left, tops, depth, True, terms, chosen)
        kept = _exponentiate(terms, chosen, kept, tops, depth, totals)
        factors.fill(0)
        for lane in range(min(width, m - start)):
            logs[start + lane] = tops[0, lane] + np.log(np.float64(totals[0, lane]))
            factors[0, lane] = weights[start + lane] / totals[0, lane]
            for feature in range(1, count):
                factors[feature, lane] = factors[0, lane] * own[q - count + feature, lane]
        for index in range(kept):
            term, item = load(terms, index * width), np.uintp(chosen[index])
            for feature in range(count):
                sums[item, feature] += total(term * load(factors, feature * width))


@compiled
def list_above(
    places: Floats,
    items: Floats,
    offsets: Floats,
    gain: float,
    by_distance: bool,
    floors: Floats,
    starts: Indices,
    which: Indices,
    excess: Floats,
) -> None:
    """List the pairs whose exponent is above the place's entry in `floors` (m,), place by place.

    `starts` (m + 1,) gets where each place's pairs begin, `which` their items, and `excess` the
    exponential of the difference.
    """
    (q, m), d, width = places.shape, len(offsets), WIDE_BYTES // places.itemsize
    own, floor = np.empty((q, width), places.dtype), np.empty((1, width), places.dtype)
    terms, chosen, listed = np.empty((d + 2, width), places.dtype), np.empty(d + 2, np.intp), 0
    form = items, offsets, gain, by_distance
    bounds, near = np.empty_like(offsets), np.empty(len(offsets), np.intp)
    for start in range(0, m, width):
        _gather(places, start, own)
        _gather(floors.reshape(1, m), start, floor)
        left = _within_reach(own, form, floor, 0.0, False, bounds, near)
        _, count = _sift(own, form, left, floor, 0.0, False, terms, chosen)
        for index in range(count):
            above = larger(load(terms, index * width) - load(floor, 0), -1)
            store(terms, index * width, exp(0 - larger(0 - above, -_MOST_EXCESS)))
        for lane in range(min(width, m - start)):
            for index in range(count):
                which[listed], excess[listed] = chosen[index], terms[index, lane]
                listed += terms[index, lane] > 1
            starts[start + lane + 1] = listed


@inner
def _gather(places: Floats, start: int, own: Floats) -> None:
    """The last place stands in for those beyond the end."""
    for axis in range(len(own)):
        for lane in range(own.shape[1]):
            own[axis, lane] = places[axis, min(start + lane, places.shape[1] - 1)]


@inner
def _within_reach(
    own: Floats,
    form: Form,
    tops: Floats,
    depth: float,
    raises_tops: bool,
    bounds: Floats,
    near: Indices,
) -> Indices:
    """The items that may come within `depth` of the `tops`, judged from the places' box."""
    items, offsets, gain, by_distance = form
    least = -np.inf
    for item in range(len(offsets)):
        bounds[item] = offsets[item]
    if by_distance and len(offsets) >= _MANY_ITEMS:
        zero, factor = offsets.dtype.type(0), offsets.dtype.type(gain)
        for axis in range(len(own)):
            low = high = own[axis, 0]
            for place in own[axis]:
                low, high = min(low, place), max(high, place)
            for item in range(len(offsets)):
                below, above = low - items[axis, item], items[axis, item] - high
                outside = below if below > above else above
                outside = outside if outside > zero else zero
                bounds[item] += factor * outside * outside
        if raises_tops:
            _start_tops(own, form, bounds, tops)
        least = np.inf
        for top in tops[0]:
            least = min(least, top - depth)
    count = 0
    for item in range(len(offsets)):
        near[count] = item
        count += bounds[item] > least
    return near[:count]


@inner
def _start_tops(own: Floats, form: Form, bounds: Floats, tops: Floats) -> None:
    """Raise the `tops` to the exponents of the item with the highest bound."""
    items, offsets, gain, _ = form
    best, highest, squares = 0, bounds[0], filled(load(tops, 0), 0)
    for item in range(len(bounds)):
        if bounds[item] > highest:
            best, highest = item, bounds[item]
    for axis in range(len(own)):
        step = load(own, axis * own.shape[1]) - items[axis, best]
        squares = squares + step * step
    store(tops, 0, larger(squares * gain + offsets[best], load(tops, 0)))


@inner
def _sift(
    own: Floats,
    form: Form,
    left: Indices,
    tops: Floats,
    depth: float,
    raises_tops: bool,
    terms: Floats,
    chosen: Indices,
) -> tuple[Indices, int]:
    """Fill `terms` with the exponents of those items `left` that come within `depth` of the `tops`.

    Returns the items that there was no room to try, and how many were `chosen`.
    """
    (items, offsets, gain, by_distance), (q, width) = form, own.shape
    top, zero, tried, count = load(tops, 0), filled(load(tops, 0), 0), 0, 0
    while tried < len(left) and count < len(chosen) - 1:
        # Two items at a time, so that each load of the places serves both.
        one, other = np.uintp(left[tried]), np.uintp(left[min(tried + 1, len(left) - 1)])
        first, second = zero, zero
        if by_distance:
            for axis in range(q):
                place = load(own, axis * width)
                step, next_step = place - items[axis, one], place - items[axis, other]
                first, second = first + step * step, second + next_step * next_step
        else:
            for axis in range(q):
                place = load(own, axis * width)
                first, second = (
                    first + place * items[axis, one],
                    second + place * items[axis, other],
                )
        first, second = first * gain + offsets[one], second * gain + offsets[other]
        higher, floor = larger(first, second), top - depth
        if any_above(higher, floor):
            store(terms, count * width, first)
            chosen[count] = one
            count += any_above(first, floor)
            store(terms, count * width, second)
            chosen[count] = other
            count += any_above(second, floor) & (other != one)
            if raises_tops:
                top = larger(higher, top)
        tried += 2
    store(tops, 0, top)
    return left[tried:], count


@inner
def _exponentiate(
    terms: Floats, chosen: Indices, count: int, tops: Floats, depth: float, moments: Floats
) -> int:
    """Turn exponents into terms, whose sum is the first of the `moments`. Returns their number."""
    width, top, kept = terms.shape[1], load(tops, 0), 0
    # The tops may have risen since an item was chosen.
    for index in range(count):
        exponent = load(terms, index * width) - top
        store(terms, kept * width, larger(exponent, -2 * depth))
        chosen[kept] = chosen[index]
        kept += any_above(exponent, -depth)
    plain = filled(top, 0)
    for index in range(kept):
        term = exp(load(terms, index * width))
        store(terms, index * width, term)
        plain = plain + term
    store(moments, 0, plain)
    return kept


@inner
def _higher_moments(
    terms: Floats, chosen: Indices, count: int, items: Floats, factors: Floats, moments: Floats
) -> None:
    """Two at a time, so `moments` has a row to spare. `factors` holds v, a spare, and products."""
    width, features = terms.shape[1], len(factors) - 4
    one, other = np.uintp(features + 2), np.uintp(features + 3)
    for feature in range(features):
        values = items[len(items) - features + feature]
        for index in range(count):
            factors[1 + feature, index] = values[np.uintp(chosen[index])]
    zero, c, d = filled(load(moments, 0), 0), 0, 0
    for moment in range(1, len(moments) - 1, 2):
        a, b = (c, d + 1) if d < features else (c + 1, c + 1)
        c, d = (a, b + 1) if b < features else (a + 1, a + 1)
        for index in range(count):
            factors[one, index] = factors[a, index] * factors[b, index]
            factors[other, index] = factors[c, index] * factors[d, index]
        first, second = zero, zero
        for index in range(count):
            term = load(terms, index * width)
            first, second = (
                first + term * factors[one, index],
                second + term * factors[other, index],
            )
        store(moments, moment * width, first)
        store(moments, (moment + 1) * width, second)
