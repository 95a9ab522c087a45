"""Each cluster across all columns: its centre and spread, or its levels' probabilities."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from mixsieve import Clustering
from mixsieve.posterior.projections import profiles_of
from mixsieve_service.plots.axes import cluster_colours
from mixsieve_service.plots.canvas import INK, MUTED
from mixsieve_service.plots.clusters.rows import cluster_legend
from mixsieve_service.plots.lettering import legible, number

_MAX_OVERLAID = 4
_MAX_PANELS = 20
_MAX_LEVELS = 40


def draw(figure: Figure, fitted: Clustering) -> None:
    if fitted.probabilities is not None:
        _levels(figure, fitted)
        return
    centres, spreads, standardised = profiles_of(fitted.masses, fitted.atoms, fitted.covariances)
    shown = min(fitted.n_components, _MAX_PANELS)
    if shown <= _MAX_OVERLAID:
        panels = [figure.add_subplot()] * shown
        cluster_legend(figure, fitted)
        _name_columns(panels[0], fitted.names, 25)
    else:
        panels = _panels(figure, fitted, shown)
    columns = np.arange(len(fitted.names))
    colours = cluster_colours(np.arange(shown))
    for axes, centre, spread, colour in zip(panels, centres, spreads, colours, strict=False):
        axes.fill_between(columns, centre - spread, centre + spread, color=colour, alpha=0.16, lw=0)
        axes.plot(columns, centre, color=colour, lw=1.5 if len(columns) < 100 else 0.6)
    unit = ", standardised" if standardised else ""
    figure.supylabel(f"Centre ± 1 scale{unit}", size=11)


def _panels(figure: Figure, fitted: Clustering, count: int) -> list[Axes]:
    across = math.ceil(math.sqrt(count))
    grid = figure.subplots(math.ceil(count / across), across, sharey=True, squeeze=False).ravel()
    for cluster, axes in enumerate(grid):
        if cluster >= count:
            axes.remove()
            continue
        axes.set_title(f"{cluster}: {number(fitted.clusters[cluster].rows, 6)} rows", size=8, pad=2)
        axes.tick_params(labelsize=7)
        _name_columns(axes, fitted.names, 4 if cluster >= count - across else 0)
    return list(grid[:count])


def _name_columns(axes: Axes, names: Sequence[str], most: int) -> None:
    named = range(0, len(names), math.ceil(len(names) / most)) if most else range(0)
    labels = [legible(names[column], 18) for column in named]
    slant: dict[str, Any] = {"rotation": 35, "ha": "right", "rotation_mode": "anchor"}
    fits = most > _MAX_OVERLAID and max(map(len, labels)) * len(labels) <= 68
    axes.set_xticks(named, labels, **({} if fits else slant))


def _levels(figure: Figure, fitted: Clustering) -> None:
    cells = {
        f"{legible(name, 16)} = {legible(level, 18)}": shares[:_MAX_PANELS]
        for name, table in (fitted.probabilities or {}).items()
        for level, shares in table.items()
    }
    # Of many levels, those that differ most between the classes.
    telling = set(sorted(cells, key=lambda label: -np.ptp(cells[label]))[:_MAX_LEVELS])
    labels = [label for label in cells if label in telling]
    table, axes = np.array([cells[label] for label in labels]), figure.add_subplot()
    mesh = axes.pcolormesh(table, cmap="Blues", vmin=0, vmax=1, edgecolors="white", lw=0.5)
    size = min(9.0, 220 / len(labels))
    for (row, column), share in np.ndenumerate(table if table.shape[1] <= 10 else []):
        colour = "white" if share > 0.6 else INK
        axes.text(
            column + 0.5, row + 0.5, f"{share:.2f}", c=colour, size=size, ha="center", va="center"
        )
    axes.set_yticks(np.arange(len(labels)) + 0.5, labels, size=size, color=MUTED)
    masses = fitted.masses[:_MAX_PANELS]
    axes.set_xticks(
        np.arange(len(masses)) + 0.5, [f"{at}\n{own:.0%}" for at, own in enumerate(masses)]
    )
    axes.set_xlabel("Class, and its share of the rows")
    axes.invert_yaxis()
    figure.colorbar(mesh, label="Probability within the class", aspect=30)
