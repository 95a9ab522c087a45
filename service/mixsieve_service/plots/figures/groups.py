"""The groups of a grouped job, one to a line: a coefficient, shares of the rows, or the atoms."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import PercentFormatter

from mixsieve import Clustering, Fit
from mixsieve.core.arrays import Floats
from mixsieve.errors import bad_option
from mixsieve.results.text import RATIOS
from mixsieve_service.plots.axes import MAX_VECTOR_MARKS, bubbles, follow, legend
from mixsieve_service.plots.canvas import BLUE, INK, MUTED, PALE
from mixsieve_service.plots.lettering import legible
from mixsieve_service.plots.rulers import Ruler
from mixsieve_service.plots.scene import column_named

_MOST_NAMED = 40
_MOST_DRAWN = 500

Fitted = Fit | Clustering


def draw(figure: Figure, result: Mapping[str, Any], column: str | None) -> None:
    entries = [entry for entry in result["groups"] if entry["result"]]
    drawn = entries[:: -(-len(entries) // _MOST_DRAWN)]
    fits = [_loaded(entry["result"]) for entry in drawn]
    first, axes = fits[0], figure.add_subplot()
    has_no_places = first.model.space(first.names).is_finite or first.model.text_values
    has_null = getattr(first, "effects", None) is not None
    if column is not None and (has_null or has_no_places or first.coefficients):
        raise bad_option("column", "This plot has no column on its axes. Remove column.")
    if has_null or has_no_places:
        y = _shares(axes, fits)
    elif first.coefficients:
        y = _coefficient(axes, fits, first.coefficients[0].name)
    else:
        y = _atoms(axes, fits, 0 if column is None else column_named(column, first.names))

    label = legible(result["columns"]["group"], 30)
    if len(fits) <= _MOST_NAMED:
        figure.set_figheight(1.4 + 0.3 * max(len(fits), 5))
        axes.set_yticks(y, [legible(entry["group"], 28) for entry in drawn])
    else:
        count = f"{len(fits):,}" + (f" of {len(entries):,}" if len(fits) < len(entries) else "")
        label = f"{count} groups by {label}, ranked"
        axes.set_yticks([])
    axes.set(ylabel=label, ylim=(len(fits) - 0.4, -0.6))
    axes.tick_params("y", length=0)
    legend(figure)


def _loaded(result: Mapping[str, Any]) -> Fitted:
    if "levels" in result:
        return Fit.from_dict(result["levels"][result["selected"]])
    return (Clustering if "comparison" in result else Fit).from_dict(result)


def _lines(figures: Floats) -> Floats:
    """Each group's place from the top: as in the file, or by its figure if they are many."""
    if len(figures) <= _MOST_NAMED:
        return np.arange(float(len(figures)))
    return figures.argsort(kind="stable").argsort().astype(float)


def _atoms(axes: Axes, fits: Sequence[Fitted], coordinate: int) -> Floats:
    first = fits[0]
    means = np.array([own.masses @ own.atoms[:, coordinate] for own in fits])
    places = np.concatenate([own.atoms[:, coordinate] for own in fits])
    masses = np.concatenate([own.masses for own in fits])
    positive = first.model.space(first.names).ends(coordinate)[0] >= 0
    ruler, y = Ruler.around(places, masses, positive=positive), _lines(means)
    heights = y.repeat([own.n_components for own in fits])
    largest = 300 * min(1, _MOST_NAMED / len(fits)) ** 1.5
    if len(fits) <= _MOST_NAMED:
        axes.hlines(y, *ruler.limits, PALE, lw=0.6, zorder=1)
    bubbles(axes, ruler.position(places), heights, largest * masses, [BLUE] * len(masses))
    size = 13 * min(1, _MOST_NAMED / len(fits))
    axes.plot(ruler.position(means), y, "|", color=INK, ms=max(size, 2), zorder=5, label="Mean")
    name = first.names[coordinate]
    name = f"{first.transform}({name})" if first.transform else name
    follow(axes, "x", ruler, f"{name} (component {first.model.atom_name})")
    noun = "Clusters" if isinstance(first, Clustering) else "Atoms"
    axes.plot([], [], "o", color=BLUE, label=f"{noun} (area: share of the group)")
    return y


def _coefficient(axes: Axes, fits: Sequence[Fitted], name: str) -> Floats:
    found = [next((c for c in own.coefficients if c.name == name), None) for own in fits]
    table = np.array([[c.estimate, c.lower, c.upper] if c else [None] * 3 for c in found], float)
    known = np.append(table[np.isfinite(table)], 0)
    ruler, y = Ruler.around(known, np.ones(len(known))), _lines(table[:, 0])
    estimates, lower, upper = ruler.position(table).T
    # One open end runs to the edge. With two there is no interval to draw.
    has_interval = np.isfinite(table[:, 1:]).any(axis=1)
    ends = [
        np.nan_to_num(own, nan=edge) for own, edge in zip((lower, upper), ruler.limits, strict=True)
    ]
    width = min(1.6, 300 / len(y))
    axes.hlines(y[has_interval], ends[0][has_interval], ends[1][has_interval], BLUE, lw=width)
    ratio = RATIOS.get(fits[0].model.name)
    label = "Coefficient and 95% interval" if has_interval.any() else "Coefficient"
    axes.plot(estimates, y, "o", color=BLUE, ms=3 * width, label=label)
    axes.axvline(float(ruler.position(0.0)), color=MUTED, lw=0.8, ls=(0, (4, 3)))
    follow(axes, "x", ruler, f"{name}: log {ratio}" if ratio else name)
    return y


def _shares(axes: Axes, fits: Sequence[Fitted]) -> Floats:
    effects = [own.effects for own in fits if isinstance(own, Fit) and own.effects]
    if len(effects) == len(fits):
        shares, label = [np.array([1 - own.null_share]) for own in effects], "Rows with an effect"
    else:
        shares, label = [-np.sort(-own.masses) for own in fits], "Components, the largest first"
    y = _lines(np.array([own[0] for own in shares]))
    widths = np.concatenate(shares)
    axes.barh(
        y.repeat(list(map(len, shares))),
        widths,
        0.6 if len(fits) <= _MOST_NAMED else 1.0,
        left=np.concatenate([own.cumsum() - own for own in shares]),
        color=BLUE,
        edgecolor="white",
        linewidth=1.5 if len(fits) <= _MOST_NAMED else 0,
        label=label,
        rasterized=len(widths) > MAX_VECTOR_MARKS,
    )
    axes.xaxis.set_major_formatter(PercentFormatter(1))
    axes.set_xlabel("Share of the group's rows")
    return y
