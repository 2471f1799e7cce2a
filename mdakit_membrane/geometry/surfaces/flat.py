"""A leaflet as heights over one face of the periodic cell."""

import operator
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from mdakit_membrane.geometry.cell import PeriodicCell
from mdakit_membrane.geometry.leaflets.box_faces import circular_mean
from mdakit_membrane.kernels.voronoi2d import planar
from mdakit_membrane.kernels.voronoi2d.polygon import Cells

from .outline import Outline

_TIE = 3e-4
"""In Å. Files round heights, so atoms often lie exactly on a prism's end. They count as inside."""
_THINNEST = 10.0
"""In Å. No bilayer's heads are this close."""
_THICKEST = 80.0


class Plane(NamedTuple):
    """One face of the periodic cell, with axes of its own."""

    axes: np.ndarray
    """(3, 3), the plane's own axes in the box, with the normal last."""
    cell: np.ndarray
    """(3, 3), the two cell vectors in the plane, then zeros."""
    period: np.ndarray
    """(3,), the third cell vector."""

    @classmethod
    def of(cls, cell: PeriodicCell, axis: int) -> "Plane":
        return cls(*planar.plane_of(cell.vectors, axis))

    @property
    def area(self) -> float:
        (a_x, a_y, _), (b_x, b_y, _), _ = self.cell.tolist()
        return abs(a_x * b_y - a_y * b_x)

    def project(self, positions: np.ndarray, level: float) -> tuple[np.ndarray, np.ndarray]:
        return planar.project(positions, self.axes, self.period, level)


