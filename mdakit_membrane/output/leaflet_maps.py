"""From a leaflet and per-lipid values to what the map plots draw."""

import numpy as np

from mdakit_membrane.errors import check_length, counted
from mdakit_membrane.geometry.flat_surface import FlatSurface
from mdakit_membrane.geometry.leaflet import Leaflet
from mdakit_membrane.geometry.whole import made_whole
from mdakit_membrane.output import maps, solids
from mdakit_membrane.output.lazy import Axes
from mdakit_membrane.output.pixel_grids import OnFace, OnGlobe, face_of, projected, refusal


def _by_point(leaflet: Leaflet, values: np.ndarray) -> np.ndarray:
    return np.append(values[leaflet.owners], np.full(len(leaflet.inserted), np.nan))


def draw(
    ax: Axes,
    leaflet: Leaflet,
    coloring: maps.Coloring,
    names: list[str],
    view: solids.View,
    title: str,
) -> Axes:
    """``coloring`` has a value for each of all lipids. Open cells are left out."""
    cells, surface = leaflet.cells, leaflet.surface
    closed = np.flatnonzero(np.isfinite(cells.areas))
    groups = np.append(np.full(len(leaflet.sites), -1), leaflet.groups)[closed]
    values = _by_point(leaflet, coloring.values)[closed]
    colors = maps.paint(ax, coloring._replace(values=values), groups, names)
    if isinstance(surface, FlatSurface):
        corners = [cells.corners[cells.first[site] :][: cells.n_edges[site]] for site in closed]
        polygons = [
            each + surface.points[site, :2] for each, site in zip(corners, closed, strict=True)
        ]
        return maps.plot_cells(ax, face_of(surface.plane), polygons, colors, title)
    points = made_whole(surface.smoothed.points, cells, surface.vectors, leaflet.shape.rank == 0)
    polygons = [points[site] + surface.corners_in_box(cells, site) for site in closed.tolist()]
    return solids.plot_cells(ax, polygons, surface.normals[closed], colors, view, title)


class Average:
    """A running mean over pixels that stretch with the cell, or with a vesicle."""

    def __init__(self, spacing: float) -> None:
        self._spacing, self.n_frames = check_length("spacing", spacing), 0

    def _start(self, flat: OnFace | OnGlobe) -> None:
        self._shape = tuple(np.clip(np.rint(flat.lengths / self._spacing), 1, 4096).astype(int))
        centers = [(np.arange(n_pixels) + 0.5) / n_pixels for n_pixels in self._shape]
        self._fractions = np.stack(np.meshgrid(*centers, indexing="ij"), axis=-1).reshape(-1, 2)
        self._sums, self._counts, self._covered = np.zeros((3, len(self._fractions)))
        self._first_face, self._cell_sum = flat.face, np.zeros((2, 2))

    def add(self, leaflet: Leaflet, values: np.ndarray) -> None:
        flat = projected(leaflet)
        if not self.n_frames:
            self._start(flat)
            self._name = leaflet.name
        if flat.face.axis_names != self._first_face.axis_names:
            raise refusal("The membrane changes its shape or its direction during the run")
        nearest = flat.nearest(self._fractions)
        sampled = _by_point(leaflet, values)[nearest]
        self._sums += np.nan_to_num(sampled)
        self._counts += np.isfinite(sampled)
        self._covered += nearest >= len(leaflet.sites)
        self._cell_sum += flat.face.cell
        self.n_frames += 1

    def values(self) -> np.ndarray:
        known = (self._counts > 0) & (2 * self._covered < self.n_frames)
        return (self._sums / np.where(known, self._counts, np.nan)).reshape(self._shape)

    def plot(self, ax: Axes | None, label: str, limits: tuple[float, float] | None) -> Axes:
        face = self._first_face._replace(cell=self._cell_sum / self.n_frames)
        title = f"{self._name.capitalize()} leaflet, mean of {counted(self.n_frames, 'frame')}"
        return maps.plot_pixels(ax, face, maps.Coloring(self.values(), label, limits=limits), title)
