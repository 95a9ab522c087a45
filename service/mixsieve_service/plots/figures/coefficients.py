"""Coefficients with their intervals. Each has its own axis, since their units differ."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from mixsieve.data.design import Coefficient
from mixsieve_service.plots.axes import follow, legend
from mixsieve_service.plots.canvas import BLUE, MUTED
from mixsieve_service.plots.lettering import legible, number
from mixsieve_service.plots.rulers import Ruler
from mixsieve_service.plots.scene import Scene

_MOST = 12


def draw(figure: Figure, scene: Scene) -> None:
    scene.refuse_column("coefficients")
    estimates = (*scene.fit.coefficients, *scene.fit.nuisance)
    clearest = sorted(estimates, key=lambda own: own.p_value or 0)[:_MOST]
    shown = [own for own in estimates if own in clearest]
    figure.set_figheight(0.7 + 0.62 * max(len(shown), 2))
    for axes, own in zip(figure.subplots(len(shown), squeeze=False)[:, 0], shown, strict=True):
        _interval(axes, own)
    label = "Estimate and 95% profile-likelihood interval"
    if len(shown) < len(estimates):
        label += f", for the {len(shown)} clearest of {len(estimates)}"
    legend(figure, Line2D([], [], color=BLUE, marker="o", label=label))


def _interval(axes: Axes, own: Coefficient) -> None:
    # A nuisance parameter has no reference, and 0 means nothing to it.
    null = [] if own.reference is None else [0.0]
    known = [end for end in (own.lower, own.estimate, own.upper) if end is not None]
    ruler = Ruler.between(min(known + null), max(known + null))
    ends = [
        limit if end is None else float(ruler.position(end))
        for end, limit in zip((own.lower, own.upper), ruler.limits, strict=True)
    ]
    is_open = own.lower is None or own.upper is None
    axes.plot(ends, [0, 0], color=BLUE, lw=2, ls=":" if is_open else "-", gid="interval")
    axes.plot(ruler.position(np.array([own.estimate])), [0], "o", color=BLUE, ms=6)
    for zero in null:
        axes.axvline(float(ruler.position(zero)), color=MUTED, lw=0.8, ls=(0, (4, 3)))
    follow(axes, "x", ruler, "", room=0.15)
    axes.set_yticks([0], [legible(own.name, 24)])
    axes.tick_params("y", length=0)
    axes.spines["left"].set_visible(False)
    if own.p_value is not None:
        text = "p < 1e-16" if own.p_value < 1e-16 else f"p = {number(own.p_value, 2)}"
        axes.text(1.02, 0.5, text, transform=axes.transAxes, va="center", color=MUTED)
