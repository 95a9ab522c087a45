"""The rows, coloured by cluster."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from mixsieve import Clustering
from mixsieve.core.arrays import Floats
from mixsieve_service.plots.axes import cluster_colours, cluster_key, dots, follow, from_zero
from mixsieve_service.plots.clusters.view import View
from mixsieve_service.plots.lettering import number
from mixsieve_service.plots.rulers import Ruler

# The radius of the ellipse that holds 80% of a normal in two dimensions.
_RADIUS = 1.794


def draw(figure: Figure, fitted: Clustering, view: View) -> None:
    axes = figure.add_subplot()
    if view.points.shape[1] == 1:
        _histogram(axes, fitted, view)
    else:
        _scatter(axes, view, are_lines=bool(fitted.slopes))
    cluster_legend(figure, fitted)


def cluster_legend(figure: Figure, fitted: Clustering) -> None:
    noun = "rows" if fitted.units is None else "units"
    cluster_key(figure, [f"{number(own.rows, 6)} {noun}" for own in fitted.clusters], above=True)


def _scatter(axes: Axes, view: View, are_lines: bool) -> None:
    across, up = (Ruler.around(column, view.weights) for column in view.points.T)

    def positions(points: Floats) -> tuple[Floats, Floats]:
        return across.position(points[:, 0]), up.position(points[:, 1])

    dots(axes, *positions(view.points), cluster_colours(view.clusters))
    angles = np.linspace(0, 2 * np.pi, 100)
    circle = _RADIUS * np.column_stack([np.cos(angles), np.sin(angles)])
    colours = cluster_colours(np.arange(len(view.centres)))
    for centre, covariance, colour in zip(view.centres, view.covariances, colours, strict=False):
        spectrum, directions = np.linalg.eigh(covariance)
        outline = centre + circle * np.sqrt(spectrum.clip(0)) @ directions.T
        axes.plot(*positions(outline), color=colour, lw=1, zorder=3)
    along = across.value(np.linspace(*across.limits, 50))
    for (height, slope), colour in zip(view.centres if are_lines else (), colours, strict=False):
        axes.plot(across.position(along), up.position(height + slope * along), color=colour, lw=1.2)
    follow(axes, "x", across, view.labels[0])
    follow(axes, "y", up, view.labels[1])


def _histogram(axes: Axes, fitted: Clustering, view: View) -> None:
    values = view.points[:, 0]
    positive = fitted.model.space(fitted.names).ends()[0] >= 0 and values.min() >= 0
    ruler = Ruler.around(values, view.weights, positive=positive)
    places, distinct = ruler.position(values), np.unique(ruler.position(values))
    bins = int(np.clip(2 * np.sqrt(len(values)) + 8, 12, 70))
    left, right = ruler.limits
    edges = np.linspace(max(left, float(ruler.position(0))) if positive else left, right, bins + 1)
    if 1 < len(distinct) <= bins and fitted.model.discrete:
        half = np.diff(distinct).min() / 2
        edges = np.unique([distinct - 0.9 * half, distinct + 0.9 * half])
    heights = np.zeros(len(edges) - 1)
    for cluster, colour in enumerate(cluster_colours(np.arange(fitted.n_components))):
        own = view.clusters == cluster
        counts = np.histogram(places[own], edges, weights=view.weights[own])[0]
        axes.stairs(heights + counts, edges, baseline=heights, fill=True, color=colour, lw=0)
        heights = heights + counts
    from_zero(axes, 1.06 * heights.max(), "Rows")
    follow(axes, "x", ruler, view.labels[0])
