"""The outline of a patch that is not periodic: the region within which no lipid can be missing."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from mdakit_membrane.kernels.voronoi2d.polygon import Cells
from mdakit_membrane.system.arrays import ranges

_SLACK = 3.0
"""In Å. An edge is not equally ragged all along."""
_OVER_EDGE = 15.0
"""A cell with a corner this far from its site lies at a cut."""
_RAGGED = 30.0
"""How far from a cut lipids may be missing, where nothing tells how ragged it is."""


class Hull(NamedTuple):
    area: float
    perimeter: float
    sides: np.ndarray
    """(E, 3): each side's outward unit normal, and the origin's height over it."""


def hull_of(points: np.ndarray) -> Hull:
    """The convex hull of (N, 2) points. That of a few in a row holds nothing."""
    from scipy.spatial import ConvexHull, QhullError

    try:
        hull = ConvexHull(points)
    except (QhullError, ValueError):
        return Hull(0.0, 1.0, np.array([[1.0, 0.0, np.inf]]))
    return Hull(hull.volume, hull.area, hull.equations)


@dataclass(frozen=True)
class Outline:
    """A convex polygon in a plane, as the half-planes that bound it."""

    normals: np.ndarray
    """(E, 3), unit vectors that point outward."""
    offsets: np.ndarray
    """(E,), the distance of each side from the origin."""

    @classmethod
    def within(cls, positions: np.ndarray, axes: np.ndarray, cell_area: float) -> "Outline":
        """The outline of a leaflet's (N, 3) points, given the plane's (2, 3) axes and periodic area.

        Heads that jut out of the periodic cell at one side are missing at the other, just as deep.
        How far they jut follows from the area by which their hull exceeds the cell.
        """
        hull = hull_of(positions @ axes.T)
        margin = _SLACK + 2 * max(0.0, hull.area - cell_area) / hull.perimeter
        return cls(hull.sides[:, :2] @ axes, -hull.sides[:, 2] - margin)

    def cuts(self, cells: Cells, sites: np.ndarray, frames: np.ndarray) -> np.ndarray:
        """For each cell, whether a site beyond the outline could change it.

        Such a site would lie nearer to one of the cell's corners than the cell's own site does.
        ``frames`` (N, 2, 3) are the axes in which the corners are given.
        """
        owners = np.repeat(np.arange(len(sites)), cells.n_edges)
        offsets = cells.corners[ranges(cells.first, cells.n_edges)]
        corners = sites[owners] + np.einsum("ij,ijk->ik", offsets, frames[owners])
        depths = np.min(self.offsets - corners @ self.normals.T, axis=1)
        return np.bincount(owners, depths < np.linalg.norm(offsets, axis=1), len(sites)) > 0


class Cuts:
    """The edges of a membrane that lies along no face of the box, such as a vesicle in pieces."""

    def cuts(self, cells: Cells, sites: np.ndarray, frames: np.ndarray) -> np.ndarray:
        """For each cell, whether it is near an open one."""
        from scipy.spatial import KDTree

        return KDTree(sites[cells.reach > _OVER_EDGE]).query(sites)[0] < _RAGGED
