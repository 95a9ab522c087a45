"""The gradient function of all rows. At the optimum it is zero at the atoms and below elsewhere."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from mixsieve import Fit
from mixsieve.core.arrays import Floats, Mask
from mixsieve.errors import bad_option
from mixsieve.problem.option_table import DEFAULT_TOLERANCE
from mixsieve.results.certificate import verdict
from mixsieve_service.plots.axes import dots, follow, legend
from mixsieve_service.plots.canvas import BLUE, INK, MUTED, ORANGE
from mixsieve_service.plots.figures.categories import name_columns
from mixsieve_service.plots.figures.plane import Plane
from mixsieve_service.plots.lettering import tick_labels
from mixsieve_service.plots.rulers import Ruler
from mixsieve_service.plots.scales import atom_ruler
from mixsieve_service.plots.scene import Scene

_LABEL = "Gradient function"
# Where a support misses some rows the function is astronomical, and leaves the plot at the top.
_HIGHEST_SHOWN, _CEILING = 1e12, 1e100
_PLANE_EVALUATIONS = 5e7
_SMOOTH_POINTS = 150


def draw(figure: Figure, scene: Scene) -> None:
    if scene.path and scene.level != scene.path.selected and not scene.summary.is_complete:
        detail = (
            "With this many rows the gradient is kept for the selected level alone. "
            "Fit this delta on its own to see its gradient."
        )
        raise bad_option("level", detail)
    axes = figure.add_subplot()
    if scene.shows_plane and scene.rows.dimension == 2 and scene.summary.is_complete:
        _in_plane(figure, axes, scene)
    else:
        _along_line(axes, scene)
    legend(figure, Line2D([], [], ls="", label=verdict(scene.fit.certificate)))


def _along_line(axes: Axes, scene: Scene) -> None:
    points, heights = scene.summary.probes(scene.fit)
    up = _height_ruler(heights := heights.clip(max=_CEILING))
    y, is_atom = up.position(heights), _are_atoms(points, scene.fit)
    if scene.fit.space.is_finite:
        x = points[:, 0]
        axes.vlines(x, up.position(0), y, color=BLUE, lw=1)
        dots(axes, x[~is_atom], y[~is_atom], BLUE, "Without mass")
        name_columns(axes, scene.fit.names)
    else:
        line = scene.atom_line
        across = atom_ruler(*line.marginal(scene.fit, scene.rows))
        x = across.position(line(points)[:, 0])
        if points.shape[1] > 1:
            dots(axes, x[~is_atom], y[~is_atom], BLUE, f"At {(~is_atom).sum():,} rows' places")
        elif len(x) < _SMOOTH_POINTS:
            axes.plot(x, y, "o:", color=BLUE, lw=1, ms=3, label="Computed on all rows")
        else:
            axes.plot(x, y, color=BLUE, lw=1.5 if is_atom.sum() < 50 else 0.6, gid="gradient")
        follow(axes, "x", across, scene.atom_label)
    axes.axhline(float(up.position(0)), color=MUTED, lw=0.7, zorder=1)
    size = 5 if is_atom.sum() < 50 else 2.5
    axes.plot(x[is_atom], y[is_atom], "o", color=ORANGE, ms=size, label="Atoms", gid="atoms")
    follow(axes, "y", up, _LABEL)


def _in_plane(figure: Figure, axes: Axes, scene: Scene) -> None:
    plane = Plane(axes, scene)
    x, y, points = plane.grid(int(np.sqrt(_PLANE_EVALUATIONS / len(scene.rows)).clip(50, 140)))
    heights = scene.fit.gradient(scene.rows, points, threads=1).clip(max=_CEILING)
    # Shades by half decades below zero, from where the function bottoms out.
    deepest = np.ceil(np.log10(max(-heights.min(), 1e-3)))
    depths = -np.outer(10.0 ** (deepest - np.arange(3)), [1, 0.3]).ravel()
    levels = [*depths, 0.0] if heights.max() <= DEFAULT_TOLERANCE else [*depths, 0.0, _CEILING]
    shades = ["#f4f8fb", "#dcebf5", "#b9d6ea", "#8ab9dc", "#5596c6", BLUE, "#c0392b"]
    # Within the usual tolerance, a height just above zero belongs to the top shade.
    surface = np.where(heights > DEFAULT_TOLERANCE, heights, heights.clip(max=0)).reshape(
        len(y), len(x)
    )
    filled = axes.contourf(x, y, surface, levels, colors=shades[: len(levels) - 1])
    bar = figure.colorbar(filled, label=_LABEL, aspect=30)
    bar.set_ticks([*depths, 0.0], labels=tick_labels([*depths, 0.0]))
    bar.ax.spines[:].set_visible(False)
    x, y = plane.positions(scene.fit.atoms)
    axes.plot(x, y, "o", color=ORANGE, mec=INK, mew=0.4, ms=4.5, label="Atoms", gid="atoms")


def _height_ruler(heights: Floats) -> Ruler:
    """Linear near zero, where the function matters, and logarithmic down its long slopes."""
    low, high = min(heights.min(), -1e-2), heights.max().clip(0, _HIGHEST_SHOWN)
    typical = np.quantile(np.abs(heights), 0.3).clip(1e-2, 1e4)
    return Ruler(low, high, knee=10.0 ** np.floor(np.log10(typical)))


def _are_atoms(points: Floats, fit: Fit) -> Mask:
    atoms = set(map(tuple, fit.atoms.tolist()))
    return np.array([tuple(point) in atoms for point in points.tolist()])
