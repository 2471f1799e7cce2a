"""Make drawn panels legible in a narrow column: text, legends, and dense maps."""

import textwrap
from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.collections import QuadMesh
from matplotlib.layout_engine import ConstrainedLayoutEngine
from matplotlib.text import Text
from matplotlib.ticker import LogFormatterSciNotation
from matplotlib.transforms import ScaledTranslation

from mdakit_membrane.output.plots import charts
from mdakit_membrane.output.plots.finishing.layer import with_children
from mdakit_membrane.output.plots.log_labels import PlainLogFormatter

from .figure import PlotFigure
from .style import SMALLEST_TEXT, panel_height

_MOST_SHAPES = 400
"""A collection of more is saved as pixels."""
_SUBSCRIPT = 0.7
"""Its size in a formula, as a share of the text's."""
_WIDE = 5.5
"""In inches. A panel that is so wide has room for a legend beside it."""
_LETTER = 0.58
"""The usual width of one, in font sizes."""


def fit(axes: Sequence[Any], color_bars: Sequence[Any]) -> None:
    """Fit the Axes of one plot. A figure that the plot made itself takes the height that it needs."""
    for ax in (*axes, *color_bars):
        make_legible(ax)
    room = max([0.0, *(place_legend(ax) for ax in axes if ax.get_subplotspec())])
    figure = axes[0].figure if axes else None
    if isinstance(figure, PlotFigure) and figure.style and figure.style.width:
        panels = [ax for ax in figure.axes if not charts.color_bar_in(ax)]
        if len(panels) == 1 and isinstance(figure.get_layout_engine(), ConstrainedLayoutEngine):
            figure.set_figheight(panel_height(figure.get_figwidth()) + room)
            size_rows(figure, panels)


def size_rows(figure: Any, axes: Sequence[Any]) -> None:
    """Give each row of a grid the height that its panels need, and the figure their sum."""
    grid, aspects = axes[0].get_gridspec(), {ax: ax.get_aspect() for ax in axes}
    shapes = {ax: _shape_of_map(ax) for ax in axes}
    # A map that is narrower than its place hides its labels' need for room from the layout.
    for ax in (each for each in axes if shapes[each]):
        ax.set_aspect("auto")
    if any(ax.name == "3d" for ax in axes):  # the layout does not see their labels
        figure.get_layout_engine().set(h_pad=0.14)
    for _ in range(2):
        figure.get_layout_engine().execute(figure)
        now, needed = np.zeros((2, grid.nrows))
        for ax in axes:
            width, height = ax.get_position(original=True).size * figure.get_size_inches()
            row = ax.get_subplotspec().rowspan.start
            own = shapes[ax] * width or _height(ax, width)
            now[row], needed[row] = height, max(needed[row], own)
        grid.set_height_ratios(needed)
        figure.set_figheight(max(1.0, figure.get_figheight() + needed.sum() - now.sum()))
    for ax in (each for each in axes if shapes[each]):
        ax.set_aspect(aspects[ax])


def _shape_of_map(ax: Any) -> float:
    """Its height over its width, with a little to spare. 0 for a chart."""
    if ax.name == "3d" or ax.get_aspect() == "auto":
        return 0.0
    return 1.02 * float(np.clip(ax.get_data_ratio() * ax.get_aspect(), 0.3, 1.3))


def _height(ax: Any, width: float) -> float:
    """Of the Axes alone, in inches."""
    if ax.name == "3d":
        return width
    n_stacked = len({each.bbox.y0 for each in with_children(ax.child_axes)})
    n_names = len(ax.get_yticks()) if ax.yaxis_inverted() else 0
    return max(0.55 * width, 1.4, 0.85 * n_stacked, 0.14 * n_names)


def _panel_size(ax: Any) -> np.ndarray:
    """In inches, with its labels."""
    if (place := ax.get_subplotspec()) is None:
        return ax.bbox.size / ax.figure.dpi / 0.8
    place = place.get_topmost_subplotspec()
    n_rows, n_columns = place.get_gridspec().get_geometry()
    shares = len(place.colspan) / n_columns, len(place.rowspan) / n_rows
    return ax.figure.bbox.size / ax.figure.dpi * shares


