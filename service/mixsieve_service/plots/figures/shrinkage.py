"""How far each row's posterior mean is pulled from its own estimate."""

import numpy as np
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure

from mixsieve import Data, Fit
from mixsieve.core.arrays import Floats
from mixsieve_service.plots.axes import (
    MAX_VECTOR_MARKS,
    cluster_colours,
    cluster_key,
    dots,
    follow,
    legend,
)
from mixsieve_service.plots.canvas import BLUE, MUTED, PALE
from mixsieve_service.plots.rulers import Ruler
from mixsieve_service.plots.scales import is_positive
from mixsieve_service.plots.scene import Scene


def draw(figure: Figure, scene: Scene) -> None:
    fit, rows, line = scene.fit, scene.rows, scene.atom_line
    # A count estimates its atom once divided by its exposure; other values are estimates already.
    is_direct = scene.atoms_are_like_rows and not fit.model.discrete
    own = line(rows.value if is_direct else fit.model.estimates(rows))[:, 0]
    means, deviations = _posterior_moments(fit, rows)
    shrunk = line(means)[:, 0]
    ruler = Ruler.around(
        np.concatenate([own, shrunk]),
        np.concatenate([rows.frequencies, np.zeros(len(rows))]),
        positive=is_positive(fit),
    )

    axes = figure.add_subplot()
    axes.plot(ruler.limits, ruler.limits, color=MUTED, lw=0.8, ls=(0, (4, 3)), label="No shrinkage")
    x = ruler.position(own)
    if not scene.shows_plane:
        spread = deviations[:, scene.column or 0]
        ends = [np.column_stack([x, ruler.position(shrunk + side * spread)]) for side in (-1, 1)]
        bars = LineCollection(
            list(np.stack(ends, 1)),
            colors=PALE,
            linewidths=1 if len(x) < 300 else 0.5,
            zorder=1,
            label="± 1 posterior s.d.",
            rasterized=len(x) > MAX_VECTOR_MARKS,
        )
        axes.add_collection(bars)
    summary = scene.summary
    label = "Rows" if summary.is_complete else f"{len(rows):,} of {summary.row_count:,} rows"
    has_clusters = len(fit.clusters) > 1 and fit.effects is None
    colours = cluster_colours(scene.cluster_of_row) if has_clusters else BLUE
    dots(
        axes,
        x,
        ruler.position(shrunk),
        colours,
        None if has_clusters and summary.is_complete else label,
    )
    follow(axes, "x", ruler, f"{scene.estimate_name}: the row's own estimate")
    follow(axes, "y", ruler, "Posterior mean")
    legend(figure)
    cluster_key(figure, scene.cluster_sizes if has_clusters else ())


def _posterior_moments(fit: Fit, rows: Data) -> tuple[Floats, Floats]:
    """Means (n, p) and standard deviations (n, p)."""
    columns = fit.predict(rows, threads=1).columns
    means, deviations = (
        np.column_stack([columns[f"posterior_{moment}{suffix}"] for suffix in fit.space.suffixes])
        for moment in ("mean", "sd")
    )
    return means, deviations
