"""The rulers that suit a fit's values and atoms."""

import numpy as np

from mixsieve import Data, Fit
from mixsieve.core.arrays import Floats
from mixsieve.families.location import LocationFamily
from mixsieve_service.plots.rulers import Ruler

_KERNEL_WIDTHS_SHOWN = 1.75


def value_ruler(fit: Fit, rows: Data, axis: int = 0) -> Ruler:
    """Covers one column of the values, and enough beyond them to show the kernel's shape."""
    reach = 0.5 if fit.model.discrete else _KERNEL_WIDTHS_SHOWN * _kernel_width(fit, rows, axis)
    values = rows.value[:, axis]
    return Ruler.around(values, rows.frequencies, reach=reach, positive=is_positive(fit))


def atom_ruler(fit: Fit, rows: Data, axis: int = 0, more: Floats | None = None) -> Ruler:
    """Covers one coordinate of the rows' own estimates, the atoms, and `more` atoms (m, p)."""
    estimates = own_estimates(fit, rows)
    extra = fit.atoms[:0] if more is None else more
    values = np.concatenate([estimates, fit.atoms, extra])[:, axis]
    shares = rows.frequencies / rows.frequencies.sum()
    weights = np.concatenate([shares, fit.masses, np.zeros(len(extra))])
    reach = _kernel_width(fit, rows, axis) / 4
    return Ruler.around(values, weights, reach=reach, positive=is_positive(fit))


def own_estimates(fit: Fit, rows: Data) -> Floats:
    """(n, p) the atom that each row alone would choose, without what a penalty adds."""
    return fit.model.estimates(rows)[: len(rows)]


def is_positive(fit: Fit) -> bool:
    """Whether the family's atoms cannot be negative."""
    return fit.model.atom_range[0] >= 0


def _kernel_width(fit: Fit, rows: Data, axis: int) -> float:
    if not isinstance(fit.model, LocationFamily):
        return 0.0
    common = fit.model.common_covariance
    shared = 0.0 if common is None else np.sqrt(common[axis, axis])
    return float(np.hypot(shared, 0.0 if rows.se is None else np.median(rows.se[:, axis])))
