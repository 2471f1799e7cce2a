"""A figure of panels as PNG, with a layout in one pass and the stand-ins of this folder."""

import pickle
from functools import lru_cache
from typing import Any

import numpy as np
from matplotlib import rcParams
from matplotlib.figure import Figure
from matplotlib.transforms import Bbox

from mdakit_membrane.output.plots.charts import DRAWN_ONCE
from mdakit_membrane.output.plots.panels import DPI, PAD, PANEL, Grid, blank_figure, draw_panels
from mdakit_membrane.output.presentation import Panels

from . import png
from .artists import ColorBar, PlainAxis
from .canvas import Canvas

_USUAL_MARGINS = np.array([0.7, 0.5, 0.7, 0.2])
"""Left, bottom, right and top, in inches."""
_MARGINS_IN_3D = np.array([0.25, 0.2, 0.6, 0.0])


def fast_png(rows: Panels, is_3d: bool, shares_colors: bool) -> bytes:
    lengths, style = tuple(map(len, rows)), repr([*dict.values(rcParams)])
    figure, axes = pickle.loads(_template(lengths, is_3d, style)[1])
    renderer = Canvas(figure).get_renderer()
    draw_panels(rows, axes, shares_colors)
    if figure.axes != list(axes.values()) or figure.texts or figure.legends:
        # Slow, but it knows where a user's own parts go.
        figure.get_layout_engine().execute(figure)
    else:
        _lay_out(axes, (len(rows), max(lengths)), renderer)
    figure.set_layout_engine("none")
    figure.draw(renderer)
    return png.encoded(np.asarray(renderer.buffer_rgba()), DPI)


@lru_cache(16)
def _template(lengths: tuple[int, ...], is_3d: bool, style: str) -> tuple[Figure, bytes]:
    """A blank figure, and its pickle with its axes, which loads faster than axes are made.

    The figure has to live on: its copies know their transforms by the ids of its own, which no
    new transform may get. ``style`` tells the settings of matplotlib apart.
    """
    figure, axes = blank_figure(lengths, is_3d)
    figure.set_gid(DRAWN_ONCE)
    return figure, pickle.dumps((figure, axes))


def _lay_out(axes: Grid, shape: tuple[int, int], renderer: Any) -> None:
    """Measure once what each panel has around it. Rows and columns share their margins."""
    margins = np.zeros((*shape, 4))
    for place, ax in axes.items():
        _place(ax, place, shape, _USUAL_MARGINS)
        margins[place] = _margins_of(ax, renderer) / renderer.dpi
    margins[..., ::2] = margins[..., ::2].max(axis=0, keepdims=True)
    margins[..., 1::2] = margins[..., 1::2].max(axis=1, keepdims=True)
    for place, ax in axes.items():
        _place(ax, place, shape, margins[place])


def _place(ax: Any, place: tuple[int, int], shape: tuple[int, int], margins: np.ndarray) -> None:
    before, after = (margins.reshape(2, 2) + PAD) / PANEL
    squeeze = np.maximum(1, (before + after) / 0.8)  # very long names leave the plot some room
    corner = np.array([place[1], shape[0] - 1 - place[0]])
    ends = np.array([corner + before / squeeze, corner + 1 - after / squeeze])
    ax.set_position(Bbox(ends / shape[::-1]))


def _margins_of(ax: Any, renderer: Any) -> np.ndarray:
    """The room that its labels take, in pixels. Its axes are replaced by `PlainAxis` first."""
    if ax.name == "3d":
        ax.apply_aspect()
        bars = [
            each.get_window_extent(renderer) for each in ax.artists if isinstance(each, ColorBar)
        ]
        beyond = Bbox.union([ax.bbox, *bars]).x1 - ax.bbox.x1
        return np.maximum(_MARGINS_IN_3D * renderer.dpi, (0, 0, beyond, 0))
    for each in (ax, *ax.child_axes):
        if each.axison and each.name == "rectilinear":
            PlainAxis.replace(each.xaxis)
            PlainAxis.replace(each.yaxis)
    around = [*ax.artists, *ax.texts, *ax.tables, *ax.child_axes, *filter(None, [ax.get_legend()])]
    whole = ax.get_tightbbox(renderer, bbox_extra_artists=around, for_layout_only=True)
    return (whole.extents - ax.bbox.extents) * (-1, -1, 1, 1) if whole else np.zeros(4)
