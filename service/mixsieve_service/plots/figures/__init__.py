"""One file for each plot. To add one, name it here and in `plots.available`."""

from collections.abc import Callable

from matplotlib.figure import Figure

from mixsieve_service.plots.figures import (
    convergence,
    fit,
    gradient,
    mixing,
    selection,
    shrinkage,
    tree,
)
from mixsieve_service.plots.scene import Scene

FIGURES: dict[str, Callable[[Figure, Scene], None]] = {
    "tree": tree.draw,
    "fit": fit.draw,
    "mixing": mixing.draw,
    "shrinkage": shrinkage.draw,
    "selection": selection.draw,
    "gradient": gradient.draw,
    "convergence": convergence.draw,
}
