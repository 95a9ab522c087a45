"""The axis of a family whose atoms are the value columns themselves."""

from collections.abc import Sequence

from matplotlib.axes import Axes

from mixsieve_service.plots.lettering import legible

_MAX_NAMES = 25


def name_columns(axes: Axes, names: Sequence[str]) -> None:
    """Column i lies at x = i. Of many, only every few are named."""
    named = range(0, len(names), -(-len(names) // _MAX_NAMES))
    labels = [legible(names[column], 18) for column in named]
    if len(labels) * (max(map(len, labels)) + 2) > 75:
        axes.set_xticks(named, labels, rotation=45, ha="right", rotation_mode="anchor")
    else:
        axes.set_xticks(named, labels)
    axes.set_xlim(-0.7, len(names) - 0.3)
    axes.set_xlabel("Component")
