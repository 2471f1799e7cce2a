"""A picture of the cells of a curved leaflet."""

from __future__ import annotations

import numpy as np

from mdakit_membrane.output.lazy import Axes
from mdakit_membrane.output.plots.maps import Painted, add_cells, add_marks

View = tuple[float, float]
"""Elevation and azimuth in degrees, as matplotlib has them."""
_AHEAD = 8.0
"""In Å, about a lipid's width. Protein is drawn as if so much nearer, or lipids would hide its outline."""
_HIDDEN_BEHIND = 25.0
"""In Å. A cell so far behind another at its place in the picture is on the far side."""


def _screen_axes(view: View) -> np.ndarray:
    """Rows that point right, up and at the viewer."""
    elevation, azimuth = np.radians(view)
    right = np.array([-np.sin(azimuth), np.cos(azimuth), 0])
    toward = np.cos(elevation) * np.array([np.cos(azimuth), np.sin(azimuth), np.tan(elevation)])
    return np.array([right, np.cross(toward, right), toward])


def plot_cells(
    ax: Axes,
    polygons: list[np.ndarray],
    normals: np.ndarray,
    painted: Painted,
    view: View,
    title: str,
) -> Axes:
    """Draw (k, 3) polygons from back to front. They darken only where they turn away steeply."""
    screen, colors = _screen_axes(view), painted.colors
    projected = [polygon @ screen.T for polygon in polygons]
    centers = np.reshape([polygon.mean(axis=0) for polygon in projected], (-1, 3))
    shade = 1 - 0.35 * (1 - np.abs(normals @ screen[2])) ** 2
    faces = np.column_stack([colors[:, :3] * shade[:, None], colors[:, 3]])
    outlines = [polygon[:, :2] for polygon in projected]
    depths = centers[:, 2] + _AHEAD * (painted.groups >= 0)
    shaded = painted._replace(colors=faces)
    add_cells(ax, outlines, shaded, 0.55 * faces + 0.45, 0.3, (depths, depths + _AHEAD))
    if any(painted.marks) and len(centers):
        in_front = np.where(_is_hidden(centers), -1, painted.groups)
        add_marks(ax, centers[:, :2], painted._replace(groups=in_front))
    ax.update_datalim(np.vstack([np.empty((0, 2)), *outlines]))
    ax.autoscale_view()
    ax.set(aspect="equal", title=title, xlabel="Across the view (Å)", ylabel="Up the view (Å)")
    return ax


def _is_hidden(centers: np.ndarray) -> np.ndarray:
    """For (n, 3) places on the screen, whether a cell in the same square of it lies well in front."""
    squares = np.unique(centers[:, :2] // (1.5 * _AHEAD), axis=0, return_inverse=True)[1].ravel()
    nearest = np.full(squares.max() + 1, -np.inf)
    np.maximum.at(nearest, squares, centers[:, 2])
    return centers[:, 2] < nearest[squares] - _HIDDEN_BEHIND
