"""One file for each plot. To add one, name it here and in `plots.available`."""

from collections.abc import Callable

from matplotlib.figure import Figure

from mixsieve_service.plots.clusters import comparison, profiles, rows
from mixsieve_service.plots.figures import (
    coefficients,
    convergence,
    effects,
    fit,
    forest,
    gradient,
    groups,
    lines,
    mixing,
    selection,
    shrinkage,
    survival,
    tree,
)
from mixsieve_service.plots.scene import Scene


def _data_with_fit(figure: Figure, scene: Scene) -> None:
    """A histogram cannot hold censored rows, and would hide what predictors explain."""
    if scene.fit.coefficients or scene.fit.slopes:
        lines.draw(figure, scene)
    else:
        (survival if scene.fit.is_wrapped else fit).draw(figure, scene)


__all__ = ["CLUSTER_FIGURES", "FIGURES", "groups"]

FIGURES: dict[str, Callable[..., None]] = {
    "tree": tree.draw,
    "fit": _data_with_fit,
    "survival": survival.draw,
    "coefficients": coefficients.draw,
    "mixing": mixing.draw,
    "shrinkage": shrinkage.draw,
    "forest": forest.draw,
    "effects": effects.draw,
    "selection": selection.draw,
    "gradient": gradient.draw,
    "convergence": convergence.draw,
}
CLUSTER_FIGURES: dict[str, Callable[..., None]] = {
    "clusters": rows.draw,
    "survival": survival.draw_clusters,
    "profiles": profiles.draw,
    "comparison": comparison.draw,
}
