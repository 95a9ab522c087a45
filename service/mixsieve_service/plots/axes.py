"""Axes that follow rulers, and the marks that several plots share."""

from collections.abc import Sequence
from typing import Any, Literal

import numpy as np
from matplotlib.axes import Axes
from matplotlib.container import BarContainer
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator

from mixsieve.core.arrays import Floats, Indices
from mixsieve_service.plots.canvas import CLUSTER_COLOURS, MUTED, WASH
from mixsieve_service.plots.lettering import legible, number, tick_labels
from mixsieve_service.plots.rulers import MARGIN, ZONE, Ruler

# More marks than this go into an SVG as one embedded image.
MAX_VECTOR_MARKS = 3000
_LETTERS_ACROSS = 66


def follow(
    axes: Axes,
    side: Literal["x", "y"],
    ruler: Ruler,
    label: str,
    *,
    whole: bool = False,
    room: float = 0.085,
) -> None:
    """Make one side of `axes` show the ruler, so that marks are drawn at its positions.

    `whole` keeps the ticks to whole numbers. `room` is the least distance between them.
    """
    axis = axes.xaxis if side == "x" else axes.yaxis
    values = _ticks(ruler, whole, room, crowds=side == "x")
    ticks = dict(zip(ruler.position(values).tolist(), tick_labels(values), strict=True))
    zones = zip((ruler.least, ruler.most), (-MARGIN, 1 + MARGIN), ruler.limits, strict=True)
    for end, edge, limit in zones:
        if end is not None:
            _mark_zone(axes, side, edge, limit)
            ticks[edge + np.sign(edge) * ZONE] = number(end, _digits_for(end, ruler))
    axis.set_ticks(list(ticks), list(ticks.values()))
    axis.set_label_text(legible(label, 66 if side == "x" else 44))
    (axes.set_xlim if side == "x" else axes.set_ylim)(ruler.limits)


def from_zero(axes: Axes, top: float, label: str, *, whole: bool = False, bins: int = 6) -> None:
    """A plain vertical axis, from 0 to `top`."""
    values = [v for v in _round_numbers(0, top, bins, whole) if v <= top]
    axes.set_yticks(values, tick_labels(values))
    axes.set_ylim(0, top)
    axes.set_ylabel(legible(label, 44))


def legend(figure: Figure, *handles: Any) -> None:
    """Above the plot, where it can cover nothing. `handles` follow the labelled marks."""
    found: list[Any] = [
        handle for axes in figure.axes for handle in axes.get_legend_handles_labels()[0]
    ]
    # Bars come first: they are the data, and lines what is made of them.
    entries = sorted([*found, *handles], key=lambda entry: not isinstance(entry, BarContainer))
    letters = sum(len(entry.get_label()) + 6 for entry in entries)
    columns = len(entries) if letters <= 88 else min(len(entries) - 1, 2) or 1
    figure.legend(handles=entries, loc="outside upper center", ncols=columns)


def cluster_key(figure: Figure, sizes: Sequence[str], *, above: bool = False) -> None:
    """Names the colours, with each cluster's size. One cluster needs no key."""
    if len(sizes) < 2:
        return
    named = len(CLUSTER_COLOURS) - 1
    labels = [f"Cluster {at}: {size}" for at, size in enumerate(sizes[:named])]
    if len(sizes) > named:
        labels.append(f"{len(sizes) - named:,} more")
    handles = [
        Line2D([], [], ls="", marker="o", color=colour, label=label)
        for colour, label in zip(CLUSTER_COLOURS, labels, strict=False)
    ]
    columns = 2 if len(labels) == 4 else 3
    place: Any = "outside upper center" if above else "outside lower center"
    figure.legend(handles=handles, loc=place, ncols=columns)


def cluster_colours(clusters: Indices) -> list[str]:
    return [CLUSTER_COLOURS[min(cluster, len(CLUSTER_COLOURS) - 1)] for cluster in clusters]