def make_legible(ax: Any) -> None:
    for axis in (ax.xaxis, ax.yaxis):
        if isinstance(axis.get_major_formatter(), LogFormatterSciNotation):
            axis.set_major_formatter(PlainLogFormatter())
            axis.set_minor_formatter(PlainLogFormatter())
    for text in ax.findobj(Text):
        has_subscript = text.get_parse_math() and _has_subscript(text.get_text())
        least = SMALLEST_TEXT / _SUBSCRIPT if has_subscript else SMALLEST_TEXT
        if text.get_fontsize() < least:
            text.set_fontsize(least)
    width, height = _panel_size(ax)
    if charts.color_bar_in(ax):
        height = max(height, ax.bbox.height / ax.figure.dpi / 0.7)
    elif ax.get_aspect() == "auto" and ax.get_subplotspec():
        height = min(height, max(0.56 * width, 1.8))  # it will be as low as `size_rows` makes it
    for text, room in ((ax.title, width), (ax.xaxis.label, width), (ax.yaxis.label, height)):
        _wrap(text, 0.82 * room)
    for each in ax.collections:
        if isinstance(each, QuadMesh) or ax.name == "3d" or len(each.get_paths()) > _MOST_SHAPES:
            each.set_rasterized(True)
    if ax.name == "3d":
        for axis in (ax.xaxis, ax.yaxis, ax.zaxis):
            axis.labelpad = -3
            axis.set_tick_params(pad=-1)


def _has_subscript(text: str) -> bool:
    return any(set(formula) & set("_^") for formula in text.split("$")[1:-1:2])


def _wrap(text: Any, inches: float) -> None:
    most = max(12, int(72 * inches / (_LETTER * 0.93 * text.get_fontsize())))
    if "$" not in text.get_text():
        lines = text.get_text().split("\n")
        text.set_text(
            "\n".join(textwrap.fill(each, most, break_long_words=False) for each in lines)
        )


def place_legend(ax: Any) -> float:
    """Move a legend from beside a narrow panel to below it, and give the inches that it takes."""
    legend, figure, width = ax.get_legend(), ax.figure, _panel_size(ax)[0]
    if legend is None or legend.get_gid() not in (charts.BESIDE, charts.BELOW):
        return 0.0
    if legend.get_gid() == charts.BESIDE and width > _WIDE:
        return 0.0
    handles, names = legend.legend_handles, [each.get_text() for each in legend.get_texts()]
    owners = [*with_children(ax.figure.axes), ax]  # a legend may serve several panels
    originals = {key.get_label(): key for each in owners for key in charts.legend_entries(each)}
    handles = [originals.get(name, each) for name, each in zip(names, handles, strict=True)]
    labels = ax.xaxis.get_tightbbox() if ax.axison and ax.name != "3d" else None
    drop = max(0.0, ax.bbox.y0 - labels.y0) / figure.dpi if labels else 0.0
    below = ax.transAxes + ScaledTranslation(0, -drop, figure.dpi_scale_trans)
    title = legend.get_title().get_text() or None
    for n_columns in range(min(len(names), 6), 0, -1):
        n_rows = -(-len(names) // n_columns)
        if n_columns > 1 and -(-len(names) // (n_columns - 1)) == n_rows:
            continue
        legend = ax.legend(
            handles, ["name"] * len(names), title=title, loc="upper center", ncols=n_columns,
            bbox_to_anchor=(0.5, 0), bbox_transform=below, frameon=False, fontsize=SMALLEST_TEXT,
            borderaxespad=0.3, borderpad=0.1, columnspacing=1.0, handletextpad=0.5, labelspacing=0.3,
        )  # fmt: skip
        for text, name in zip(legend.get_texts(), names, strict=True):
            text.set(text=name, parse_math=False)
            _wrap(text, 0.65 * width)
        size = legend.get_window_extent().size / figure.dpi
        if size[0] < 0.84 * width:
            break
    legend.set_gid(charts.BELOW)
    return float(size[1]) + 0.05
