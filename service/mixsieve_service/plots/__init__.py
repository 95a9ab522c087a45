"""Figures of a fit or a path.

A worker calls `summarize` for every job, so that step is cheap and needs no Matplotlib. `render`
draws from the summary and the result when someone asks.
"""

from collections.abc import Mapping
from typing import Any, Literal

import numpy as np

from mixsieve import Data, Fit, Path
from mixsieve.core.blocks import working
from mixsieve.errors import bad_option
from mixsieve_service.plots.scene import Scene
from mixsieve_service.plots.summary import Summary, summary_of

__all__ = ["available", "render", "summarize"]


def available(fitted: Fit | Path) -> list[str]:
    """The names of the plots that apply."""
    fit = _best(fitted)
    applies = {
        "tree": isinstance(fitted, Path),
        "fit": not fit.space.is_finite,
        "mixing": True,
        "shrinkage": not fit.space.is_finite,
        "selection": fitted.selection is not None,
        "gradient": True,
        "convergence": bool(fit.trace),
    }
    return [name for name, applicable in applies.items() if applicable]


def summarize(fitted: Fit | Path, data: Data, *, threads: int | None = None) -> bytes:
    """What `render` needs to know of the `data` that were fitted, in a bounded size."""
    with np.errstate(all="ignore"):
        return summary_of(_best(fitted), data, threads).to_bytes()


def render(
    name: str,
    image_format: Literal["svg", "png"],
    result: Mapping[str, Any],
    plot_data: bytes,
    *,
    column: str | None = None,
    level: int | None = None,
) -> bytes:
    """An image file. It is safe to call from several threads.

    Args:
        result: the fit or path, as JSON.
        plot_data: what `summarize` gave.
        column: the value column to plot along, instead of all together.
        level: a path's level, instead of the selected one.

    Raises:
        InputError: the plot, the column or the level does not apply to this result.
    """
    from mixsieve_service.plots.canvas import image  # Matplotlib takes a second to load.
    from mixsieve_service.plots.figures import FIGURES

    fitted = Path.from_dict(result) if "levels" in result else Fit.from_dict(result)
    if name not in (names := available(fitted)):
        raise bad_option("name", f"This result has no such plot. It has: {', '.join(names)}.")
    scene = Scene(fitted, Summary.from_bytes(plot_data), column, level)
    with working(1, lambda: None):
        return image(lambda figure: FIGURES[name](figure, scene), image_format)


def _best(fitted: Fit | Path) -> Fit:
    return fitted.best if isinstance(fitted, Path) else fitted
