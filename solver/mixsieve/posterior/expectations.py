"""What a fit expects of rows like the fitted ones, averaged over their exposures or errors."""

import numpy as np

from mixsieve.core.arrays import Floats, Indices
from mixsieve.core.mixing import Mixing
from mixsieve.data import Data
from mixsieve.data.merging import distinct_rows
from mixsieve.data.sampling import representatives
from mixsieve.posterior.mixture import Mixture

# Kernel evaluations for one curve. Setting a row up costs as much as this many of them.
_EVALUATIONS, _COST_OF_A_ROW = 3e7, 20
_FEWEST_DESIGNS = 40
_BATCH_PAIRS = 50_000
_MAX_SUMMED_COUNTS = 3000
_DRAWS = 1_000_000


def density(fit: Mixture, rows: Data, points: Floats, atoms: Indices | None = None) -> Floats:
    """(m,) the density or probability at `points` (m, p) that is due to these `atoms`, or all."""
    affordable = _EVALUATIONS / (fit.n_components + _COST_OF_A_ROW) / points.size
    designs = representatives(_designs(rows), max(_FEWEST_DESIGNS, int(affordable)))
    own = slice(None) if atoms is None else atoms
    total, batch = np.zeros(len(points)), _BATCH_PAIRS // len(points) + 1
    for first in range(0, len(designs), batch):
        some = designs.take(slice(first, first + batch))
        pairs = some.take(np.repeat(np.arange(len(some)), len(points)))
        kernel = fit.model.kernel(pairs.replace(value=np.tile(points, (len(some), 1))))
        logs = kernel.log_density(Mixing(fit.atoms[own], fit.masses[own]))
        values = np.exp(logs).reshape(len(some), -1)
        # A value that a row cannot have, such as more successes than trials, comes out as NaN.
        total += some.frequencies @ np.nan_to_num(values, posinf=0)
    total /= designs.frequencies.sum()
    return total


def bin_probabilities(fit: Mixture, rows: Data, edges: Floats) -> tuple[Floats, bool]:
    """(b,) the chance of a count between each pair of `edges`, and whether it was simulated."""
    if edges[-1] - edges[0] > _MAX_SUMMED_COUNTS:
        return np.histogram(draws(fit, rows, _DRAWS), edges)[0] / _DRAWS, True
    counts = np.arange(np.ceil(edges[0]), edges[-1])
    return np.histogram(counts, edges, weights=density(fit, rows, counts[:, None]))[0], False


def draws(fit: Mixture, rows: Data, size: int) -> Floats:
    """(size, p) values from the fit, the same at every call."""
    rng = np.random.default_rng(0)
    like = rows.take(rng.choice(len(rows), size, p=rows.frequencies / rows.frequencies.sum()))
    return fit.model.draw(fit.atoms[rng.choice(fit.n_components, size, p=fit.masses)], like, rng)


def _designs(rows: Data) -> Data:
    """The rows' distinct conditions, whatever their values."""
    return distinct_rows(rows.replace(value=np.zeros_like(rows.value)))
