"""The fitted survival curve, over the estimate that assumes nothing."""

import numpy as np
from matplotlib.figure import Figure

from mixsieve.data.units import bounds_of
from mixsieve.posterior.curves import fitted_survival, observed_survival
from mixsieve_service.plots.axes import follow, from_zero, legend
from mixsieve_service.plots.canvas import BLUE, INK
from mixsieve_service.plots.scales import value_ruler
from mixsieve_service.plots.scene import Scene

_POINTS = 160
_MOST_TICKS = 300


def draw(figure: Figure, scene: Scene) -> None:
    fit, rows, summary = scene.fit, scene.rows, scene.summary
    ruler, axes = value_ruler(fit, rows), figure.add_subplot()
    left, right = ruler.limits

    times, heights, label = observed_survival(rows)
    if not summary.is_complete:
        label += f", from {len(rows):,} of {summary.row_count:,} rows"
    x, y = np.append(left, ruler.position(times).clip(left, right)), np.append(1, heights)
    axes.plot(x, y, drawstyle="steps-post", color=INK, lw=1, label=label, gid="observed")
    lower, upper = bounds_of(rows)
    if 0 < len(ends := np.unique(lower[(upper == np.inf) & (lower > -np.inf)])) <= _MOST_TICKS:
        marks = y[times.searchsorted(ends, "right")]
        axes.plot(ruler.position(ends), marks, "|", color=INK, ms=6, label="Censored")

    places = np.linspace(left, right, _POINTS)
    fitted = fitted_survival(fit, rows, ruler.value(places))
    label = "Fitted, averaged over the predictors" if fit.coefficients or fit.slopes else "Fitted"
    axes.plot(places, fitted, color=BLUE, lw=1.8, label=label, gid="fitted")
    follow(axes, "x", ruler, fit.names[0], whole=fit.model.discrete)
    from_zero(axes, 1.03, "Share with a greater value", bins=5)
    legend(figure)
