"""Which rows are called, beneath the fitted distribution of the effects that are not null."""

import numpy as np
from matplotlib.figure import Figure

from mixsieve.posterior.overview import effect_bins
from mixsieve_service.plots.axes import dots, follow, legend
from mixsieve_service.plots.canvas import BLUE, GREY, MUTED, ORANGE, PALE
from mixsieve_service.plots.rulers import Ruler
from mixsieve_service.plots.scene import Scene

_LEVEL = 0.05
_BINS = 150


def draw(figure: Figure, scene: Scene) -> None:
    fit, rows, effects = scene.fit, scene.rows, scene.fit.effects
    assert effects is not None, "the plot is offered only then"
    values, lfsr = rows.value[:, 0], fit.predict(rows, prior="fitted", threads=1)["lfsr"]
    ruler = Ruler.around(np.append(values, fit.model.to_dict()["mode"]), np.ones(len(rows) + 1))
    above, below = figure.subplots(2, sharex=True, height_ratios=[2, 3])

    edges = np.linspace(0, 1, _BINS + 1)
    mode, shares = effect_bins(fit, ruler.value(edges))
    label = f"Effects that are not null: {1 - effects.null_share:.1%} of rows"
    above.stairs(shares, edges, fill=True, color=PALE, label=label)
    above.set(yticks=[], ylabel="Fitted density", ylim=(0, 1.1 * shares.max() or 1))

    is_called, x = lfsr < _LEVEL, ruler.position(values)
    count = effects.calls.get(str(_LEVEL), 0)
    dots(below, x[~is_called], lfsr[~is_called], GREY)
    dots(below, x[is_called], lfsr[is_called], BLUE, f"Called at lfsr < {_LEVEL}: {count:,}")
    below.axhline(_LEVEL, color=MUTED, lw=0.8, ls=(0, (4, 3)))
    below.set(ylim=(-0.04, 1.04), ylabel="Local false sign rate")
    place = float(ruler.position(mode))
    above.axvline(place, color=ORANGE, lw=1.2, label=f"Null: {effects.null_share:.1%}")
    sample = "" if scene.summary.is_complete else f" ({len(rows):,} rows are shown)"
    follow(below, "x", ruler, scene.estimate_name + sample)
    legend(figure)
