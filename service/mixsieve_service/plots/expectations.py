"""What a fit expects of rows like the fitted ones, averaged over their exposures or errors."""

import numpy as np

from mixsieve import Data, Fit
from mixsieve.arrays import Floats, Indices
from mixsieve.screening import distinct_rows
from mixsieve_service.plots.sampling import representatives

_EVALUATIONS = 2e7
_MAX_PAIRS = 400_000
_FEWEST_DESIGNS = 12
_MAX_SUMMED_COUNTS = 3000
_DRAWS = 1_000_000


def density(fit: Fit, rows: Data, points: Floats, atoms: Indices | None = None) -> Floats:
    """(m,) the density or probability at `points` (m, p) that is due to these `atoms`, or all."""
    affordable = min(_EVALUATIONS / fit.n_components, _MAX_PAIRS) / points.size
    designs = representatives(_designs(rows), max(_FEWEST_DESIGNS, int(affordable)))
    pairs = designs.take(np.repeat(np.arange(len(designs)), len(points)))
    kernel = fit.model.kernel(pairs.replace(value=np.tile(points, (len(designs), 1))))
    own = slice(None) if atoms is None else atoms
    logs = kernel.log_mixture(kernel.to_working(fit.atoms[own]), fit.masses[own]) + kernel.log_peak
    # A value that a row cannot have, such as more successes than trials, comes out as NaN.
    values = np.nan_to_num(np.exp(logs[: len(pairs)]), posinf=0).reshape(len(designs), -1)
    average: Floats = np.average(values, axis=0, weights=designs.frequencies)
    return average


def bin_probabilities(fit: Fit, rows: Data, edges: Floats) -> tuple[Floats, bool]:
    """(b,) the chance of a count between each pair of `edges`, and whether it was simulated."""
    if edges[-1] - edges[0] > _MAX_SUMMED_COUNTS:
        return np.histogram(draws(fit, rows, _DRAWS), edges)[0] / _DRAWS, True
    counts = np.arange(np.ceil(edges[0]), edges[-1])
    return np.histogram(counts, edges, weights=density(fit, rows, counts[:, None]))[0], False


def draws(fit: Fit, rows: Data, size: int) -> Floats:
    """(size, p) values from the fit, the same at every call."""
    rng = np.random.default_rng(0)
    like = rows.take(rng.choice(len(rows), size, p=rows.frequencies / rows.frequencies.sum()))
    return fit.model.draw(fit.atoms[rng.choice(fit.n_components, size, p=fit.masses)], like, rng)


def _designs(rows: Data) -> Data:
    """The rows' distinct conditions, whatever their values."""
    return distinct_rows(rows.replace(value=np.zeros_like(rows.value)))
