"""The signed distance from a membrane's midplane: a plane if it is flat, and else a surface."""

from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np
from scipy.spatial import cKDTree

from mdakit_membrane.kernels.cell_list import nearest_points
from mdakit_membrane.kernels.jit.decorators import hot_leaf, kernel, unsigned

from .cell import wrap
from .frame import Frame
from .leaflets.assignment import LOWER, UPPER, Assignment
from .leaflets.box_faces import circular_mean
from .membrane_setup import MembraneSetup
from .surfaces.curved import CurvedSurface
from .surfaces.flat import Plane
from .surfaces.leaflet import Leaflet

REACH = 60.0
"""How far from a curved midplane a first search looks, in Å."""
_THICKEST = 100.0
_MOST_HEADS = 200
_SHORTEST_LIPID = 3.0


def depths(
    setup: MembraneSetup, frame: Frame, points: np.ndarray, membrane: int | None
) -> np.ndarray:
    """(n,), the signed distance of points from one membrane's midplane, or from the nearest one."""
    found = np.full(len(points), np.nan)
    if not frame.is_finite:
        return found
    if setup.geometry == "planar":
        for index, midplane in flat_midplanes(setup, frame).items():
            if membrane in (None, index):
                own = midplane.depths(points)
                found = np.where(np.abs(found) <= np.abs(own), found, own)
        return found
    for reach in (REACH, np.inf):  # the second needs many more periodic images
        if len(rows := np.flatnonzero(np.isnan(found))):
            found[rows] = curved_midplanes(setup, frame, reach).depths(points[rows], membrane)
    return found


class FlatMidplane(NamedTuple):
    """The plane through the center of mass of a membrane's lipids."""

    normal: np.ndarray
    """Toward the upper leaflet."""
    period: float
    level: float
    """A first guess of its height along the normal, which chooses the periodic images."""
    center: float
    """Its height above ``level``."""
    area: float

    def depths(self, points: np.ndarray) -> np.ndarray:
        """Each is that of the image within half a period of the plane."""
        return _heights_over(points, self.normal, self.period, self.level, self.center)


def flat_midplanes(setup: MembraneSetup, frame: Frame) -> dict[int, FlatMidplane]:
    """By membrane, of those that span a face of the box."""
    return frame.once(("flat midplanes", setup.source.key), partial(_flat_midplanes, setup))


def _flat_midplanes(setup: MembraneSetup, frame: Frame) -> dict[int, FlatMidplane]:
    assignment, lipids, found = setup.source.assign(frame), setup.lipids, {}
    for index, shape in assignment.shapes.items():
        if shape.axis is None:
            continue
        plane = Plane.of(frame.cell, shape.axis)
        normal, period = shape.facing * plane.axes[2], abs(plane.period[2])
        level = _rough_level(setup.finder.heads_and_axes(frame), assignment, index, normal, period)
        if not np.isnan(level):
            center = _center_of_mass(
                frame.positions, normal, period, level, np.flatnonzero(assignment.nearby == index),
                lipids.atom_indices, lipids.starts, lipids.sizes, lipids.species_index, setup.masses,
            )  # fmt: skip
            found[index] = FlatMidplane(normal, period, level, center, plane.area)
    return found


@hot_leaf
def _height(points: np.ndarray, at: int, normal: np.ndarray, period: float, level: float) -> float:
    """That of a point's minimum image, above ``level``."""
    x, y, z = points[at, 0], points[at, 1], points[at, 2]
    height = x * normal[0] + y * normal[1] + z * normal[2] - level
    return height - period * np.rint(height * (1 / period))


@kernel
def _center_of_mass(
    positions: np.ndarray,
    normal: np.ndarray,
    period: float,
    level: float,
    members: np.ndarray,
    atoms: np.ndarray,
    starts: np.ndarray,
    sizes: np.ndarray,
    species: np.ndarray,
    masses: np.ndarray,
) -> float:
    """The height above ``level`` of that of the lipids in ``members``. The arrays are of `Lipids`."""
    moment = total = 0.0
    for lipid in members:
        for offset in range(sizes[lipid]):
            atom, mass = unsigned(atoms[starts[lipid] + offset]), masses[species[lipid], offset]
            moment += mass * _height(positions, atom, normal, period, level)
            total += mass
    return moment / total


@kernel
def _heights_over(
    points: np.ndarray, normal: np.ndarray, period: float, level: float, center: float
) -> np.ndarray:
    heights = np.empty(len(points))
    for point in range(len(points)):
        height = _height(points, point, normal, period, level) - center
        heights[point] = height - period * np.rint(height * (1 / period))
    return heights


