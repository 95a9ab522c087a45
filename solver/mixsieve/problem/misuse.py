"""Signs that valid numbers are not what the model takes them for. Each is a rule of thumb."""

import re
from collections.abc import Iterator

import numpy as np

from mixsieve.core.arrays import Floats
from mixsieve.data import Data
from mixsieve.errors import Notice
from mixsieve.families import Family
from mixsieve.families.effect_family import EffectFamily
from mixsieve.families.location import LocationFamily

_FEWEST_OTHER_ROWS = 8
_FEWEST_ROWS = 20
_FEWEST_ROWS_FOR_SHAPE = 50
_MOST_CODES = 4

# Runs of nines, their neighbours in surveys, and the ends of the integer types.
_CODE = re.compile(
    r"-?(9+[6-9]|9{2,}0?\.9+|9\.9{2,}|8{2,}|7{2,}|6{3,}|999\.25|3276[78]|65535|21474836\d\d)|-[1-9]"
)
_OVERLOAD = 1e19
_RATIO_NAME = re.compile(
    r"(^|[\W_])(a?OR|a?HR|I?RR|FC)($|[\W_])|(?i:(odds|hazard|risk|rate).?ratio|fold.?change|^or$)"
)
_LOG_NAME = re.compile(r"log|(^|[\W_])ln", re.IGNORECASE)
# |z| at two-sided p of 0.1, 0.05, 0.01, 0.001, 1e-5 and 5e-8.
_CUT_OFFS = np.array([1.645, 1.960, 2.576, 3.291, 4.417, 5.451])


def missing_value_codes(column: Floats, frequencies: Floats, name: str) -> Iterator[Notice]:
    """Values such as 99 or −999 at an end of the `column` (n,), and apart from the rest."""
    rest, suspects = column, []
    for end in (np.min, np.max):
        for _ in range(_MOST_CODES):
            if not rest.size or not _is_code(value := float(end(rest))):
                break
            suspects.append(value)
            rest = rest[rest != value]
    if not suspects or rest.size < _FEWEST_OTHER_ROWS:
        return
    counts = {value: float(frequencies[column == value].sum()) for value in suspects}
    codes = [value for value in suspects if _stands_apart(value, counts[value], rest)]
    if codes:
        yield Notice(
            "missing_value_code",
            f"{name!r} has {sum(counts[code] for code in codes):,.0f} value(s) of "
            f"{', '.join(f'{code:.10g}' for code in codes)}, far from the others. If that is a "
            "code for a missing value, make it missing (for a file, with `na`): it was fitted "
            "as a measurement.",
        )


def survey_weights(rows: Data) -> Iterator[Notice]:
    """Weights that look like the people whom each row stands for, and not like counts."""
    if rows.weight is None or len(rows) < _FEWEST_ROWS or rows.weight.mean() < 2:
        return
    # Where equal rows were counted, the rare values have small counts.
    counted = (rows.weight == np.round(rows.weight)).all() and np.quantile(rows.weight, 0.05) < 10
    if not counted and not _is_tabulated(rows.value):
        yield Notice(
            "survey_weights",
            f"The weights in {rows.names('weight')[0]!r} average {rows.weight.mean():,.4g}, like "
            "survey weights. They are read as counts of observations, so the fit has too many "
            "components and too narrow intervals. Divide survey weights by their mean.",
        )


def misread_effects(rows: Data, model: Family) -> Iterator[Notice]:
    """Estimates with standard errors that are ratios, or were picked for their significance."""
    if rows.dimension > 1 or not isinstance(model, EffectFamily | LocationFamily):
        return
    values, (name,) = rows.value[:, 0], rows.names()
    centred = isinstance(model, EffectFamily) and model.mode == 0
    if rows.se is not None and _are_ratios(values, name, centred):
        yield Notice(
            "ratios_as_effects",
            f"{name!r} looks like odds, hazard or other ratios, for which no effect is 1 and not "
            "0. Fit their logarithms, with the standard errors of the logarithms.",
        )
        return
    if rows.se is not None:
        errors = rows.se[:, 0]
    elif isinstance(model, LocationFamily) and model.sd == 1 and values.min() < 0 < values.max():
        errors = np.ones(len(rows))
    else:
        return
    z = values[errors > 0] / errors[errors > 0]
    if len(z) >= _FEWEST_ROWS and _are_filtered(z, centred):
        yield Notice(
            "only_significant_rows",
            f"No value of {name!r} is within {abs(z).min():.3g} standard errors of 0, as if the "
            "table was filtered to its significant rows. The fit then overstates the effects and "
            "understates the share of nulls. Fit the unfiltered table.",
        )


