"""How much memory a fit will need, so that a service can refuse it beforehand."""

from mixsieve.data import Data
from mixsieve.data.design import MAX_LEVELS
from mixsieve.data.units import grouping
from mixsieve.families import Family
from mixsieve.families.location import LocationFamily
from mixsieve.problem.options import Options
from mixsieve.problem.preparation import MAX_CONTINUOUS_COLUMNS

# Likelihoods kept in memory, blocks in flight and matrices over the atoms.
_FIXED_BYTES = 512 << 20
# The search for new atoms climbs from many starts at once, with some matrices for each.
_STARTS_PER_ROW, _MOST_STARTS, _MATRICES_PER_START = 20, 10_000, 10
_MOST_SEARCH_ENTRIES = 1 << 22
# The compiler and its machine code.
_COMPILED_BYTES = 256 << 20


def estimate_memory(
    rows: int, columns: int, model: Family, options: Options, has_errors: bool = False
) -> int:
    """About how many bytes a fit needs at its peak, for `columns` value columns."""
    matrix = columns**2 if isinstance(model, LocationFamily) else 0
    per_row = 16 + 4 * columns + (6 * matrix if has_errors else 0)
    per_row += 16 if options.bootstrap else 0
    # In many dimensions most rows of a small table become atoms, each with some matrices.
    atoms = 8 * min(rows, 2000) * min(matrix, MAX_CONTINUOUS_COLUMNS**2)
    starts = min(_STARTS_PER_ROW * rows, _MOST_STARTS)
    search = _MATRICES_PER_START * min(starts * matrix, _MOST_SEARCH_ENTRIES)
    likelihoods = min(_FIXED_BYTES, 8 * 40 * rows**2 + (16 << 20))
    return 8 * (rows * per_row + atoms + search) + likelihoods


def estimate_wrapping_memory(data: Data, model: Family) -> int:
    """What predictors, units, bounds and truncation add to either estimate."""
    if not model.wraps(data):
        return 0
    fixed, slopes = (
        sum(min(1 if levels is None else len(levels), MAX_LEVELS) for levels in data.levels(role))
        if getattr(data, role) is not None
        else 0
        for role in ("covariate", "slope")
    )
    # Some copies of the predictors, each unit's information, and its likelihood at candidate atoms.
    per_row = 30 + 6 * (fixed + slopes) + 6 * (1 + slopes) ** 2
    return 8 * (len(data) * per_row + (200 * len(grouping(data).first) if fixed else 0))


def estimate_cluster_memory(rows: int, columns: int, has_errors: bool = False) -> int:
    """The same for a search among finite mixtures."""
    per_row = 24 + 8 * columns + (2 * columns**2 if has_errors and columns <= 40 else 0)
    # The result has a covariance for each of a dozen or so components, also as JSON.
    return 8 * rows * per_row + 12 * 60 * columns**2 + _COMPILED_BYTES