def bubbles(
    axes: Axes, x: Floats, y: Floats, areas: Floats, colours: list[str], edge: str = "white"
) -> None:
    """Atoms as discs, the small ones on top, and none too small to see."""
    order = np.argsort(-areas, kind="stable")
    axes.scatter(
        x[order],
        y[order],
        areas[order].clip(5),
        [colours[index] for index in order],
        edgecolors=edge,
        linewidths=0.6,
        zorder=4,
        clip_on=False,
        rasterized=len(order) > MAX_VECTOR_MARKS,
        gid="atoms",
    )


def dots(axes: Axes, x: Floats, y: Floats, colour: Any, label: str | None = None) -> None:
    """Rows as dots, smaller and fainter as they grow many."""
    crowding = float(np.clip(np.sqrt(len(x) / 150), 1, 4))
    axes.scatter(
        x,
        y,
        20 / crowding,
        colour,
        alpha=0.8 / crowding**0.4,
        linewidths=0,
        zorder=2,
        label=label,
        rasterized=len(x) > MAX_VECTOR_MARKS,
        gid="rows",
    )


def _ticks(ruler: Ruler, whole: bool, room: float, crowds: bool) -> list[float]:
    # Beside a zone, a tick in the margin would collide with the zone's own.
    left = -MARGIN * (ruler.least is None)
    right = 1 + MARGIN * (ruler.most is None)
    low, high = ruler.value([left, right]).tolist()
    if ruler.low >= (-0.5 if whole else 0):
        low = max(low, 0)
    if ruler.knee is not None:
        smallest = max(ruler.knee, 1.0) if whole else ruler.knee
        values = _decades(ruler, smallest, low, high, room)
        if len(values) > 2 or high > 10 * max(low, smallest):
            return values
    for bins in (8, 6, 4, 3, 2):
        values = [value for value in _round_numbers(low, high, bins, whole) if low <= value <= high]
        longest = max(map(len, tick_labels(values)), default=0)
        fits = not crowds or (longest + 3) * len(values) <= _LETTERS_ACROSS
        if fits and room * (len(values) - 1) <= 1:
            break
    return values


def _round_numbers(low: float, high: float, bins: int, whole: bool) -> list[float]:
    # The locator takes a range below 1e-14 for empty, so it works in a unit near the range.
    unit = 1.0 if whole else 10.0 ** np.floor(np.log10(high - low))
    locator = MaxNLocator(bins, steps=[1, 2, 5, 10], integer=whole, min_n_ticks=1)
    return [
        float(np.round(tick, 3) * unit) for tick in locator.tick_values(low / unit, high / unit)
    ]


def _decades(ruler: Ruler, smallest: float, low: float, high: float, room: float) -> list[float]:
    """Zero and powers of ten, with their doubles and fives if there is room."""
    powers = np.arange(np.ceil(np.log10(smallest)), np.ceil(np.log10(max(-low, high))) + 1)
    spacings = [([1, 2, 5], 1), ([1, 3], 1), *(([1], every) for every in (1, 2, 3, 5, 10, 20, 50))]
    for factors, every in spacings:
        sizes = np.outer(10.0 ** powers[powers % every == 0], factors).ravel()
        sizes = sizes[ruler.position(sizes) - ruler.position(0) > room]
        values = np.concatenate([-sizes[::-1], [0], sizes])
        values = values[(values >= low) & (values <= high)]
        if np.diff(ruler.position(values)).min(initial=1) > room:
            break
    return [float(value) for value in values]


def _digits_for(far: float, ruler: Ruler) -> int:
    """Enough to tell a far value from the bulk."""
    distance = max(ruler.low - far, far - ruler.high)
    return 3 + int(np.log10(max(abs(far) / distance, 1)))


def _mark_zone(axes: Axes, side: str, edge: float, limit: float) -> None:
    (axes.axvspan if side == "x" else axes.axhspan)(edge, limit, color=WASH, lw=0, zorder=0)
    style: dict[str, Any] = {"color": MUTED, "size": 7, "style": "italic"}
    if side == "x":
        place = axes.get_xaxis_transform()
        axes.text(
            (edge + limit) / 2, 0.99, "compressed", style, transform=place, ha="center", va="top"
        )
    else:
        place = axes.get_yaxis_transform()
        axes.text(0.01, (edge + limit) / 2, "compressed", style, transform=place, va="center")
