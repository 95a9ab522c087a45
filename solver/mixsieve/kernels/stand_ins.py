"""Far fewer censored rows of a location law, with nearly the same optimum."""

import numpy as np

from mixsieve.core.arrays import Floats
from mixsieve.kernels.line import LineKernel
from mixsieve.kernels.profiles import Gaussian
from mixsieve.kernels.terms import Exact, Tail, Term
from mixsieve.kernels.units import Part, Units


def stand_ins(units: Units, weights: Floats) -> tuple[Units, Floats] | None:
    """For units of one row each, with their `weights` (d,). None if they would not be far fewer."""
    parts, own_weights, count = [], [], 0
    for part in units.parts:
        smaller, own = _condensed(part, weights[part.owner])
        parts.append(smaller.take(slice(None), count + np.arange(len(own))))
        own_weights.append(own)
        count += len(own)
    if not parts or 2 * count > units.count:
        return None
    return Units(units.law, parts, count, 1), np.concatenate(own_weights)


def _condensed(part: Part, weights: Floats) -> tuple[Part, Floats]:
    """A row with one finite end is a smooth function of that end and its scale, like a value."""
    term, law = part.term, part.term.law
    if not isinstance(term, Exact | Tail):
        return part, weights
    places, information = part.guess()
    nodes = LineKernel(Gaussian(1), places, information**-0.5, weights).surrogate()
    if nodes is None:
        return part, weights
    places, size = nodes.to_original(nodes.estimates[0]), law.size_at(nodes.sharpness / nodes.unit)
    smaller: Term = Exact(law, places, size)
    if isinstance(term, Tail):
        smaller = Tail(law, places, size, term.upper)
    alike = part.take(np.zeros(len(places), np.intp), np.arange(len(places)))
    return alike.changed(term=smaller, offset=np.zeros(len(places)), typical=places), nodes.weights
