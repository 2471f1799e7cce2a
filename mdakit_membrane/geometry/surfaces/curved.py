"""A leaflet of any shape, as points with normals."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from mdakit_membrane.kernels.cell_list import nearest_points
from mdakit_membrane.kernels.voronoi2d import curved
from mdakit_membrane.kernels.voronoi2d.polygon import Cells
from mdakit_membrane.kernels.voronoi2d.quadric import Smoothed, smooth_surface

from .outline import Cuts, Outline

_ACROSS_PROTEIN = 150.0
"""The longest edge of a triangle, in Å, in a membrane with no free edge."""
_ACROSS_GAP = 40.0
"""The same where there is a free edge, and for lipids anywhere."""
_ROUGHNESS = 10.0
"""How far a lipid's head may lie from the smooth surface."""
_BESIDE_EDGE = 20.0
"""How far an atom of a belt may lie from the middle of the nearest lipid."""
_PAST_MIDPLANE = 3.0
"""An atom's radius or so, by which a belt on the midplane closes both leaflets."""


@dataclass(frozen=True)
class CurvedSurface:
    """A smoothed leaflet, whose Voronoi cells lie in each point's tangent plane."""

    smoothed: Smoothed
    vectors: np.ndarray
    outward: int
    """Differs between the two leaflets of a bilayer. Normals always point into the solvent."""
    depth: float
    """The approximate distance from the points to the midplane, in Å."""
    has_edge: bool
    outline: Outline | Cuts | None = None
    """The edge of a patch that is not periodic. Nothing is measured beyond it."""

    @classmethod
    def through(
        cls,
        positions: np.ndarray,
        guides: np.ndarray,
        buried: np.ndarray,
        vectors: np.ndarray,
        outward: int,
        depth: float,
        has_edge: bool,
    ) -> "CurvedSurface":
        """The smooth surface through the key atoms' positions.

        ``guides`` are rough normals. ``buried`` points hardly shape the surface.
        """
        smoothed = smooth_surface(positions, guides, np.where(buried, 0.05, 1.0), vectors)
        return cls(smoothed, vectors, outward, depth, has_edge)

    @property
    def normals(self) -> np.ndarray:
        return self.smoothed.normals

    @property
    def _farthest(self) -> float:
        return max(_ACROSS_GAP if self.has_edge else _ACROSS_PROTEIN, 4 * self.smoothed.spacing)

    def subset(self, rows: np.ndarray) -> "CurvedSurface":
        points, heights, normals, curvature, spacing = self.smoothed
        arrays = (points[rows], heights[rows], normals[rows], curvature[rows])
        return replace(self, smoothed=Smoothed(*arrays, spacing))

    def cells(self) -> Cells:
        cells = curved.tessellate(self.smoothed, self.vectors, self._farthest)
        if self.outline is not None:
            cells.areas[self.outline.cuts(cells, self.smoothed.points, self._frames)] = np.nan
        return cells

    def insert(
        self, atoms: np.ndarray, offsets: np.ndarray
    ) -> tuple["CurvedSurface", np.ndarray, np.ndarray]:
        """Insert protein atoms by the prism test along the local normal, as `FlatSurface.insert` does.

        An atom's normal is first that of the nearest lipid, and then the blend of its triangle's
        corners. At a free edge, a belt is inserted too.
        """
        own, reach = self.smoothed, self._farthest
        index, gaps = nearest_points(own.points, atoms, self.vectors, 2 * own.spacing, reach / 2)
        rise = np.abs(np.einsum("ij,ij->i", gaps, own.normals[index]))
        slack = _ROUGHNESS + offsets.max() + 0.4 * np.sqrt(np.abs(np.sum(gaps**2, 1) - rise**2))
        passed = np.flatnonzero((index >= 0) & (rise < slack))
        normals = own.normals[index[passed]]
        for _ in range(2):
            corners, weights, heights = curved.locate(
                own, atoms[passed], normals, self.vectors, reach, False
            )
            over = np.isfinite(weights[:, 0]) & _are_on_one_wall(heights)
            passed, corners = passed[over], corners[over]
            weights, heights = weights[over], heights[over]
            normals = curved.blend_normals(own.normals, corners, weights)
        tips = heights + own.heights[corners]
        inside = ((tips - offsets[corners]).min(1) <= 0) & ((tips + offsets[corners]).max(1) >= 0)
        below = np.sum(weights * heights, axis=1)
        added = (
            atoms[passed] + below[:, None] * normals,
            -below,
            normals,
            np.sum(weights * own.curvature[corners], axis=1),
        )
        extended = self._with_points(*(each[inside] for each in added))
        if not self.has_edge:
            return extended, passed[inside], corners[inside]
        outside = np.setdiff1d(np.arange(len(atoms)), passed)
        belt, lipids, places = self._belt_among(atoms[outside])
        extended = extended._with_points(
            places, own.heights[lipids], own.normals[lipids], own.curvature[lipids]
        )
        corners = np.vstack([corners[inside], np.repeat(lipids[:, None], 3, axis=1)])
        return extended, np.append(passed[inside], outside[belt]), corners

    def _belt_among(self, atoms: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The atoms of a belt, as in a nanodisc: beside the leaflet, between its heads and the midplane.

        Gives their indices, the lipid nearest to each, and their places in its tangent plane.
        """
        own, half = self.smoothed, self.depth / 2
        middles = own.points - half * own.normals
        lipids, gaps = nearest_points(middles, atoms, self.vectors, _BESIDE_EDGE, _BESIDE_EDGE)
        below = half + np.einsum("ij,ij->i", gaps, own.normals[lipids])
        belt = np.flatnonzero((lipids >= 0) & (below >= 0) & (below <= self.depth + _PAST_MIDPLANE))
        return belt, lipids[belt], atoms[belt] + below[belt, None] * own.normals[lipids[belt]]

    def _with_points(self, *added: np.ndarray) -> "CurvedSurface":
        """The surface with more points, given their places, heights, normals and curvatures."""
        points, heights, normals, curvature = (
            np.concatenate([old, new]) for old, new in zip(self.smoothed[:4], added, strict=True)
        )
        extended = Smoothed(points, heights, normals, curvature, self.smoothed.spacing)
        return replace(self, smoothed=extended)

    def nearest_on(self, other: "CurvedSurface") -> np.ndarray:
        """For each point, the one of ``other`` that lies opposite, or -1."""
        starts = self.smoothed.points - (self.depth + other.depth) * self.normals
        first = 2 * other.smoothed.spacing
        return nearest_points(other.smoothed.points, starts, self.vectors, first, _ACROSS_GAP)[0]

    def lies_within(self, distance: float, other: "CurvedSurface") -> np.ndarray:
        """For each point of ``other``, whether one of these is that near."""
        own, others = self.smoothed.points, other.smoothed.points
        return nearest_points(own, others, self.vectors, distance, distance)[0] >= 0

    def height_over(self, other: "CurvedSurface", nearest: bool) -> np.ndarray:
        """How far each point lies outward of ``other``, along its own normal.

        NaN where ``other`` does not lie behind the point's tails. The line then meets it elsewhere,
        such as in a periodic image across the water.
        """
        own, sign = self.smoothed, self.outward * other.outward
        guess = 0.0 if sign > 0 else self.depth + other.depth
        starts = own.points - guess * own.normals
        corners, weights, heights = curved.locate(
            other.smoothed, starts, sign * own.normals, self.vectors, other._farthest, nearest
        )
        beyond = np.einsum("ij,ij->i", heights + other.smoothed.heights[corners], weights)
        beyond[~_are_on_one_wall(heights)] = np.nan
        if sign < 0:
            beyond[beyond < -max(other.depth, _ROUGHNESS)] = np.nan
        if other.outline is not None:  # from near an edge, a normal may meet another wall
            beyond[np.isnan(other.cells().areas[corners]).any(axis=1)] = np.nan
            beyond[np.isnan(self.cells().areas) | (np.abs(beyond) > _ROUGHNESS)] = np.nan
        return own.heights + guess - sign * beyond

    @cached_property
    def _frames(self) -> np.ndarray:
        return curved.tangent_frames(self.normals)

    def corners_in_box(self, cells: Cells, site: int) -> np.ndarray:
        """(k, 3) offsets from a site to the corners of its cell, in its tangent plane."""
        edges = slice(cells.first[site], cells.first[site] + cells.n_edges[site])
        return cells.corners[edges] @ self._frames[site]


def _are_on_one_wall(heights: np.ndarray) -> np.ndarray:
    """For each triangle, whether its corners' (Q, 3) heights over a line agree.

    Beside an edge, a triangle may be closed by a far part of the leaflet, or by its image.
    """
    first, second, third = heights.T
    highest = np.maximum(np.maximum(first, second), third)
    return highest - np.minimum(np.minimum(first, second), third) <= 2 * _ROUGHNESS
