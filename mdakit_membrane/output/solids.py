"""A picture of the cells of a curved leaflet."""

from __future__ import annotations

import numpy as np

from mdakit_membrane.output.lazy import Axes

View = tuple[float, float]
"""Elevation and azimuth in degrees, as matplotlib has them."""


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
    colors: np.ndarray,
    view: View,
    title: str,
) -> Axes:
    """Draw (k, 3) polygons from back to front. They darken only where they turn away steeply."""
    from matplotlib.collections import PolyCollection

    screen = _screen_axes(view)
    projected = [polygon @ screen.T for polygon in polygons]
    order = np.argsort([polygon[:, 2].mean() for polygon in projected])
    shade = 1 - 0.35 * (1 - np.abs(normals @ screen[2])) ** 2
    faces = np.column_stack([colors[:, :3] * shade[:, None], colors[:, 3]])[order]
    edges = np.where(np.ptp(faces[:, :3], axis=1, keepdims=True) == 0, faces, 0.55 * faces + 0.45)
    outlines = [projected[index][:, :2] for index in order]
    ax.add_collection(PolyCollection(outlines, facecolors=faces, edgecolors=edges, linewidths=0.3))
    ax.autoscale_view()
    ax.set(aspect="equal", title=title, xlabel="Across the view (Å)", ylabel="Up the view (Å)")
    return ax
