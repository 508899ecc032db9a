"""One look for every figure, and one colour, marker and label for each family of codes."""

from typing import Any

import matplotlib as mpl
from matplotlib.axes import Axes

# The Okabe-Ito colours. Markers and dashes differ too, so that lines survive greyscale.
COLOURS = ["#0072B2", "#D55E00", "#009E73", "#000000", "#CC79A7", "#E69F00", "#56B4E9"]
_MARKERS = "os^DvPX"
_DASHES = ["-", "--", "-.", (0, (1, 1)), (0, (5, 1)), (0, (3, 1, 1, 1, 1, 1)), (0, (2, 2))]
_FILLS = ["full", "none", "left"]
_FAMILIES = {
    "optimal": (COLOURS[0], "o", "optimal (at most $d$ symbols)"),
    "fixed-length": (COLOURS[1], "s", "the paper's codes (exactly $d$ symbols)"),
    "sliding": (COLOURS[2], "^", "sliding"),
    "OOK": (COLOURS[3], "D", "OOK"),
    "fixed-rate": (COLOURS[4], "v", "fixed-rate"),
    "RLIM": (COLOURS[5], "P", "RLIM"),
    "MCSK": (COLOURS[6], "X", "MCSK"),
    "MoSK": ("#999999", "*", "MoSK"),
}
_PANEL_INCHES = 2.2  # a narrower plot has no room for its labels

CAPACITY: dict[str, Any] = {"color": "0.35", "linestyle": ":", "linewidth": 1.3}


def use_style(width: float = 7) -> None:
    """Replace all of Matplotlib's settings, for figures so many inches wide."""
    mpl.rcdefaults()
    mpl.rcParams.update(
        {
            "figure.figsize": (width, 3.3),
            "figure.dpi": 120,
            "figure.constrained_layout.use": True,
            "savefig.dpi": 200,
            "font.size": 9,
            "axes.titlesize": 9.5,
            "axes.spines.top": False,
            "axes.spines.right": False,
            "axes.grid": True,
            "axes.axisbelow": True,
            "grid.color": "0.92",
            "legend.frameon": False,
            "legend.fontsize": 8.5,
            "legend.handlelength": 2.8,
            "lines.linewidth": 1.2,
            "lines.markersize": 4,
            "pdf.fonttype": 42,  # which publishers accept
        }
    )


def series(index: int) -> dict[str, Any]:
    """The colour, marker and dashes of a plot's n-th line."""
    index %= len(COLOURS)
    return {"color": COLOURS[index], "marker": _MARKERS[index], "linestyle": _DASHES[index]}


def family(name: str, variant: int = 0) -> dict[str, Any]:
    """The style and label of a family of codes. Its variants differ in dashes and fill."""
    colour, marker, label = _FAMILIES[name]
    dashes, fill = _DASHES[variant % len(_DASHES)], _FILLS[variant % len(_FILLS)]
    return {
        "color": colour,
        "marker": marker,
        "label": label,
        "linestyle": dashes,
        "fillstyle": fill,
    }


def panels(count: int, height: float = 3) -> tuple[Any, list[Axes]]:
    """A figure of plots side by side, or one above another if the style's width is too small."""
    from matplotlib import pyplot

    width = mpl.rcParams["figure.figsize"][0]
    beside = count == 1 or width / count >= _PANEL_INCHES
    shape, height = ((1, count), height) if beside else ((count, 1), 1 + 1.8 * count)
    figure, grid = pyplot.subplots(*shape, figsize=(width, height), squeeze=False)
    return figure, list(grid.flat)


def shared_legend(axes: Axes, columns: int, title: str | None = None) -> None:
    """Put the legend of these axes above their whole figure, in fewer columns if need be."""
    figure, entries = axes.figure, axes.get_legend_handles_labels()
    for count in range(columns, 0, -1):
        legend = figure.legend(*entries, loc="outside upper center", ncols=count, title=title)
        if count == 1 or legend.get_window_extent().width <= figure.bbox.width:
            return
        legend.remove()
