"""The figures that matplotlib draws for a page, as SVG. The browser makes a PNG of that."""

import io
from collections.abc import Callable
from contextlib import suppress
from typing import Any

from matplotlib import rc_context
from matplotlib.backends.backend_svg import FigureCanvasSVG
from matplotlib.figure import Figure

from mdakit_membrane.output.plots.panels import blank_figure, draw_panels
from mdakit_membrane.output.presentation import Panels

_SETTINGS: Any = {"svg.fonttype": "none", "svg.hashsalt": "page", "svg.image_inline": True}
_MOST_SHAPES = 2000
"""More cells or dots than this become an image inside the SVG, which would be megabytes otherwise."""


class _Watched:
    """Stands for a panel, and remembers the figure in which that was drawn."""

    def __init__(self, panel: Callable[..., Any]) -> None:
        self._panel = panel
        self.figure: Any = None

    def __call__(self, ax: Any) -> Any:
        self.figure = ax.figure
        return self._panel(ax=ax)

    def __eq__(self, other: object) -> bool:
        return self._panel == other

    def __hash__(self) -> int:
        return hash(self._panel)


def as_svg(rows: Panels) -> str:
    figure, axes = blank_figure(tuple(map(len, rows)), False)
    draw_panels(rows, axes, False)
    for shapes in _color_scaled(figure):
        shapes.set_rasterized(shapes.get_array().size > _MOST_SHAPES)
    return _svg_of(figure)


def svg_beside_png(rows: Panels, draw: Callable[[Panels], object]) -> str:
    """``draw`` makes the PNG. Laying a figure out takes most of the time, so the SVG reuses that one."""
    first = _Watched(rows[0][0])
    draw([[first, *rows[0][1:]], *rows[1:]])
    # Its quick stand-ins lean on matplotlib's internals, and the color bar counts in pixels.
    with suppress(Exception):
        if not _color_scaled(first.figure):
            return _svg_of(first.figure)
    return as_svg(rows)


def _color_scaled(figure: Figure) -> list[Any]:
    drawn = (each for ax in figure.axes for each in (*ax.collections, *ax.images))
    return [each for each in drawn if each.get_array() is not None]


def _svg_of(figure: Figure) -> str:
    with rc_context(_SETTINGS):
        FigureCanvasSVG(figure).print_svg(
            file := io.StringIO(), metadata=dict.fromkeys(["Creator", "Date", "Format", "Type"])
        )
    text = file.getvalue()
    return text[text.index("<svg") :]
