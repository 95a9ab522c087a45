"""Figures of a fit, a path or a clustering.

A worker calls `summarize` for every job, so that step is cheap and needs no Matplotlib. `render`
draws from the summary and the result when someone asks.
"""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any, Literal

import numpy as np

from mixsieve import Clustering, Data, Fit, Path
from mixsieve.core.blocks import working
from mixsieve.data.transforms import transformed
from mixsieve.errors import bad_option
from mixsieve_service.plots.clusters.view import View, has_axes, view_of
from mixsieve_service.plots.scene import Scene
from mixsieve_service.plots.summary import Summary, summary_of

__all__ = ["available", "of_groups", "render", "summarize"]


def available(fitted: Fit | Path | Clustering) -> list[str]:
    """The names of the plots that apply."""
    if isinstance(fitted, Clustering):
        is_wide = len(fitted.names) > 2 and has_axes(fitted)
        applies = {
            "clusters": has_axes(fitted),
            "survival": bool(fitted.censored),
            "profiles": is_wide or fitted.probabilities is not None,
            "comparison": True,
        }
        return [name for name, applicable in applies.items() if applicable]
    fit = _best(fitted)
    applies = {
        "tree": isinstance(fitted, Path),
        "effects": fit.effects is not None,
        "fit": not fit.space.is_finite,
        "survival": bool(fit.censored and (fit.coefficients or fit.slopes)),
        "coefficients": bool(fit.coefficients or fit.nuisance),
        "mixing": True,
        "shrinkage": not (fit.space.is_finite or fit.is_wrapped),
        "forest": fit.heterogeneity is not None,
        "selection": fitted.selection is not None,
        "gradient": True,
        "convergence": bool(fit.trace),
    }
    return [name for name, applicable in applies.items() if applicable]


def of_groups(result: Mapping[str, Any]) -> list[str]:
    """The names of the plots that a grouped result has as a whole. They need no summary."""
    results = (entry["result"] or {} for entry in result.get("groups", ()))
    return ["groups"] if any(own.keys() & {"atoms", "levels"} for own in results) else []


def summarize(
    fitted: Fit | Path | Clustering,
    data: Data,
    *,
    threads: int | None = None,
    missing: str = "drop",
    ids: Sequence[str | None] | None = None,
) -> bytes:
    """What `render` needs to know of the `data` that were fitted, in a bounded size."""
    with np.errstate(all="ignore"):
        if isinstance(fitted, Clustering):
            return view_of(fitted, data, missing).to_bytes() if has_axes(fitted) else b"-"
        fit = _best(fitted)
        rows = transformed(data, fit.transform)
        return summary_of(replace(fit, transform=None), rows, threads, ids).to_bytes()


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
    from mixsieve_service.plots.figures import CLUSTER_FIGURES, FIGURES, groups

    if name in of_groups(result):
        if level is not None:
            raise bad_option("level", "Each group has its own levels. Also give a group.")
        return image(partial(groups.draw, result=result, column=column), image_format)
    kind = Path if "levels" in result else Clustering if "comparison" in result else Fit
    fitted = kind.from_dict(result)
    if name not in (names := available(fitted)):
        raise bad_option("name", f"This result has no such plot. It has: {', '.join(names)}.")
    if isinstance(fitted, Clustering):
        for parameter, given in (("column", column), ("level", level)):
            if given is not None:
                raise bad_option(parameter, f"A clustering's plots take no {parameter}. Remove it.")
        draw = partial(CLUSTER_FIGURES[name], fitted=fitted)
        if name in ("clusters", "survival"):
            draw = partial(draw, view=View.from_bytes(plot_data))
    else:
        scene = Scene(fitted, Summary.from_bytes(plot_data), column, level)
        draw = partial(FIGURES[name], scene=scene)
    with working(1, lambda: None):
        return image(draw, image_format)


def _best(fitted: Fit | Path) -> Fit:
    return fitted.best if isinstance(fitted, Path) else fitted
