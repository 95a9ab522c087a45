"""One file for each plot. To add one, name it here and in `plots.available`."""

from collections.abc import Callable

from mixsieve_service.plots.clusters import comparison, profiles, rows
from mixsieve_service.plots.figures import (
    convergence,
    fit,
    gradient,
    mixing,
    selection,
    shrinkage,
    tree,
)

FIGURES: dict[str, Callable[..., None]] = {
    "tree": tree.draw,
    "fit": fit.draw,
    "mixing": mixing.draw,
    "shrinkage": shrinkage.draw,
    "selection": selection.draw,
    "gradient": gradient.draw,
    "convergence": convergence.draw,
}
CLUSTER_FIGURES: dict[str, Callable[..., None]] = {
    "clusters": rows.draw,
    "profiles": profiles.draw,
    "comparison": comparison.draw,
}
