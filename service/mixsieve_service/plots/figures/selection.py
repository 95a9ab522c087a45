"""The cross-validation curve behind a chosen kernel."""

import numpy as np
from matplotlib.figure import Figure

from mixsieve_service.plots.axes import follow, legend
from mixsieve_service.plots.canvas import CLUSTER_COLOURS, INK
from mixsieve_service.plots.lettering import number
from mixsieve_service.plots.rulers import Ruler
from mixsieve_service.plots.scene import Scene

# How far below the best score the axis reaches, at most: a narrow kernel can score far worse.
_DEPTH_IN_ERRORS = 8
_DEPTH_PER_COLUMN = 0.6


def draw(figure: Figure, scene: Scene) -> None:
    scene.refuse_column("selection")
    selection = scene.selection
    assert selection is not None, "offered only where a choice was made"
    shapes = np.array([score.covariance for score in selection.curve])
    table = [(score.delta, score.loglik, score.se) for score in selection.curve]
    deltas, scores, errors = np.array(table, float).T
    best = np.nanargmax(scores)
    depth = max(_DEPTH_IN_ERRORS * errors[best], _DEPTH_PER_COLUMN * scene.rows.dimension)
    across = Ruler.logarithmic(deltas)
    up = Ruler.between(
        max(np.nanmin(scores - errors), scores[best] - depth), scores[best] + 1.3 * errors[best]
    )

    axes = figure.add_subplot()
    for shape, colour in zip(dict.fromkeys(shapes), CLUSTER_COLOURS, strict=False):
        own = shapes == shape
        x = across.position(deltas[own])
        lower, middle, upper = (
            up.position(scores[own] + side * errors[own]).clip(-100, 100) for side in (-1, 0, 1)
        )
        axes.fill_between(x, lower, upper, color=colour, alpha=0.16, lw=0)
        label = f"{shape.capitalize()} covariance"
        axes.plot(x, middle, "o-", color=colour, ms=3.5, label=label, gid=f"curve-{shape}")
    chosen = f"Chosen δ = {number(selection.delta)}"
    if len(set(shapes)) > 1:
        chosen += f", {selection.covariance}"
    axes.axvline(
        float(across.position(selection.delta)), color=INK, lw=0.8, ls=(0, (4, 3)), label=chosen
    )
    held_out = (
        f"{number(selection.n, 9)} sampled observations" if selection.subsampled else "all rows"
    )
    follow(axes, "x", across, f"Sieve parameter δ ({selection.folds} folds of {held_out})")
    follow(axes, "y", up, "Mean held-out log-likelihood ± 1 s.e.")
    legend(figure)
