"""The criterion against the number of components, for each structure."""

import numpy as np
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator

from mixsieve import Clustering
from mixsieve_service.plots.axes import follow
from mixsieve_service.plots.canvas import CLUSTER_COLOURS, INK, PALE
from mixsieve_service.plots.rulers import Ruler

# So many of the best models get a colour and a name.
_NAMED = 6


def draw(figure: Figure, fitted: Clustering) -> None:
    curves: dict[str, dict[int, float]] = {}
    for own in fitted.comparison:
        if own.score is not None:
            name = " ".join(filter(None, [own.family, own.structure]))
            curves.setdefault(name, {})[own.components] = own.score
    ranked = sorted(curves, key=lambda name: min(curves[name].values()))
    best = min(curves[ranked[0]].values())
    worst = max(max(curve.values()) for curve in curves.values())
    # Differences of a few units decide, while poor models lie thousands behind.
    ruler = Ruler(0.0, max(worst - best, 10.0), knee=10.0)
    axes = figure.add_subplot()
    for rank, name in enumerate(ranked):
        sizes, scores = np.array(sorted(curves[name].items())).T
        (line,) = axes.plot(sizes, ruler.position(scores - best), ".-", color=PALE, lw=0.8, ms=3)
        if rank < _NAMED:
            line.set(
                color=CLUSTER_COLOURS[rank], lw=1.5, ms=7, label=name, zorder=_NAMED + 3 - rank
            )
    winner = curves[" ".join(filter(None, [fitted.model.name, fitted.structure]))]
    height = ruler.position(np.array([winner[fitted.n_components] - best]))
    ring = Line2D([fitted.n_components], height, ls="", marker="o", ms=12, mfc="none", mec=INK)
    axes.add_line(ring).set(label="Chosen", zorder=_NAMED + 4)
    axes.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
    axes.set_xlabel("Components")
    criterion = "Score" if fitted.criterion == "consensus" else fitted.criterion.upper()
    follow(axes, "y", ruler, f"{criterion} above the best; lower is better")
    figure.legend(loc="outside upper center", ncols=4)
