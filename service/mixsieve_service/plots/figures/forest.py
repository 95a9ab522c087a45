"""The rows with their 95% intervals: a forest of few by name, or a caterpillar of many by rank."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from mixsieve.core.arrays import Floats
from mixsieve.posterior.overview import own_intervals
from mixsieve_service.plots.axes import dots, follow, legend
from mixsieve_service.plots.canvas import BLUE, GREY, MUTED, ORANGE, PALE
from mixsieve_service.plots.lettering import legible, number
from mixsieve_service.plots.rulers import Ruler
from mixsieve_service.plots.scales import is_positive
from mixsieve_service.plots.scene import Scene


def draw(figure: Figure, scene: Scene) -> None:
    fit, names = scene.fit, scene.summary.names
    places, *posterior = scene.summary.intervals(fit)
    label = "Posterior mean and 95% interval"
    if fit.calibration is None and fit.bootstrap is None:
        label = "Posterior mean and an interval that is too short"
    is_named = len(names) == len(places)
    own = own_intervals(fit, scene.rows.take(places.astype(np.intp))) if is_named else None
    shown = np.concatenate([*posterior, *(() if own is None else own)])
    positive = is_positive(fit) and fit.effects is None
    ruler = Ruler.around(shown, np.ones(len(shown)), positive=positive)
    means, lower, upper = map(ruler.position, posterior)

    axes, y = figure.add_subplot(), np.arange(len(places), dtype=float)
    if is_named:
        figure.set_figheight(1.5 + 0.24 * max(len(y), 6))
        if own is not None:
            _own(axes, y - 0.16, *map(ruler.position, own))
        below = y if own is None else y + 0.16
        axes.hlines(below, lower, upper, BLUE, lw=1.6, gid="intervals")
        axes.plot(means, below, "o", color=BLUE, ms=4.5, label=label)
        axes.set_yticks(y, [legible(name, 28) for name in names])
        axes.set_ylim(len(y) - 0.4, -0.6)
    else:
        axes.hlines(y, lower, upper, PALE, lw=min(1.6, 300 / len(y)), zorder=1, gid="intervals")
        dots(axes, means, y, BLUE, label)
        total, noun = (fit.units, "units") if fit.units else (scene.summary.row_count, "rows")
        count = f"{total:,}" if total == len(y) else f"{len(y):,} of {total:,}"
        axes.set_ylabel(f"{count} {noun}, by posterior mean")
        axes.set_yticks([])
    axes.tick_params("y", length=0)
    _overall(axes, scene, ruler)
    follow(axes, "x", ruler, scene.estimate_name)
    legend(figure)


def _own(axes: Axes, y: Floats, estimates: Floats, lower: Floats, upper: Floats) -> None:
    axes.hlines(y, lower, upper, GREY, lw=0.9)
    label = "Own estimate" + (" ± 1.96 s.e." if (upper > lower).any() else "")
    axes.plot(estimates, y, "s", color=GREY, ms=3.5, label=label)


def _overall(axes: Axes, scene: Scene, ruler: Ruler) -> None:
    if (overall := scene.fit.heterogeneity) is None or not np.isfinite(overall.mean):
        return
    figures = [f"Mean {number(overall.mean, 3)}", f"τ {number(overall.sd, 3)}"]
    if overall.i_squared is not None:
        figures.append(f"I² {overall.i_squared:.0%}")
    axes.axvline(float(ruler.position(overall.mean)), color=ORANGE, lw=1, label=", ".join(figures))
    if (ends := overall.mean_interval) is not None:
        span = ruler.position(np.array([ends.lower, ends.upper]))
        axes.axvspan(*span, color=ORANGE, alpha=0.12, lw=0, zorder=0)
    if ruler.low < 0 < ruler.high:
        axes.axvline(float(ruler.position(0.0)), color=MUTED, lw=0.8, ls=(0, (4, 3)))
