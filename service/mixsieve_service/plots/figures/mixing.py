"""The mixing distribution: its masses and distribution function, or its atoms in a plane."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from mixsieve.core.arrays import Floats
from mixsieve.data.spread import quantiles
from mixsieve.posterior.curves import own_estimates
from mixsieve_service.plots.axes import (
    bubbles,
    cluster_colours,
    cluster_key,
    follow,
    from_zero,
    legend,
)
from mixsieve_service.plots.canvas import BLUE, INK
from mixsieve_service.plots.figures.categories import name_columns
from mixsieve_service.plots.figures.plane import Plane
from mixsieve_service.plots.rulers import Ruler
from mixsieve_service.plots.scales import atom_ruler
from mixsieve_service.plots.scene import Scene


def draw(figure: Figure, scene: Scene) -> None:
    if scene.fit.space.is_finite:
        _by_column(figure.add_subplot(), scene)
        return
    if not scene.atoms_are_like_rows:
        _in_own_space(figure.add_subplot(), scene)
    elif scene.shows_plane:
        plane = Plane(figure.add_subplot(), scene)
        legend(figure, plane.draw_rows(), plane.draw_atoms(520 / scene.fit.n_components**0.25))
    else:
        _along_line(figure, scene)
    cluster_key(figure, scene.cluster_sizes)


def _by_column(axes: Axes, scene: Scene) -> None:
    fit = scene.fit
    axes.bar(fit.atoms[:, 0], fit.masses, color=BLUE)
    from_zero(axes, 1.06 * fit.masses.max(), "Mass")
    name_columns(axes, fit.names)


def _in_own_space(axes: Axes, scene: Scene) -> None:
    """The first two coordinates of atoms that have more of them than the rows have columns."""
    fit = scene.fit
    across, up = (atom_ruler(fit, scene.rows, axis) for axis in (0, 1))
    x, y = across.position(fit.atoms[:, 0]), up.position(fit.atoms[:, 1])
    bubbles(axes, x, y, 400 * fit.masses / fit.masses.max(), cluster_colours(scene.cluster_of_atom))
    follow(axes, "x", across, fit.space.names[0])
    follow(axes, "y", up, fit.space.names[1])


def _along_line(figure: Figure, scene: Scene) -> None:
    fit, rows = scene.line.marginal(scene.fit, scene.rows)
    # The rows' own estimates spread far wider than the atoms, so only their middle is covered.
    estimates = own_estimates(fit, rows)[:, 0]
    low, high = quantiles(estimates, rows.frequencies, [0.1, 0.9])
    ruler = atom_ruler(fit, rows.take((estimates >= low) & (estimates <= high)))
    places = ruler.position(fit.atoms[:, 0])
    upper, lower = figure.subplots(2, sharex=True, height_ratios=[2, 1])

    order = np.argsort(places)
    steps = _steps(ruler, places[order], np.cumsum(fit.masses[order]))
    upper.plot(
        *steps, drawstyle="steps-post", color=INK, label="Estimate", clip_on=False, gid="cdf"
    )
    from_zero(upper, 1.03, "Cumulative mass", bins=5)
    if fit.bootstrap is not None:
        band = fit.bootstrap.cdf[scene.column or 0]
        (x, low), (_, high) = (
            _steps(ruler, ruler.position(band.points), side) for side in (band.lower, band.upper)
        )
        label = f"{fit.bootstrap.level:.0%} pointwise band, {fit.bootstrap.replicates:,} replicates"
        upper.fill_between(x, low, high, step="post", color=BLUE, alpha=0.2, lw=0, label=label)
        legend(figure)

    colours = cluster_colours(scene.cluster_of_atom)
    lower.vlines(places, 0, fit.masses, colours, lw=1.5 if len(places) < 50 else 0.6)
    bubbles(
        lower, places, fit.masses, np.full(len(places), 36 if len(places) < 50 else 10), colours
    )
    from_zero(lower, 1.15 * fit.masses.max(), "Mass", bins=3)
    follow(upper, "x", ruler, "")
    follow(lower, "x", ruler, scene.atom_label)
    figure.align_ylabels()


def _steps(ruler: Ruler, places: Floats, heights: Floats) -> tuple[Floats, Floats]:
    """A distribution function that jumps to `heights` at `places`, from one end to the other."""
    left, right = ruler.limits
    x = np.concatenate([[left], places.clip(left, right), [right]])
    return x, np.concatenate([[0], heights, heights[-1:]])
