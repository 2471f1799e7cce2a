"""A figure with rows of panels, in plain matplotlib."""

from typing import Any

import numpy as np
from matplotlib.collections import QuadMesh
from matplotlib.figure import Figure
from matplotlib.layout_engine import ConstrainedLayoutEngine

from mdakit_membrane.output.presentation import Panels

DPI = 130
PANEL, PAD = np.array([6.2, 4.6]), 0.1
"""A panel's size, and the space around it, in inches."""

Grid = dict[tuple[int, int], Any]
"""Axes by row and column."""


def blank_figure(lengths: tuple[int, ...], is_3d: bool) -> tuple[Figure, Grid]:
    """A figure with rows of empty axes. ``lengths`` counts the panels of each row."""
    shape, engine = (len(lengths), max(lengths)), ConstrainedLayoutEngine(h_pad=PAD, w_pad=PAD)
    figure = Figure(tuple(PANEL * shape[::-1]), DPI, layout=engine)
    grid, projection = figure.add_gridspec(*shape), "3d" if is_3d else None
    places = [(row, column) for row, length in enumerate(lengths) for column in range(length)]
    axes = {place: figure.add_subplot(grid[place], projection=projection) for place in places}
    return figure, axes


def draw_panels(rows: Panels, axes: Grid, shares_colors: bool) -> None:
    """Draw each panel on its axes. With ``shares_colors``, maps with a title get one color scale."""
    for (row, column), ax in axes.items():
        rows[row][column](ax=ax)
    if shares_colors:
        share_colors(axes[0, 0].figure)


def share_colors(figure: Any) -> None:
    meshes = [mesh for ax in figure.axes if ax.get_title() for mesh in ax.collections]
    norms: list[Any] = [mesh.norm for mesh in meshes if isinstance(mesh, QuadMesh)]
    ends = [end for norm in norms for end in (norm.vmin, norm.vmax) if end is not None]
    for norm in norms:
        norm.vmin, norm.vmax = min(ends), max(ends)
