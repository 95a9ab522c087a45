"""The fitted survival curve, over the estimate that assumes nothing."""

from dataclasses import fields, replace

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from mixsieve import Clustering, Data
from mixsieve.data.units import bounds_of
from mixsieve.posterior import Mixture
from mixsieve.posterior.curves import fitted_survival, observed_survival
from mixsieve_service.plots.axes import cluster_key, follow, from_zero, legend
from mixsieve_service.plots.canvas import CLUSTER_COLOURS, GREY, INK
from mixsieve_service.plots.clusters.view import View
from mixsieve_service.plots.rulers import Ruler
from mixsieve_service.plots.scales import value_ruler
from mixsieve_service.plots.scene import Scene
from mixsieve_service.plots.summary import Summary

_POINTS = 160
_MOST_TICKS = 300


def draw(figure: Figure, scene: Scene) -> None:
    summary = scene.summary
    _curves(figure, scene.fit, scene.rows, None if summary.is_complete else summary.row_count)


def draw_clusters(figure: Figure, fitted: Clustering, view: View) -> None:
    """Also each cluster's own curve."""
    summary = Summary.from_bytes(view.bounded.tobytes())
    whole = Mixture(**{own.name: getattr(fitted, own.name) for own in fields(Mixture)})
    total = summary.row_count if summary.row_count > len(summary.rows) else None
    axes, ruler = _curves(figure, replace(whole, names=view.labels), summary.rows, total)
    places = np.linspace(*ruler.limits, _POINTS // 2)
    atoms = whole.atoms if fitted.n_components > 1 else ()
    for atom, colour in zip(atoms, CLUSTER_COLOURS[:-1], strict=False):
        own = replace(whole, atoms=atom[None], masses=np.ones(1))
        heights = fitted_survival(own, summary.rows, ruler.value(places))
        axes.plot(places, heights, color=colour, lw=1.2, ls=(0, (4, 2)))
    cluster_key(figure, [f"{own.mass:.0%}" for own in fitted.clusters])


def _curves(figure: Figure, fit: Mixture, rows: Data, total: int | None) -> tuple[Axes, Ruler]:
    """The `rows` are all, or a sample of the `total`."""
    ruler, axes = value_ruler(fit, rows), figure.add_subplot()
    left, right = ruler.limits

    times, heights, label = observed_survival(rows)
    if total is not None:
        label += f", from {len(rows):,} of {total:,} rows"
    x, y = np.append(left, ruler.position(times).clip(left, right)), np.append(1, heights)
    axes.plot(x, y, drawstyle="steps-post", color=INK, lw=1, label=label, gid="observed")
    lower, upper = bounds_of(rows)
    if 0 < len(ends := np.unique(lower[(upper == np.inf) & (lower > -np.inf)])) <= _MOST_TICKS:
        marks = y[times.searchsorted(ends, "right")]
        axes.plot(ruler.position(ends), marks, "|", color=INK, ms=6, label="Censored")

    places = np.linspace(left, right, _POINTS)
    fitted = fitted_survival(fit, rows, ruler.value(places))
    label = "Fitted, averaged over the predictors" if fit.coefficients or fit.slopes else "Fitted"
    axes.plot(places, fitted, color=GREY, lw=3, zorder=1, label=label, gid="fitted")
    follow(axes, "x", ruler, fit.names[0], whole=fit.model.discrete)
    from_zero(axes, 1.03, "Share with a greater value", bins=5)
    legend(figure)
    return axes, ruler
