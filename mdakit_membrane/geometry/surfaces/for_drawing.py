"""A leaflet of any shape in one piece, or laid out in a periodic plane, for drawing."""

from typing import NamedTuple

import numpy as np

from mdakit_membrane.kernels.pbc import minimum_images
from mdakit_membrane.kernels.voronoi2d.planar import plane_of
from mdakit_membrane.kernels.voronoi2d.polygon import Cells, contacts
from mdakit_membrane.system.graphs import spanning_tree

from .flat import FlatSurface
from .leaflet import Leaflet

_MARGIN = 14.0
"""Around an edge that does not join its periodic image, in Å."""


def made_whole(
    points: np.ndarray, cells: Cells, vectors: np.ndarray, is_finite: bool
) -> np.ndarray:
    """A leaflet's points in one piece.

    A finite leaflet is followed from cell to cell. Any other is cut at its widest gaps.
    """
    if not is_finite:
        fractions = points @ np.linalg.inv(vectors) % 1
        ordered = np.sort(fractions, axis=0)
        gaps = np.diff(ordered, axis=0, prepend=ordered[-1:] - 1)
        cuts = np.where(gaps.max(axis=0) > 0.05, ordered[gaps.argmax(axis=0), range(3)], 0)
        return np.where(fractions < cuts, fractions + 1, fractions) @ vectors
    pairs = contacts(cells, np.arange(len(points)), 0.0, False)
    # By the shortest steps, as the cells at a disc's rim may touch those of its periodic images.
    lengths = np.linalg.norm(minimum_images(np.subtract(*points[pairs.T]), vectors), axis=1)
    order, parents = spanning_tree(len(points), pairs, lengths, int(np.argmin(cells.reach)))
    steps = minimum_images(points - points[parents], vectors)
    whole = points[order[0]] + minimum_images(points - points[order[0]], vectors)
    for site in order[1:]:
        whole[site] = whole[parents[site]] + steps[site]
    return whole - whole.mean(axis=0)


class Flattened(NamedTuple):
    """A leaflet laid out in a periodic plane, for a map."""

    points: np.ndarray
    """(N, 2)"""
    cell: np.ndarray
    """(2, 2)"""
    solid: np.ndarray
    """(N, 3), the points in one piece. A flat leaflet's are in its plane's axes."""
    view: str
    """How it was laid out, for people."""
    has_margin: bool


def flattened(leaflet: Leaflet) -> Flattened:
    surface, shape = leaflet.surface, leaflet.shape
    if isinstance(surface, FlatSurface):
        solid = np.column_stack([surface.points[:, :2], surface.heights])
        view = "".join("xyz"[np.abs(axis).argmax()] for axis in surface.plane.axes[:2])
        return Flattened(solid[:, :2], surface.plane.cell[:2, :2], solid, f"{view} plane", False)
    vectors, normals = surface.vectors, surface.normals
    solid = made_whole(surface.smoothed.points, leaflet.cells, vectors, shape.rank == 0)
    if shape.axis is not None:
        axes, cell, _ = plane_of(vectors, shape.axis)
        view = f"projected along {'xyz'[shape.axis]}"
        return Flattened(solid @ axes[:2].T, cell[:2, :2], solid, view, False)
    offsets, directions = solid - solid.mean(axis=0), np.linalg.eigh(normals.T @ normals)[1].T
    if shape.is_closed and shape.rank == 0:
        return _with_margin(_unrolled(offsets, np.eye(3), True), solid, "equal-area map")
    if shape.is_closed and shape.rank == 1:
        tube_axes = _axes_around(directions[0])
        return _with_margin(_unrolled(offsets, tube_axes, False), solid, "unrolled")
    return _with_margin(offsets @ _axes_around(directions[-1])[:2].T, solid, "projected")


def _axes_around(direction: np.ndarray) -> np.ndarray:
    """With ``direction`` last, and the others as near to axes of the box as they can be."""
    nearest = np.abs(direction).argmax()
    last = direction * np.sign(direction[nearest])
    second = np.cross(last, np.eye(3)[(nearest + 1) % 3])
    second /= np.linalg.norm(second)
    return np.array([np.cross(second, last), second, last])


def _unrolled(offsets: np.ndarray, axes: np.ndarray, is_sphere: bool) -> np.ndarray:
    """A cylindrical projection about the last axis. On a sphere it is Lambert's, which keeps areas."""
    x, y, z = axes @ offsets.T
    if not is_sphere:
        return np.column_stack([np.arctan2(y, x) * np.sqrt(x**2 + y**2).mean(), z])
    radii = np.sqrt(x**2 + y**2 + z**2).clip(min=1e-9)
    around, along = np.arctan2(y, x) * radii.mean(), z / radii * radii.mean()
    stretch = np.sqrt(2)  # which makes shapes true at a latitude of 45°
    return np.column_stack([around / stretch, along * stretch])


def _with_margin(points: np.ndarray, solid: np.ndarray, view: str) -> Flattened:
    half = np.abs(points).max(axis=0) + _MARGIN
    return Flattened(points + half, np.diag(2 * half), solid, view, True)
