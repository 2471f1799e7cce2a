"""Figures of several panels, as files."""

import pickle
from functools import lru_cache
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib import rc_context, rcParams
from matplotlib.collections import QuadMesh
from matplotlib.figure import Figure
from matplotlib.layout_engine import ConstrainedLayoutEngine
from matplotlib.transforms import Bbox

from mdakit_membrane.output.files.writers import atomic
from mdakit_membrane.output.plots.charts import DRAWN_ONCE
from mdakit_membrane.output.plots.fast import png
from mdakit_membrane.output.plots.fast.artists import ColorBar, PlainAxis
from mdakit_membrane.output.plots.fast.canvas import Canvas
from mdakit_membrane.output.presentation import Panels

_DPI = 130
_PANEL, _PAD = np.array([6.2, 4.6]), 0.1
"""In inches, as are the margins."""
_USUAL_MARGINS = np.array([0.7, 0.5, 0.7, 0.2])
"""Left, bottom, right and top."""
_MARGINS_IN_3D = np.array([0.25, 0.2, 0.6, 0.0])
_SETTINGS: Any = {
    "agg.path.chunksize": 1000,  # a long, noisy line takes hundreds of MB in one piece
    "axes.titley": 1.0,  # or each title has its axes laid out again
}


def save_figure(rows: Panels, path: Path) -> None:
    with atomic(path) as scratch:
        scratch.write_bytes(as_png(rows, path.stem))


def as_png(rows: Panels, stem: str = "") -> bytes:
    """A ``stem`` that ends in ``_3d`` gives 3D axes, and one in ``_average`` a single color scale."""
    lengths, projection = tuple(map(len, rows)), "3d" if stem.endswith("_3d") else None
    with rc_context(_SETTINGS):
        style = repr([*dict.values(rcParams)])
        figure, axes = pickle.loads(_blank(lengths, projection, style)[1])
        renderer = Canvas(figure).get_renderer()
        for (row, column), ax in axes.items():
            rows[row][column](ax=ax)
        if stem.endswith("_average"):
            _share_color_scale(figure)
        if figure.axes != list(axes.values()) or figure.texts or figure.legends:
            figure.get_layout_engine().execute(
                figure
            )  # slow, but it knows where a user's own parts go
        else:
            _lay_out(axes, (len(rows), max(lengths)), renderer)
        figure.set_layout_engine("none")
        figure.draw(renderer)
    return png.encoded(np.asarray(renderer.buffer_rgba()), _DPI)


@lru_cache(16)
def _blank(lengths: tuple[int, ...], projection: str | None, style: str) -> tuple[Figure, bytes]:
    """A figure with rows of empty axes, and their pickle, which loads faster than axes are made.

    The figure has to live on: its copies know their transforms by the ids of its own, which no
    new transform may get. ``style`` tells the settings of matplotlib apart.
    """
    shape, engine = (len(lengths), max(lengths)), ConstrainedLayoutEngine(h_pad=_PAD, w_pad=_PAD)
    figure = Figure(tuple(_PANEL * shape[::-1]), _DPI, layout=engine)
    figure.set_gid(DRAWN_ONCE)
    grid = figure.add_gridspec(*shape)
    places = [(row, column) for row, length in enumerate(lengths) for column in range(length)]
    axes = {place: figure.add_subplot(grid[place], projection=projection) for place in places}
    return figure, pickle.dumps((figure, axes))


def _lay_out(axes: dict[tuple[int, int], Any], shape: tuple[int, int], renderer: Any) -> None:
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
    before, after = (margins.reshape(2, 2) + _PAD) / _PANEL
    squeeze = np.maximum(1, (before + after) / 0.8)  # very long names leave the plot some room
    corner = np.array([place[1], shape[0] - 1 - place[0]])
    ends = np.array([corner + before / squeeze, corner + 1 - after / squeeze])
    ax.set_position(Bbox(ends / shape[::-1]))


def _margins_of(ax: Any, renderer: Any) -> np.ndarray:
    """In pixels."""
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


def _share_color_scale(figure: Figure) -> None:
    """Averaged maps set their own limits, but leaflets side by side invite comparison."""
    meshes = [mesh for ax in figure.axes if ax.get_title() for mesh in ax.collections]
    norms: list[Any] = [mesh.norm for mesh in meshes if isinstance(mesh, QuadMesh)]
    ends = [end for norm in norms for end in (norm.vmin, norm.vmax) if end is not None]
    for norm in norms:
        norm.vmin, norm.vmax = min(ends), max(ends)
