"""The data beside what the fit expects: counts in bins, or contours in a plane."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from mixsieve import Data, Fit
from mixsieve.core.arrays import Floats
from mixsieve.posterior.expectations import bin_probabilities, density, draws
from mixsieve_service.plots.axes import cluster_key, follow, from_zero, legend
from mixsieve_service.plots.canvas import BLUE, CLUSTER_COLOURS, GREY, INK
from mixsieve_service.plots.figures.plane import Plane
from mixsieve_service.plots.lettering import number
from mixsieve_service.plots.rulers import MARGIN, Ruler
from mixsieve_service.plots.scales import value_ruler
from mixsieve_service.plots.scene import Scene

_BAR = "#d9dfe6"
_CONTOUR_SHARES = (0.95, 0.8, 0.5)
# A curve may rise to this many times the tallest bar before it is cut off.
_HEADROOM = 3.0


def draw(figure: Figure, scene: Scene) -> None:
    (_in_plane if scene.shows_plane else _along_column)(figure, scene)
    if not scene.fit.model.discrete:
        cluster_key(figure, scene.cluster_sizes)


def _along_column(figure: Figure, scene: Scene) -> None:
    axes, line = figure.add_subplot(), scene.line
    fit, rows = line.marginal(scene.fit, scene.rows)
    ruler = value_ruler(fit, rows)
    edges, counts = scene.summary.histogram(scene.fit, scene.column or 0)
    sides = ruler.position(edges)
    held = counts > 0
    axes.bar(
        sides[:-1][held],
        counts[held],
        np.diff(sides)[held],
        align="edge",
        color=_BAR,
        edgecolor="white",
        linewidth=0.5,
        label=f"Observed (n = {number(fit.n, 9)})",
    )
    middles = (sides[:-1] + sides[1:]) / 2
    # A bar of a few rows would vanish among a million, or against a compressed zone.
    slight = held & ((counts < counts.max() / 200) | (np.abs(middles - 0.5) > 0.5 + MARGIN))
    axes.plot(middles[slight], counts[slight], ls="", marker=2, ms=4, color=GREY)
    middle_bin = np.searchsorted(sides, 0.5).clip(1, len(counts)) - 1
    if fit.model.discrete:
        expected = _expected_counts(axes, fit, rows, edges, middles)
    else:
        expected = _density_curves(axes, fit, rows, ruler, fit.n * np.diff(sides)[middle_bin])
    width = np.diff(edges)[middle_bin]
    if ruler.knee is not None:
        label = "Observations per bin"
    elif fit.model.discrete and width == 1:
        label = "Observations"
    else:
        label = f"Observations per bin of {number(width)}"
    top = 1.06 * np.clip(expected.max(), counts.max(), _HEADROOM * counts.max())
    from_zero(axes, top, label, whole=top > 2)
    follow(axes, "x", ruler, line.labels[0], whole=fit.model.discrete)
    legend(figure)


def _expected_counts(axes: Axes, fit: Fit, rows: Data, edges: Floats, middles: Floats) -> Floats:
    chances, simulated = bin_probabilities(fit, rows, edges)
    expected = fit.n * chances
    label = "Expected (by simulation)" if simulated else "Expected"
    size = 5 if len(middles) < 40 else 3
    axes.plot(middles, expected, "o-", color=BLUE, lw=1, ms=size, label=label, gid="expected")
    return expected


def _density_curves(axes: Axes, fit: Fit, rows: Data, ruler: Ruler, scale: float) -> Floats:
    """`scale` turns a density along the ruler into a count per bin."""
    # A kernel far narrower than the even grid would slip through it.
    nearby = np.outer([-1, 1], np.geomspace(1e-6, 3e-3, 6)).ravel()
    peaks = ruler.position(fit.atoms[np.argsort(-fit.masses)[:100], :1]) + np.append(nearby, 0)
    even = np.linspace(-MARGIN, 1 + MARGIN, min(400 + 15 * fit.n_components, 4000))
    positions = np.union1d(even, peaks.clip(even[0], even[-1]))
    values = ruler.value(positions)
    factor = scale * ruler.slope(values)
    total: Floats = factor * density(fit, rows, values[:, None])
    if len(fit.clusters) > 1:
        for cluster, colour in zip(fit.clusters, CLUSTER_COLOURS[:-1], strict=False):
            part = factor * density(fit, rows, values[:, None], np.array(cluster.atoms))
            axes.fill_between(positions, part, color=colour, alpha=0.4, lw=0, zorder=2)
    colour = INK if len(fit.clusters) > 1 else BLUE
    shown = np.where(total > 0, total, np.nan)
    width = 1.5 if len(fit.clusters) < 25 else 0.5
    axes.plot(positions, shown, color=colour, lw=width, label="Fitted density", gid="expected")
    return total


def _in_plane(figure: Figure, scene: Scene) -> None:
    axes = figure.add_subplot()
    plane = Plane(axes, scene)
    fit, rows = plane.fit, plane.rows
    dots = plane.draw_rows()
    x, y, points = plane.grid(160 if rows.se is None else 110)
    both = density(fit, rows, np.vstack([points, draws(fit, rows, 4000)]))
    heights, at_draws = both[: len(points)].reshape(len(y), len(x)), both[len(points) :]
    # The region above the (1 − s) quantile of the density at draws has the probability s.
    levels = np.unique(np.quantile(at_draws, 1 - np.array(_CONTOUR_SHARES)))
    axes.contour(x, y, heights, levels, colors=INK, linewidths=[0.5, 0.8, 1.2], zorder=3)
    label = f"Fitted {', '.join(f'{share:.0%}' for share in _CONTOUR_SHARES[::-1])} regions"
    contour = Line2D([], [], color=INK, lw=0.8, label=label)
    legend(figure, dots, contour, plane.draw_atoms(110))
