"""Coefficients with their intervals. Each has its own axis, since their units differ."""

from dataclasses import replace

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from mixsieve.data.design import Coefficient
from mixsieve.results.text import RATIOS, p_value
from mixsieve_service.plots.axes import follow, legend
from mixsieve_service.plots.canvas import BLUE, MUTED
from mixsieve_service.plots.lettering import legible
from mixsieve_service.plots.rulers import Ruler
from mixsieve_service.plots.scene import Scene

_MOST = 12
# Ratios that span more than this factor get a logarithmic axis.
_WIDE = 20


def draw(figure: Figure, scene: Scene) -> None:
    scene.refuse_column("coefficients")
    estimates = (*scene.fit.coefficients, *scene.fit.nuisance)
    clearest = sorted(estimates, key=lambda own: own.p_value or 0)[:_MOST]
    shown = [own for own in estimates if own in clearest]
    ratio = RATIOS.get(scene.fit.model.name) if scene.fit.coefficients else None
    figure.set_figheight(0.7 + 0.62 * max(len(shown), 2))
    for axes, own in zip(figure.subplots(len(shown), squeeze=False)[:, 0], shown, strict=True):
        _interval(axes, _exponential(own) if ratio and own.reference is not None else own, ratio)
    kinds = [ratio, *(own.name for own in scene.fit.nuisance)] if ratio else ["estimate"]
    label = f"{' or '.join(kinds).capitalize()}, with its 95% interval"
    if len(shown) < len(estimates):
        label += f" ({len(shown)} of {len(estimates)})"
    legend(figure, Line2D([], [], color=BLUE, marker="o", label=label))


def _exponential(own: Coefficient) -> Coefficient:
    def ratio(value: float) -> float:
        return float(np.exp(np.clip(value, -200, 200)))

    lower, upper = (None if end is None else ratio(end) for end in (own.lower, own.upper))
    return replace(own, estimate=ratio(own.estimate), lower=lower, upper=upper)


def _interval(axes: Axes, own: Coefficient, ratio: str | None) -> None:
    # A nuisance parameter has no reference, and no value that stands for no effect.
    null = [] if own.reference is None else [1.0 if ratio else 0.0]
    known = [end for end in (own.lower, own.estimate, own.upper, *null) if end is not None]
    is_wide = ratio and min(known) > 0 and max(known) > _WIDE * min(known)
    ruler = Ruler.logarithmic(known) if is_wide else Ruler.between(min(known), max(known))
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
        text = p_value(own.p_value)
        axes.text(1.02, 0.5, text, transform=axes.transAxes, va="center", color=MUTED)
