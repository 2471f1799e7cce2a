"""A vesicle's leaflet on Lambert's azimuthal equal-area map."""

from __future__ import annotations

import numpy as np

from mdakit_membrane.geometry.surfaces.globe import Globe, lambert, polar
from mdakit_membrane.output.lazy import Axes

from . import maps
from .charts import axes_or_new

_LONGEST_TURN = np.radians(1)
"""About the map's middle, of one straight piece of a cell's edge."""


def plot_cells(
    ax: Axes, globe: Globe, shown: np.ndarray, painted: maps.Painted, title: str
) -> Axes:
    """``painted`` has the look of the points whose indices are ``shown``."""
    polygons, groups = cell_outlines(globe), painted.groups
    width = maps.edge_width(ax, int(np.sum(groups < 0)))
    drawn = [polygons[point] for point in shown.tolist()]
    maps.add_cells(ax, drawn, painted, np.ones(4), width, (groups, groups + 0.5))
    if any(painted.marks):
        maps.add_marks(ax, lambert(globe.directions[shown], globe.radius), painted)
    _frame_axes(ax, globe.radius, title)
    return ax


def cell_outlines(globe: Globe) -> list[np.ndarray]:
    """Each point's Voronoi cell on the sphere, as (k, 2) corners on the map."""
    from scipy.spatial import SphericalVoronoi

    distinct, which = np.unique(globe.directions.round(5), axis=0, return_inverse=True)
    distinct /= np.linalg.norm(distinct, axis=1, keepdims=True)
    cells = SphericalVoronoi(distinct)
    cells.sort_vertices_of_regions()
    starts = cells.vertices[np.concatenate(cells.regions)]
    ends = cells.vertices[[corner for each in cells.regions for corner in (*each[1:], each[0])]]
    # Edges bend on the map, the more the nearer they pass to the far pole.
    turns = np.abs(np.angle((ends[:, :2] @ (1, 1j)) * (starts[:, :2] @ (1, -1j))))
    n_pieces = 1 + (turns * (1 - starts[:, 2]) / _LONGEST_TURN).astype(int)
    edge, firsts = np.repeat(np.arange(len(starts)), n_pieces), np.cumsum(n_pieces) - n_pieces
    along = (np.arange(len(edge)) - firsts[edge]) / n_pieces[edge]
    corners = starts[edge] + along[:, None] * (ends - starts)[edge]
    places = lambert(corners / np.linalg.norm(corners, axis=1, keepdims=True), globe.radius)
    outlines = np.split(places, firsts[np.cumsum([len(each) for each in cells.regions])[:-1]])
    farthest = distinct[:, 2].argmin()
    outlines[farthest] = _out_to_rim(outlines[farthest], 2 * globe.radius)
    return [outlines[index] for index in which.ravel().tolist()]


def _out_to_rim(loop: np.ndarray, rim: float) -> np.ndarray:
    """The cell that holds the far pole is the ring between its edges and the rim."""
    closed = np.vstack([loop, loop[:1]])
    angles = np.unwrap(np.arctan2(closed[:, 1], closed[:, 0]))
    return np.vstack([closed, polar(rim, np.linspace(angles[-1], angles[0], 361))])


def plot_pixels(ax: Axes | None, radius: float, coloring: maps.Coloring, title: str) -> Axes:
    """Draw (m, n) values by longitude and latitude."""
    ax, (n_around, n_up) = axes_or_new(ax), coloring.values.shape
    from_pole = np.linspace(np.pi, 0, n_up + 1)
    longitudes = np.linspace(-np.pi, np.pi, n_around + 1)[:, None]
    maps.add_pixels(ax, polar(2 * radius * np.sin(from_pole / 2), longitudes), coloring)
    _frame_axes(ax, radius, title)
    return ax


def _frame_axes(ax: Axes, radius: float, title: str) -> None:
    """The rim, and the equator as a dashed circle."""
    from matplotlib import rcParams
    from matplotlib.patches import Circle

    style = {"fill": False, "edgecolor": "black", "lw": rcParams["axes.linewidth"], "zorder": 3}
    ax.add_patch(Circle((0, 0), 2 * radius, **style))
    ax.add_patch(Circle((0, 0), np.sqrt(2) * radius, linestyle=(0, (4, 4)), alpha=0.6, **style))
    limits = (-2.04 * radius, 2.04 * radius)
    ax.set(xlim=limits, ylim=limits, aspect="equal", title=title)
    ax.set(xlabel="x on the equal-area map (Å)", ylabel="y on the equal-area map (Å)")