def _rough_level(
    ends: tuple[np.ndarray, np.ndarray],
    assignment: Assignment,
    membrane: int,
    normal: np.ndarray,
    period: float,
) -> float:
    """The height along ``normal``, which points to the upper leaflet, of a membrane's middle.

    ``ends`` are the heads and the vectors to them from the tails. The tails tell best, as in a dry
    stack the heads of both leaflets lie in one layer.
    """
    (heads, axes), levels, is_member = ends, [], assignment.nearby == membrane
    rows = np.flatnonzero(is_member & (assignment.sides != 0))
    rows = rows[:: 1 + len(rows) // _MOST_HEADS]
    if len(rows) and np.abs(axes[rows] @ normal).mean() > _SHORTEST_LIPID:
        return circular_mean((heads[rows] - axes[rows]) @ normal, period)
    for side in (LOWER, UPPER):
        rows = np.flatnonzero(is_member & (assignment.sides == side))
        if len(rows):
            sample = heads[rows[:: 1 + len(rows) // _MOST_HEADS]]
            levels.append(circular_mean(sample @ normal, period))
    return levels[0] + (levels[-1] - levels[0]) % period / 2 if levels else np.nan


def curved_midplanes(setup: MembraneSetup, frame: Frame, reach: float = REACH) -> "CurvedMidplanes":
    def build(frame: Frame) -> CurvedMidplanes:
        return CurvedMidplanes.of(setup.leaflets(frame), frame.cell.vectors, reach)

    return frame.once(("curved midplanes", setup.key, reach), build)


@dataclass(frozen=True)
class CurvedMidplanes:
    """Points on the midplanes of all curved membranes, with their periodic images."""

    tree: cKDTree
    normals: np.ndarray
    """Toward the upper or outer leaflet."""
    membranes: np.ndarray
    widths: np.ndarray
    """How far sideways each point stands for its membrane. Infinite if that has no free edge."""
    vectors: np.ndarray
    reach: float
    """Points further than this from all midplanes get no depth."""

    @classmethod
    def of(cls, leaflets: list[Leaflet], vectors: np.ndarray, reach: float) -> "CurvedMidplanes":
        by_place = {(each.membrane, each.side): each for each in leaflets}
        pieces = [np.empty((0, 8))]
        for (membrane, side), leaflet in by_place.items():
            pieces.append(_halfway(leaflet, by_place.get((membrane, -side)), vectors))
        table = np.vstack(pieces)
        table = table[np.isfinite(table[:, :6]).all(axis=1)]
        inverse = np.linalg.inv(vectors)
        table[:, :3] = table[:, :3] @ inverse % 1
        for axis, margin in enumerate(reach * np.linalg.norm(inverse, axis=0)):
            step, along = np.eye(8)[axis], table[:, axis]
            images = table[along < margin] + step, table[along > 1 - margin] - step
            table = np.vstack([table, *images])
        tree = cKDTree(table[:, :3] @ vectors, leafsize=32)
        return cls(tree, table[:, 3:6], table[:, 6], table[:, 7], vectors, reach)

    def depths(self, points: np.ndarray, membrane: int | None) -> np.ndarray:
        """NaN beyond ``reach``, beside a free edge, and nearer to another than a given membrane."""
        points, heights = wrap(points, self.vectors), np.full(len(points), np.nan)
        distances, nearest = self.tree.query(points, distance_upper_bound=self.reach)
        rows = np.flatnonzero(np.isfinite(distances))
        nearest = nearest[rows]
        along = np.einsum("ij,ij->i", points[rows] - self.tree.data[nearest], self.normals[nearest])
        is_over = distances[rows] ** 2 - along**2 < self.widths[nearest] ** 2
        if membrane is not None:
            is_over &= self.membranes[nearest] == membrane
        heights[rows] = np.where(is_over, along, np.nan)
        return heights


def _halfway(leaflet: Leaflet, opposite: Leaflet | None, vectors: np.ndarray) -> np.ndarray:
    """For each site, a row with a point of the midplane, its normal, its membrane and its width."""
    assert isinstance(leaflet.surface, CurvedSurface)
    own, n_sites = leaflet.surface.smoothed, len(leaflet.sites)
    points, normals = own.points[:n_sites], own.normals[:n_sites]
    depths = np.full(n_sites, leaflet.surface.depth)
    if opposite is not None and isinstance(opposite.surface, CurvedSurface):
        others = opposite.surface.smoothed.points[: len(opposite.sites)]
        guess = points - 2 * leaflet.surface.depth * normals
        index, offsets = nearest_points(others, guess, vectors, 2 * own.spacing, _THICKEST)
        depths -= np.where(index >= 0, np.einsum("ij,ij->i", offsets, normals) / 2, np.nan)
    width = own.spacing if leaflet.shape.has_edge else np.inf
    labels = np.tile([leaflet.membrane, width], (n_sites, 1))
    return np.hstack([points - depths[:, None] * normals, leaflet.side * normals, labels])
