"""From a leaflet and per-lipid values to what the map plots draw."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from mdakit_membrane.errors import counted
from mdakit_membrane.geometry.surfaces.flat import FlatSurface
from mdakit_membrane.geometry.surfaces.for_drawing import made_whole
from mdakit_membrane.geometry.surfaces.globe import globe_of, is_vesicle
from mdakit_membrane.geometry.surfaces.leaflet import Leaflet
from mdakit_membrane.output.lazy import Axes

from . import globe_maps, maps
from .maps import Painted, add_cells, add_marks
from .pixel_grids import GLOBE_AXES, face_of, projected, refusal
from .protein_colors import GroupStyle

View = tuple[float, float]
"""Elevation and azimuth in degrees, as matplotlib has them."""
_USUAL_VIEW = (30.0, -65.0)
_AHEAD = 8.0
"""In Å, about a lipid's width. Protein is drawn as if so much nearer, or lipids would hide its outline."""
_HIDDEN_BEHIND = 25.0
"""In Å. A cell so far behind another at its place in the picture is on the far side."""


def _by_point(leaflet: Leaflet, values: np.ndarray) -> np.ndarray:
    return np.append(values[leaflet.owners], np.full(len(leaflet.inserted), np.nan))


def draw(
    ax: Axes,
    leaflet: Leaflet,
    leaflets: list[Leaflet],
    coloring: maps.Coloring,
    styles: list[GroupStyle],
    view: View | None,
    title: str,
) -> Axes:
    """One of a frame's ``leaflets``. ``coloring`` has a value for each of all lipids.

    Open cells are left out. Without a ``view``, a vesicle gets its equal-area map.
    """
    cells, surface = leaflet.cells, leaflet.surface
    closed = np.flatnonzero(np.isfinite(cells.areas) & (cells.n_edges > 0))
    groups = np.append(np.full(len(leaflet.sites), -1), leaflet.groups)[closed]
    values = _by_point(leaflet, coloring.values)[closed]
    painted = maps.paint(ax, coloring._replace(values=values), groups, styles)
    if isinstance(surface, FlatSurface):
        # A cell with fewer corners than the others repeats its last.
        last = cells.n_edges[closed, None] - 1
        edges = cells.first[closed, None] + np.minimum(np.arange(last.max(initial=0) + 1), last)
        polygons = cells.corners[edges] + surface.points[closed, None, :2]
        return maps.plot_cells(ax, face_of(surface.plane), polygons, painted, title)
    if (
        view is None
        and is_vesicle(leaflet)
        and not (globe := globe_of(leaflet, leaflets)).is_folded
    ):
        return globe_maps.plot_cells(ax, globe, closed, painted, title)
    points = made_whole(surface.smoothed.points, cells, surface.vectors, leaflet.shape.rank == 0)
    if leaflet.shape.rank == 0:
        points -= points.mean(axis=0)
    view = _USUAL_VIEW if view is None else view
    in_box = [points[site] + surface.corners_in_box(cells, site) for site in closed.tolist()]
    return plot_cells(ax, in_box, surface.normals[closed], painted, view, title)


class Pixels(NamedTuple):
    """A leaflet in one frame, on pixels that stretch with the cell, or with a vesicle."""

    name: str
    face: maps.Face
    lipids: np.ndarray
    """(m, n), the lipid at each pixel, or -1 for protein."""

    @classmethod
    def of(
        cls, leaflet: Leaflet, leaflets: list[Leaflet], spacing: float, first: Pixels | None
    ) -> Pixels:
        """With as many pixels as the ``first`` frame has."""
        flat = projected(leaflet, leaflets)
        if first is None:
            shape = tuple(np.clip(np.rint(flat.lengths / spacing), 1, 4096).astype(int))
        elif flat.face.axis_names == first.face.axis_names:
            shape = first.lipids.shape
        else:
            raise refusal("The membrane changes its shape or its direction during the run")
        owners = np.append(leaflet.owners, np.full(len(leaflet.inserted), -1)).astype(np.int32)
        return cls(leaflet.name, flat.face, owners.take(flat.nearest(shape)).reshape(shape))


class Average:
    """A running mean over the pixels of several frames."""

    def __init__(self, is_signed: bool) -> None:
        self.n_frames, self._is_signed = 0, is_signed

    def add(self, pixels: Pixels, values: np.ndarray) -> None:
        """``values`` has one for each of all lipids."""
        if not self.n_frames:
            self._first, self._cell_sum = pixels, np.zeros((2, 2))
            self._sums = np.zeros(pixels.lipids.shape)
            self._counts, self._covered = np.zeros((2, *pixels.lipids.shape), np.int32)
        is_known, lipids = np.isfinite(values), pixels.lipids.astype(np.intp)
        self._sums += np.append(np.where(is_known, values, 0), 0)[lipids]
        self._counts += np.append(is_known, False)[lipids]
        self._covered += pixels.lipids < 0
        self._cell_sum += pixels.face.cell
        self.n_frames += 1

    def values(self) -> np.ndarray:
        known = (self._counts > 0) & (2 * self._covered < self.n_frames)
        return self._sums / np.where(known, self._counts, np.nan)

    def plot(self, ax: Axes | None, label: str, limits: tuple[float, float] | None) -> Axes:
        name, face, _ = self._first
        face = face._replace(cell=self._cell_sum / self.n_frames)
        title = f"{name.capitalize()} leaflet, mean of {counted(self.n_frames, 'frame')}"
        coloring = maps.Coloring(self.values(), label, limits=limits, is_signed=self._is_signed)
        if face.axis_names == GLOBE_AXES:
            return globe_maps.plot_pixels(ax, face.cell[1, 1] / np.pi, coloring, title)
        return maps.plot_pixels(ax, face, coloring, title)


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
    add_cells(
        ax,
        outlines,
        shaded,
        0.55 * faces + 0.45,
        0.3 * maps.line_scale(ax),
        (depths, depths + _AHEAD),
    )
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
