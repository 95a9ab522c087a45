"""Whether the null that a model of effects assumes suits its support and the centre of the rows."""

from collections.abc import Iterator

import numpy as np
from scipy.special import erf, ndtri

from mixsieve.core.arrays import Floats
from mixsieve.data import Data
from mixsieve.data.spread import quantiles
from mixsieve.errors import Notice, bad_option
from mixsieve.families.effect_family import EffectFamily
from mixsieve.families.unimodal import Unimodal
from mixsieve.problem.supports import Grid, Points, Support

_FEWEST_ROWS = 30
# Half the width of the centre, in standard deviations.
_WINDOW = 1.7
# Effects in a fifth of the rows move or widen the centre by up to this share of its spread.
_SLACK = 0.12
# Lopsided effects move the median too, by this much if they are in half of the rows.
_LOPSIDED_SLACK = 0.8
# Three standard errors of the median and of the spread, times √n.
CHANCE = 4.0


def check_null(rows: Data, model: EffectFamily, support: Support) -> None:
    if model.null_scale == "estimate" and (
        rows.frequencies.sum() < _FEWEST_ROWS
        or not centre_and_spread(rows.value[:, 0], rows.frequencies)[1]
    ):
        detail = (
            f"The null's scale cannot be estimated from under {_FEWEST_ROWS} rows, or if half of "
            "them are equal. Give a number."
        )
        raise bad_option("model.null_scale", detail, "too_few_rows")
    if not (isinstance(model, Unimodal) and isinstance(support, Grid | Points)):
        return
    if model.mode == "estimate":
        detail = "The null must lie at the estimated mode. Remove support, or give the mode."
        raise bad_option("support", detail, "unsupported_combination")
    is_favoured = model.null_weight > 1 or model.null_scale == "estimate"
    if is_favoured and model.null_atom not in support.candidates(rows, model):
        detail = f"The null is the atom {model.null_atom:g}. Include it, or set null_weight to 1."
        raise bad_option("support", detail)


def centre_and_spread(scores: Floats, weights: Floats) -> tuple[float, float]:
    """The median, and the standard deviation of the normal that has the same shape around it.

    It matches the variance within a window, so that effects beyond that count for nothing.
    """
    low, centre, high = quantiles(scores, weights, [0.25, 0.5, 0.75])
    window = _WINDOW * (high - low) / (2 * ndtri(0.75))
    if not window:
        return float(centre), 0.0
    inside = np.abs(scores - centre) <= window
    found = np.average(((scores[inside] - centre) / window) ** 2, weights=weights[inside])
    cuts = np.linspace(3, 0.75, 200)
    expected = (
        1 - cuts * np.exp(-(cuts**2) / 2) * np.sqrt(2 / np.pi) / erf(cuts / 2**0.5)
    ) / cuts**2
    return float(centre), float(window / np.interp(found, expected, cuts))


def null_warnings(rows: Data, model: EffectFamily) -> Iterator[Notice]:
    """About what `model` assumes, and not what it leaves to be estimated."""
    is_lopsided, n = isinstance(model, Unimodal), float(rows.frequencies.sum())
    if is_lopsided and model.null_weight < 2:
        yield Notice(
            "null_not_favoured",
            "With so low a null_weight, a sliver beside the mode may stand in for the null and "
            "give every row its sign. For lfsr and lfdr, leave null_weight at its default.",
        )
    if n < _FEWEST_ROWS or model.mode == "estimate":
        return
    centre, spread = centre_and_spread(model.scores(rows), rows.frequencies)
    chance = CHANCE / np.sqrt(n)
    if abs(centre) / max(spread, 1) > max(_LOPSIDED_SLACK if is_lopsided else _SLACK, chance):
        other = "" if is_lopsided else " If the effects are lopsided, take the family unimodal."
        yield Notice(
            "null_mismatch",
            f"The median row lies {centre:+.2f} standard errors from the null at {model.centre:g}, "
            f'so lfdr and lfsr may mislead. If all rows are shifted, set mode to "estimate".'
            f"{other}",
        )
    elif model.null_scale != "estimate" and abs(spread - 1) > max(_SLACK, chance):
        reading = (
            "Either many rows have real effects, or the errors are too small and many calls false."
            if spread > 1
            else "The errors seem too large, so real effects are missed."
        )
        yield Notice(
            "null_mismatch",
            f"The central rows spread {spread:.2f} times as widely as their standard errors say. "
            f'{reading} If most rows should be null, set null_scale to "estimate".',
        )
