"""The rows against each predictor, with a line for each atom."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import to_rgba_array
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from mixsieve.core.arrays import Floats
from mixsieve.data.units import bounds_of
from mixsieve.posterior.curves import fitted_lines, predictor_columns
from mixsieve_service.plots.axes import cluster_colours, cluster_key, dots, follow, legend
from mixsieve_service.plots.canvas import BLUE, GREY
from mixsieve_service.plots.lettering import legible
from mixsieve_service.plots.rulers import Ruler
from mixsieve_service.plots.scales import is_positive
from mixsieve_service.plots.scene import Scene

_MOST_PANELS = 6
_MOST_LINES = 40


def draw(figure: Figure, scene: Scene) -> None:
    columns = predictor_columns(scene.fit)
    shown = columns[:_MOST_PANELS]
    across = min(len(shown), 2 if len(shown) == 4 else 3)
    has_clusters = len(scene.fit.clusters) > 1
    colours = cluster_colours(scene.cluster_of_row) if has_clusters else [GREY] * len(scene.rows)
    shades = to_rgba_array(colours)
    for index, column in enumerate(shown):
        axes = figure.add_subplot(-(-len(shown) // across), across, index + 1)
        _panel(
            axes, scene, shades, column, across, is_first=index == 0, is_left=index % across == 0
        )
    label = f"Each atom's {scene.fit.model.atom_name} (width: mass)"
    if len(columns) > 1:
        label += "; others at their reference"
    legend(figure, Line2D([], [], color=BLUE, label=label))
    cluster_key(figure, scene.cluster_sizes)


def _panel(
    axes: Axes,
    scene: Scene,
    shades: Floats,
    column: str,
    panels: int,
    *,
    is_first: bool,
    is_left: bool,
) -> None:
    fit, rows = scene.fit, scene.rows
    lines, own = fitted_lines(fit, rows, column), fit.model.estimates(rows)[:, 0]
    up = Ruler.around(own, rows.frequencies, positive=is_positive(fit))
    places = lines.places
    if lines.levels:
        across = Ruler.between(-0.3, len(lines.levels) - 0.7)
        places = places + np.random.default_rng(0).uniform(-0.12, 0.12, len(places))
        axes.set_xticks(across.position(lines.x), [legible(level, 14) for level in lines.levels])
        axes.tick_params("x", labelrotation=90 if len(lines.levels) * panels > 8 else 0)
        axes.set(xlim=across.limits, xlabel=legible(column, 72 // panels))
    else:
        across = Ruler.between(places.min(), places.max())
        follow(axes, "x", across, legible(column, 72 // panels), room=0.085 * panels)
    is_exact = np.equal(*bounds_of(rows))
    x, y = across.position(places), up.position(own)
    dots(axes, x[is_exact], y[is_exact], shades[is_exact])
    axes.scatter(x[~is_exact], y[~is_exact], 22, shades[~is_exact], marker="+", linewidths=0.9)
    for some, marker, label in ((is_exact, ".", "Rows"), (~is_exact, "+", "Censored rows")):
        if is_first and some.any():
            axes.plot([], [], marker, color=GREY, label=label)
    colours = cluster_colours(scene.cluster_of_atom)
    for atom in np.argsort(-fit.masses)[:_MOST_LINES]:
        width = 0.4 + 2.4 * fit.masses[atom] / fit.masses.max()
        y = np.nan_to_num(up.position(lines.y[atom])).clip(-10, 10)
        axes.plot(across.position(lines.x), y, color=colours[atom], lw=width, zorder=3, gid="line")
    follow(axes, "y", up, scene.value_name if is_left else "", room=0.085 * min(panels, 2))