def raw_intensities(rows: Data, model: Family) -> Iterator[Notice]:
    """Columns whose spread grows with their level, under a kernel of one width."""
    if not isinstance(model, LocationFamily) or rows.se is not None:
        return
    if len(rows) < _FEWEST_ROWS_FOR_SHAPE:
        return
    names = [
        repr(name)
        for column, name in zip(rows.value.T, rows.names(), strict=True)
        if _spreads_with_level(column)
    ]
    if names:
        yield Notice(
            "skewed_values",
            f"The values of {', '.join(names[:5])} are skewed, and spread out far more where they "
            "are large, as raw intensities do. A kernel of one width cuts such a tail into many "
            "components. Set `transform` to log or asinh, or use the family `gamma`.",
        )


def _is_code(value: float) -> bool:
    return _OVERLOAD <= abs(value) < np.inf or _CODE.fullmatch(f"{value:.10g}") is not None


def _stands_apart(code: float, count: float, rest: Floats) -> bool:
    low, high = rest.min(), rest.max()
    gap, span = max(low - code, code - high), high - low
    if -9 <= code < 0 and low < 0:
        return False
    # -1 is a fair value on a short scale, but not among many that are never negative.
    if code < 0 <= low and (count > 1 or code <= -9):
        return code <= -9 or len(np.unique(rest)) > 10
    return bool(span > 0 and gap > (span / 2 if count > 1 else span))


def _is_tabulated(values: Floats) -> bool:
    """Whether the rows (n, p) are distinct, and mostly one step apart as classes are."""
    if len(np.unique(values, axis=0)) < len(values):
        return False
    steps = (np.diff(np.unique(column)) for column in values.T)
    return all(np.quantile(step, 0.6) < 1.5 * step.min() for step in steps if step.size)


def _are_ratios(values: Floats, name: str, centred: bool) -> bool:
    if values.min() <= 0 or _LOG_NAME.search(name):
        return False
    # Effects that are centred on 0 are not all positive.
    around_one = values.min() < 1 < values.max() and 0.5 < np.median(values) < 2
    return bool(_RATIO_NAME.search(name) or (centred and len(values) >= 10 and around_one))


def _are_filtered(z: Floats, centred: bool) -> bool:
    edge, quartile, median = np.quantile(abs(z), [0, 0.25, 0.5])
    if edge < _CUT_OFFS[0] - 0.02:
        return False
    if centred:
        return True
    # A cut leaves a crowd at the edge, where a cluster far from 0 has a thin tail.
    crowded = quartile - edge < 1.3 * (median - quartile) and median < 3 * edge
    at_cut_off = (abs(edge - _CUT_OFFS - 0.03) < 0.05).any()
    return bool(crowded and (at_cut_off or (z.min() < 0 < z.max() and edge < 6)))


def _spreads_with_level(column: Floats) -> bool:
    quantiles = np.quantile(column, np.linspace(0.02, 0.98, 49))
    low, middle, high = quantiles[[0, 24, -1]]
    # Taking off a background leaves a few intensities below 0.
    if middle <= 0 or high < 20 * abs(low) or high - middle < 1.5 * (middle - low):
        return False
    # Medians pass over the gaps between clusters, and see the spread within them.
    steps = np.diff(quantiles)
    bottom, top = np.median(steps[:10]), np.median(steps[-10:])
    return bool(0 < 10 * bottom < top)
