"""The rows against each predictor, with a line for each atom."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from mixsieve.data.units import bounds_of
from mixsieve.posterior.curves import fitted_lines, predictor_columns
from mixsieve_service.plots.axes import cluster_colours, dots, follow, legend
from mixsieve_service.plots.canvas import BLUE, GREY, ORANGE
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
    for index, column in enumerate(shown):
        axes = figure.add_subplot(-(-len(shown) // across), across, index + 1)
        _panel(axes, scene, column, across, is_first=index == 0, is_left=index % across == 0)
    label = f"Each atom's {scene.fit.model.atom_name}, wider with its mass"
    if len(columns) > 1:
        label += "; other predictors at their reference"
    legend(figure, Line2D([], [], color=BLUE, label=label))


def _panel(
    axes: Axes, scene: Scene, column: str, panels: int, *, is_first: bool, is_left: bool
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
    for some, colour, label in ((is_exact, GREY, "Rows"), (~is_exact, ORANGE, "Censored rows")):
        if some.any():
            x, y = across.position(places[some]), up.position(own[some])
            dots(axes, x, y, colour, label if is_first else None)
    colours = cluster_colours(scene.cluster_of_atom)
    for atom in np.argsort(-fit.masses)[:_MOST_LINES]:
        width = 0.4 + 2.4 * fit.masses[atom] / fit.masses.max()
        y = np.nan_to_num(up.position(lines.y[atom])).clip(-10, 10)
        axes.plot(across.position(lines.x), y, color=colours[atom], lw=width, zorder=3, gid="line")
    follow(axes, "y", up, scene.value_name if is_left else "", room=0.085 * min(panels, 2))
