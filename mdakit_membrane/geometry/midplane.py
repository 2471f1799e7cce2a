"""The signed distance from a membrane's midplane, and the room that there is at each distance."""

from dataclasses import dataclass

import numpy as np
from scipy.spatial import cKDTree

from mdakit_membrane.geometry.cell import wrap
from mdakit_membrane.geometry.leaflets.assignment import LOWER, UPPER, Assignment
from mdakit_membrane.geometry.leaflets.box_faces import circular_mean
from mdakit_membrane.geometry.surfaces.curved import CurvedSurface
from mdakit_membrane.geometry.surfaces.leaflet import Leaflet
from mdakit_membrane.kernels.cell_list import nearest_points

REACH = 60.0
"""How far from a curved midplane distances are measured, in Å."""
_THICKEST = 100.0
_MOST_HEADS = 200
_SHORTEST_LIPID = 3.0
_EVEN_STEPS = 1.2207440846057595 ** -np.arange(1.0, 4.0)
"""Powers of the root of x⁴ = x + 1. Their multiples fill a cube evenly, and form no layers."""


def rough_level(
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


def even_probes(count: int, seed: int) -> np.ndarray:
    """(count, 3) fractions of a cell."""
    return (np.random.default_rng(seed).random(3) + np.outer(np.arange(count), _EVEN_STEPS)) % 1


@dataclass(frozen=True)
class Midplanes:
    """Points on the midplanes of all curved membranes, with their periodic images."""

    tree: cKDTree
    normals: np.ndarray
    """Toward the upper or outer leaflet."""
    membranes: np.ndarray
    widths: np.ndarray
    """How far sideways each point stands for its membrane. Infinite if that has no free edge."""
    vectors: np.ndarray

    @classmethod
    def of(cls, leaflets: list[Leaflet], vectors: np.ndarray) -> "Midplanes":
        by_place = {(each.membrane, each.side): each for each in leaflets}
        pieces = [np.empty((0, 8))]
        for (membrane, side), leaflet in by_place.items():
            pieces.append(_halfway(leaflet, by_place.get((membrane, -side)), vectors))
        table = np.vstack(pieces)
        table = table[np.isfinite(table[:, :6]).all(axis=1)]
        inverse = np.linalg.inv(vectors)
        table[:, :3] = table[:, :3] @ inverse % 1
        for axis, margin in enumerate(REACH * np.linalg.norm(inverse, axis=0)):
            step, along = np.eye(8)[axis], table[:, axis]
            images = table[along < margin] + step, table[along > 1 - margin] - step
            table = np.vstack([table, *images])
        tree = cKDTree(table[:, :3] @ vectors, leafsize=32)
        return cls(tree, table[:, 3:6], table[:, 6], table[:, 7], vectors)

    def heights(self, points: np.ndarray, membrane: int) -> np.ndarray:
        """NaN beyond `REACH`, beside a free edge, and nearer to another membrane."""
        points, heights = wrap(points, self.vectors), np.full(len(points), np.nan)
        distances, nearest = self.tree.query(points, distance_upper_bound=REACH)
        rows = np.flatnonzero(np.isfinite(distances))
        nearest = nearest[rows]
        along = np.einsum("ij,ij->i", points[rows] - self.tree.data[nearest], self.normals[nearest])
        is_over = distances[rows] ** 2 - along**2 < self.widths[nearest] ** 2
        heights[rows] = np.where(is_over & (self.membranes[nearest] == membrane), along, np.nan)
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