@dataclass(frozen=True)
class FlatSurface:
    """A leaflet projected on a face of the box, where its Voronoi cells are computed."""

    plane: Plane
    points: np.ndarray
    """(N, 3) in the plane's axes, with z = 0."""
    heights: np.ndarray
    """(N,), continuous over the leaflet however the engine wrapped it."""
    outward: int
    """The sign of the normal that points from this leaflet into the solvent."""
    outline: Outline | None = None
    """The edge of a patch that is not periodic, in the plane's axes. Nothing is measured beyond it."""

    @classmethod
    def through(cls, positions: np.ndarray, plane: Plane, outward: int) -> "FlatSurface":
        """The surface through the key atoms' positions, made whole along the normal."""
        period = plane.period[2]
        level = sum(map(operator.mul, positions[0].tolist(), plane.axes[2].tolist()))
        points, heights = plane.project(positions, level)
        if planar.span_and_mean(heights)[0] > 0.5 * period:
            points, heights = plane.project(positions, circular_mean(heights, period))
            if planar.span_and_mean(heights)[0] > 0.8 * period:
                return cls(plane, points, heights, outward)._unwrapped()
        return cls(plane, points, heights, outward)

    def _unwrapped(self) -> "FlatSurface":
        """Follow undulations that are taller than the box, from neighbor to neighbor."""
        fractions = self.heights / self.plane.period[2]
        footprints = self.points - np.outer(fractions, self.plane.period * (1, 1, 0))
        cells = planar.tessellate(footprints, self.plane.cell)
        return self._moved(planar.continuous_steps(cells, fractions))

    def _moved(self, steps: np.ndarray) -> "FlatSurface":
        sideways = steps[:, None] * (self.plane.period * (1, 1, 0))
        heights = self.heights + steps * self.plane.period[2]
        return replace(self, points=self.points + sideways, heights=heights)

    def near(self, level: float) -> "FlatSurface":
        """The periodic image nearest to ``level``. In a triclinic box the others lie to one side."""
        steps = round((level - self.level) / self.plane.period[2])
        return self._moved(np.array([steps])) if steps else self

    def backing(self, other: "FlatSurface") -> "FlatSurface":
        """The periodic image of this leaflet that forms one bilayer with ``other``."""
        gap = (other.level - self.level) * other.outward
        steps = float(gap // self.plane.period[2] * other.outward)
        return self._moved(np.array([steps])) if steps else self

    @property
    def level(self) -> float:
        return planar.span_and_mean(self.heights)[1]

    @property
    def normals(self) -> np.ndarray:
        return np.broadcast_to(self.outward * self.plane.axes[2], self.points.shape)

    def subset(self, rows: np.ndarray) -> "FlatSurface":
        points, heights = self.points.take(rows, axis=0), self.heights.take(rows)
        return FlatSurface(self.plane, points, heights, self.outward, self.outline)

    def cells(self) -> Cells:
        cells = planar.tessellate(self.points, self.plane.cell)
        if self.outline is not None:
            frames = np.broadcast_to(np.eye(3)[:2], (len(self.points), 2, 3))
            cells.areas[self.outline.cuts(cells, self.points, frames)] = np.nan
        return cells

    def insert(
        self, atoms: np.ndarray, offsets: np.ndarray
    ) -> tuple["FlatSurface", np.ndarray, np.ndarray]:
        """Insert the protein atoms that lie within the prism over a Delaunay triangle of the lipids.

        Gives the surface with those atoms, their indices, and the corners of each one's triangle.
        """
        offsets = offsets + _TIE
        bottoms, tops, period = self.heights - offsets, self.heights + offsets, self.plane.period[2]
        parts = []
        for level in np.arange(bottoms.min(), tops.max() + 1e-9, period) + period / 2 - 1e-9:
            points, heights = self.plane.project(atoms, level)
            near = np.flatnonzero(heights <= tops.max())
            corners, _ = planar.locate(self.points, points[near], self.plane.cell)
            inside = (heights[near] >= bottoms[corners].min(axis=1)) & (
                heights[near] <= tops[corners].max(axis=1)
            )
            passed = near[inside]
            parts.append((points[passed], heights[passed], passed, corners[inside]))
        points, heights, passed, corners = map(np.concatenate, zip(*parts, strict=True))
        points, heights = np.vstack([self.points, points]), np.append(self.heights, heights)
        return replace(self, points=points, heights=heights), passed, corners

    def nearest_on(self, other: "FlatSurface") -> np.ndarray:
        """For each point, the one of ``other`` that lies opposite."""
        return planar.nearest(other.points, self.points, self.plane.cell)

    def lies_within(self, distance: float, other: "FlatSurface") -> np.ndarray:
        """For each point of ``other``, whether one of these is that near."""
        return planar.nearest(self.points, other.points, self.plane.cell, distance) >= 0

    def height_over(self, other: "FlatSurface", nearest: bool) -> np.ndarray:
        """How far each point lies outward of ``other``: of its triangles, or its nearest point."""
        if nearest:
            corners = self.nearest_on(other)[:, None]
            beneath = other.heights[corners[:, 0]]
        else:
            corners, weights = planar.locate(other.points, self.points, self.plane.cell)
            beneath = planar.interpolated(other.heights, corners, weights)
        if other.outline is not None:  # a corner whose cell is whole has all its true triangles
            beneath[np.isnan(other.cells().areas[corners]).all(axis=1)] = np.nan
        return (self.heights - beneath) * self.outward

    def corners_in_box(self, cells: Cells, site: int) -> np.ndarray:
        """(k, 3) offsets from a site to the corners of its cell."""
        edges = slice(cells.first[site], cells.first[site] + cells.n_edges[site])
        return cells.corners[edges] @ self.plane.axes[:2]


def lower_leaflet(lower: FlatSurface, upper: FlatSurface, are_polar: bool) -> FlatSurface:
    """The image of ``lower`` that backs ``upper``.

    In a dry stack the heads of one bilayer mingle with those of its image, so that it may be a
    little thicker than the box. Only polar key atoms tell this from a very small distance.
    """
    lower, period = lower.backing(upper), abs(upper.plane.period[2])
    if are_polar and period < _THICKEST and abs(upper.level - lower.level) < _THINNEST:
        return lower.near(lower.level - upper.outward * period)
    return lower
