"""The plane in which the plots of several columns are drawn."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import LinearSegmentedColormap, LogNorm
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from mixsieve.core.arrays import Floats
from mixsieve.posterior.projections import Projection
from mixsieve_service.plots.axes import bubbles, cluster_colours, dots, follow
from mixsieve_service.plots.canvas import GREY, INK, PALE, WASH
from mixsieve_service.plots.scales import value_ruler
from mixsieve_service.plots.scene import Scene

_MAX_DOTS = 5000
_SHADES = LinearSegmentedColormap.from_list("rows", [WASH, PALE, GREY])


class Plane:
    """Two columns, or the two leading principal axes. `fit` and `rows` are projected onto it."""

    def __init__(self, axes: Axes, scene: Scene) -> None:
        self._axes, self._scene = axes, scene
        projection = Projection.plane(scene.rows)
        self.fit, self.rows = projection.marginal(scene.fit, scene.rows)
        self._across, self._up = (value_ruler(self.fit, self.rows, axis) for axis in (0, 1))
        follow(axes, "x", self._across, projection.labels[0])
        follow(axes, "y", self._up, projection.labels[1])

    def grid(self, size: int) -> tuple[Floats, Floats, Floats]:
        """Positions across (size,) and up (size,), and the points (size², 2) there, row by row."""
        x, y = (np.linspace(*ruler.limits, size) for ruler in (self._across, self._up))
        values = np.meshgrid(self._across.value(x), self._up.value(y))
        return x, y, np.reshape(values, (2, -1)).T

    def draw_rows(self) -> Line2D | Patch:
        """Every row, as a dot or in a shaded cell. Returns the legend's entry."""
        summary, weights = self._scene.summary, self.rows.frequencies
        has_clusters = len(self._scene.fit.clusters) > 1
        is_few = summary.is_complete and len(self.rows) <= _MAX_DOTS
        if is_few or has_clusters:
            some = slice(None, None, -(-len(self.rows) // _MAX_DOTS))
            colours = cluster_colours(self._scene.cluster_of_row[some]) if has_clusters else GREY
            dots(self._axes, *self.positions(self.rows.value[some]), colours)
        if is_few:
            label = "Rows" if weights.min() == weights.max() else "Rows (weights not shown)"
            return Line2D([], [], ls="", marker="o", ms=3.5, color=GREY, label=label)
        across, up, counts = summary.plane_histogram(self._scene.fit)
        self._axes.pcolormesh(
            self._across.position(across),
            self._up.position(up),
            np.ma.masked_equal(counts.T, 0),
            cmap=_SHADES,
            norm=LogNorm(counts[counts > 0].min() / 4, counts.max()),
            rasterized=True,
            zorder=1,
        )
        return Patch(
            color=PALE, label="All rows; dots are a sample" if has_clusters else "All rows"
        )

    def draw_atoms(self, largest: float) -> Line2D:
        """`largest` is the area of the heaviest. Returns the legend's entry."""
        areas = largest * self.fit.masses / self.fit.masses.max()
        colours = cluster_colours(self._scene.cluster_of_atom)
        bubbles(self._axes, *self.positions(self.fit.atoms), areas, colours, edge=INK)
        label = "Atoms (area: mass)"
        return Line2D([], [], ls="", marker="o", ms=8, color=GREY, mec=INK, label=label)

    def positions(self, points: Floats) -> tuple[Floats, Floats]:
        return self._across.position(points[:, 0]), self._up.position(points[:, 1])
