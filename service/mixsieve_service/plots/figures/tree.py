"""The mixture tree: each level's atoms against log δ, joined to their parents."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from mixsieve import Path
from mixsieve.core.arrays import Floats, Indices
from mixsieve_service.plots.axes import (
    MAX_VECTOR_MARKS,
    bubbles,
    cluster_colours,
    cluster_key,
    follow,
    legend,
)
from mixsieve_service.plots.canvas import GREY, INK, MUTED
from mixsieve_service.plots.lettering import number
from mixsieve_service.plots.rulers import Ruler
from mixsieve_service.plots.scales import atom_ruler
from mixsieve_service.plots.scene import Scene

_SHARED = -1
_CLEAR_SHARE = 0.9
_LABEL_SPACING = 0.055


def draw(figure: Figure, scene: Scene) -> None:
    path, line = scene.path, scene.line
    assert path is not None, "only a path has a tree"
    atoms = [line(level.atoms) for level in path.levels]
    best, rows = line.marginal(path.best, scene.rows)
    across, up = atom_ruler(best, rows, more=np.vstack(atoms)), Ruler.logarithmic(path.deltas)
    heights = up.position(path.deltas)
    nodes = [
        np.column_stack([across.position(own), np.full(len(own), height)])
        for own, height in zip(atoms, heights, strict=True)
    ]
    colours = [
        [
            GREY if cluster == _SHARED else own
            for cluster, own in zip(c, cluster_colours(c), strict=True)
        ]
        for c in _lineages(path, scene.level, scene.cluster_of_atom)
    ]

    axes = figure.add_subplot()
    _branches(axes, path, nodes, colours)
    x, y = np.vstack(nodes).T
    masses = np.concatenate([level.masses for level in path.levels])
    largest = float(np.clip(90_000 / len(path.levels) ** 2, 40, 420))
    bubbles(axes, x, y, largest * masses, [colour for own in colours for colour in own])
    follow(axes, "x", across, scene.atom_label)
    follow(axes, "y", up, "Sieve parameter δ")
    _rug(axes, across.position(rows.value[:, 0]))
    _component_counts(axes, path, heights, scene.level)

    if path.selection is not None:
        label = f"Chosen δ = {number(path.deltas[path.selected])}"
        axes.axhline(heights[path.selected], color=INK, lw=0.8, ls=(0, (4, 3)), label=label)
    if path.selection is None or scene.level != path.selected:
        label = f"Shown δ = {number(path.deltas[scene.level])}"
        axes.axhline(
            heights[scene.level],
            color="#fbe7bd",
            lw=7,
            solid_capstyle="butt",
            zorder=0.5,
            label=label,
        )
    key = "Atoms (area: mass)"
    legend(figure, Line2D([], [], ls="", marker="o", color=GREY, label=key))
    cluster_key(figure, scene.cluster_sizes)


def _lineages(path: Path, shown: int, clusters: Indices) -> list[Indices]:
    """Each atom's cluster at the level `shown`: its ancestor's, or that of most descendants."""
    labels = {shown: clusters}
    for level in range(shown + 1, len(path.levels)):
        labels[level] = labels[level - 1][_parents(path, level)]
    # (atoms, clusters): the mass at the level shown that descends from each atom.
    descent = (clusters[:, None] == np.arange(clusters.max() + 1)) * path.levels[shown].masses[
        :, None
    ]
    for level in range(shown, 0, -1):
        above = np.zeros((path.levels[level - 1].n_components, descent.shape[1]))
        np.add.at(above, _parents(path, level), descent)
        descent, is_clear = above, above.max(axis=1) > _CLEAR_SHARE * above.sum(axis=1)
        labels[level - 1] = np.where(is_clear, above.argmax(axis=1), _SHARED)
    return [labels[level] for level in range(len(path.levels))]


def _parents(path: Path, level: int) -> Indices:
    return np.array(path.parents[level], np.intp)


def _branches(axes: Axes, path: Path, nodes: list[Floats], colours: list[list[str]]) -> None:
    levels = range(1, len(nodes))
    if not levels:
        return
    segments = np.vstack([np.stack([nodes[i - 1][_parents(path, i)], nodes[i]], 1) for i in levels])
    masses = np.concatenate([path.levels[level].masses for level in levels])
    branches = LineCollection(
        list(segments),
        colors=[colour for level in levels for colour in colours[level]],
        linewidths=0.35 + 2.8 * np.sqrt(masses),
        alpha=0.55,
        rasterized=len(segments) > MAX_VECTOR_MARKS,
        gid="branches",
    )
    axes.add_collection(branches)


def _rug(axes: Axes, positions: Floats) -> None:
    """The rows, along the bottom."""
    marks = np.unique(positions.round(3))
    axes.vlines(marks, -0.085, -0.055, color=MUTED, lw=0.5, alpha=0.7)
    axes.set_ylim(bottom=-0.085)


def _component_counts(axes: Axes, path: Path, heights: Floats, shown: int) -> None:
    """Down the right side, for as many levels as have room."""
    labelled = [shown]
    for level, height in enumerate(heights):
        if np.abs(heights[labelled] - height).min() >= _LABEL_SPACING:
            labelled.append(level)
    side = axes.secondary_yaxis("right")
    side.set_ticks(heights[labelled], [f"{path.levels[i].n_components:,}" for i in labelled])
    side.tick_params(length=0, labelsize=9)
    side.spines["right"].set_visible(False)
    side.set_ylabel("Components")
