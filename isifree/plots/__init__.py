"""The plot style and diagrams. Needs Matplotlib."""

from importlib import import_module
from typing import TYPE_CHECKING

from isifree.plots.diagrams import draw_code, draw_graph
from isifree.plots.style import (
    CAPACITY,
    family,
    name_curves,
    panels,
    series,
    shared_legend,
    use_style,
)

if TYPE_CHECKING:
    from isifree.plots.signals import draw_channel, draw_error_rates, draw_reception, draw_releases
else:

    def __getattr__(name):  # these need the rest of the package, which the paper's notebooks do not
        if name not in __all__:
            raise AttributeError(f"module 'isifree.plots' has no attribute {name!r}")
        return getattr(import_module("isifree.plots.signals"), name)


__all__ = [
    "CAPACITY",
    "draw_channel",
    "draw_code",
    "draw_error_rates",
    "draw_graph",
    "draw_reception",
    "draw_releases",
    "family",
    "name_curves",
    "panels",
    "series",
    "shared_legend",
    "use_style",
]
