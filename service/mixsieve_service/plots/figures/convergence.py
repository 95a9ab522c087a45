"""How the gap closed, step by step."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from mixsieve.core.arrays import Floats, Mask
from mixsieve_service.plots.axes import follow, legend
from mixsieve_service.plots.canvas import BLUE, INK, ORANGE
from mixsieve_service.plots.rulers import Ruler
from mixsieve_service.plots.scene import Scene

_SMALLEST, _LARGEST = 1e-12, 1e30
_MARKED_STEPS = 60


def draw(figure: Figure, scene: Scene) -> None:
    scene.refuse_column("convergence")
    fit = scene.fit
    table = [(step.iteration, step.loglik, step.gap, step.gamma) for step in fit.trace]
    steps, logliks, gaps, gammas = np.array(table, float).reshape(-1, 4).T
    shortfalls = np.nanmax(logliks, initial=-np.inf) - logliks
    final = np.array([] if fit.certificate is None else [fit.certificate.gap]).clip(_SMALLEST)
    across = Ruler.between(min(fit.iterations, 1) - 0.2, fit.iterations + 0.2)
    x = across.position(steps)

    has_gamma = not np.isnan(gammas).all()
    panels = figure.subplots(
        1 + has_gamma, sharex=True, squeeze=False, height_ratios=[3, 1][: 1 + has_gamma]
    )[:, 0]
    gaps, shortfalls = (np.where(_is_shown(each), each, np.nan) for each in (gaps, shortfalls))
    heights = np.concatenate([gaps, shortfalls, final])
    up = Ruler.logarithmic(heights[heights > 0] if (heights > 0).any() else [1.0])
    _series(panels[0], x, up.position(gaps), BLUE, "Largest gradient seen")
    _series(panels[0], x, up.position(shortfalls), ORANGE, "Distance to the best step")
    if len(final):
        end = across.position([fit.iterations])
        panels[0].plot(end, up.position(final), "D", color=INK, ms=5, label="Certificate's gap")
    follow(panels[0], "y", up, "Log-likelihood units")
    if has_gamma:
        penalty = Ruler.logarithmic(gammas[gammas > 0])
        _series(panels[1], x, penalty.position(gammas), INK, None)
        follow(panels[1], "y", penalty, "Penalty γ", room=0.3)
    label = f"Step of {fit.algorithm.replace('_', ' ')}"
    follow(panels[-1], "x", across, label, whole=True)
    figure.align_ylabels()
    legend(figure)


def _is_shown(heights: Floats) -> Mask:
    """A logarithmic axis has no place for zero, nor for rounding noise."""
    return (heights > _SMALLEST) & (heights < _LARGEST)


def _series(axes: Axes, x: Floats, y: Floats, colour: str, label: str | None) -> None:
    if not np.isnan(y).all():
        marker = "o" if len(x) <= _MARKED_STEPS else ""
        axes.plot(x, y, color=colour, marker=marker, ms=3.5, label=label)
