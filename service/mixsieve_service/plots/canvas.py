"""The look that all plots share, and the making of an image file."""

import io
import threading
import warnings
from collections.abc import Callable
from functools import cache
from typing import Any

import matplotlib
import matplotlib.style
from matplotlib.figure import Figure
from matplotlib.font_manager import fontManager

INK = "#1b2530"
MUTED = "#566372"
GREY = "#8b97a5"
PALE = "#ccd4dd"
WASH = "#f0f3f6"
BLUE = "#1f6fa8"
ORANGE = "#e08a1e"
# One for each of the largest clusters, and the last for all others. The web page has the same.
CLUSTER_COLOURS = (
    *(BLUE, ORANGE, "#1b9e77", "#c8508f", "#7562b8", "#56b4e9", "#9a6a3a", "#9aa824"),
    "#6b7785",
)

# For scripts that Matplotlib's own font lacks. A PNG can use only what is installed.
_FALLBACK_FONTS = (
    *("Noto Sans", "Noto Sans CJK SC", "Noto Sans CJK JP", "Noto Sans Devanagari"),
    *("Noto Sans Thai", "WenQuanYi Zen Hei", "Droid Sans Fallback", "Arial Unicode MS"),
)
_STYLE: dict[str, Any] = {
    "figure.figsize": (6.6, 4.4),
    "figure.constrained_layout.use": True,
    "figure.constrained_layout.h_pad": 0.08,
    "figure.constrained_layout.w_pad": 0.1,
    "savefig.dpi": 200,
    "font.size": 11,
    "text.color": INK,
    "text.parse_math": False,  # A column's name may hold dollar signs.
    "axes.edgecolor": MUTED,
    "axes.labelcolor": INK,
    "axes.linewidth": 0.7,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "xtick.color": MUTED,
    "ytick.color": MUTED,
    "xtick.labelsize": 10,
    "ytick.labelsize": 10,
    "lines.linewidth": 1.5,
    "legend.frameon": False,
    "legend.fontsize": 10,
    "legend.handlelength": 1.5,
    "legend.handletextpad": 0.5,
    "legend.columnspacing": 1.4,
    "svg.fonttype": "none",  # Text stays text: searchable, editable, and in any script.
    "svg.hashsalt": "mixsieve",  # The same plot gives the same bytes.
}
_NO_METADATA = {"svg": dict.fromkeys(("Creator", "Date", "Format", "Type")), "png": {}}

# Matplotlib reads its style from one global dictionary, until the file is written.
_drawing = threading.Lock()


def image(draw: Callable[[Figure], None], image_format: str) -> bytes:
    buffer = io.BytesIO()
    with (
        _drawing,
        matplotlib.style.context(["default", _STYLE | {"font.family": _fonts()}]),
        warnings.catch_warnings(),
    ):
        # These warnings would put letters of users' column names into the log.
        warnings.filterwarnings("ignore", "Glyph|Matplotlib currently does not support")
        figure = Figure()
        draw(figure)
        figure.savefig(buffer, format=image_format, metadata=_NO_METADATA[image_format])
    return buffer.getvalue()


@cache
def _fonts() -> list[str]:
    installed = {font.name for font in fontManager.ttflist}
    return ["DejaVu Sans", *(name for name in _FALLBACK_FONTS if name in installed), "sans-serif"]
