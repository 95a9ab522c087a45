"""The rulers that suit a fit's values and atoms."""

import numpy as np

from mixsieve import Data, Fit
from mixsieve.core.arrays import Floats
from mixsieve.posterior import Mixture
from mixsieve.posterior.curves import own_estimates
from mixsieve_service.plots.rulers import Ruler

_KERNEL_WIDTHS_SHOWN = 1.75


def value_ruler(fit: Mixture, rows: Data, axis: int = 0) -> Ruler:
    """Covers one column of the values, and enough beyond them to show the kernel's shape."""
    reach = 0.5 if fit.model.discrete else _KERNEL_WIDTHS_SHOWN * fit.model.width(rows, axis)
    values = rows.value[:, axis]
    return Ruler.around(values, rows.frequencies, reach=reach, positive=is_positive(fit, axis))


def atom_ruler(fit: Fit, rows: Data, axis: int = 0, more: Floats | None = None) -> Ruler:
    """Covers one coordinate of the rows' own estimates, the atoms, and `more` atoms (m, p)."""
    estimates = own_estimates(fit, rows)
    extra = fit.atoms[:0] if more is None else more
    values = np.concatenate([estimates, fit.atoms, extra])[:, axis]
    shares = rows.frequencies / rows.frequencies.sum()
    weights = np.concatenate([shares, fit.masses, np.zeros(len(extra))])
    reach = fit.model.width(rows, axis) / 4 if axis < rows.dimension else 0.0
    return Ruler.around(values, weights, reach=reach, positive=is_positive(fit, axis))


def is_positive(fit: Mixture, axis: int = 0) -> bool:
    """Whether this coordinate of the atoms cannot be negative."""
    return fit.space.ends(axis)[0] >= 0
