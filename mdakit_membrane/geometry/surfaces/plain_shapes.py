"""The heights of a curved leaflet over the plane, sphere or cylinder that it is nearest to."""

import numpy as np

from mdakit_membrane.geometry.leaflets.assignment import Shape
from mdakit_membrane.kernels.pbc import minimum_images
from mdakit_membrane.kernels.voronoi2d.planar import plane_of

from .curved import CurvedSurface
from .flat import FlatSurface, Plane


def over_face(surface: CurvedSurface, axis: int) -> FlatSurface:
    """A leaflet that spans a face of the box, as heights over that face."""
    plane = Plane(*plane_of(surface.vectors, axis))
    outward = 1 if np.sum(surface.normals @ plane.axes[2]) > 0 else -1
    return FlatSurface.through(surface.smoothed.points, plane, outward)


def from_center(surface: CurvedSurface, shape: Shape) -> np.ndarray:
    """(N, 3) offsets of the points from the middle of a vesicle, a tube's axis or a disc.

    A closed leaflet may be wider than half the box. Its points are first moved inward by its
    radius, which gathers them where the nearest image is the right one.
    """
    spokes = np.zeros_like(surface.normals)
    if shape.is_closed:
        n_bent = 2 - shape.rank
        spokes = surface.normals * n_bent / (2 * surface.smoothed.curvature.mean())
    hubs = surface.smoothed.points - spokes
    turns = np.exp(2j * np.pi * hubs @ np.linalg.inv(surface.vectors))
    middle = np.angle(turns.mean(axis=0)) / (2 * np.pi) @ surface.vectors
    offsets = minimum_images(hubs - middle, surface.vectors) + spokes
    offsets -= offsets.mean(axis=0)
    if shape.is_closed and shape.rank == 1:
        along = np.linalg.eigh(surface.normals.T @ surface.normals)[1][:, 0]
        offsets -= np.outer(offsets @ along, along)
    return offsets


def levels(surface: CurvedSurface, shape: Shape, steps: np.ndarray) -> np.ndarray:
    """The heights of the first points, each moved by its step, toward the upper or outer side.

    The zero is arbitrary. NaN for a folded or oblique membrane, which has no plain shape.
    """
    count = len(steps)
    if shape.axis is not None:
        flat = over_face(surface, shape.axis)
        return shape.facing * (flat.heights[:count] + steps @ flat.plane.axes[2])
    if shape.rank >= 2:
        return np.full(count, np.nan)
    offsets = from_center(surface, shape)[:count] + steps
    if shape.is_closed:
        return np.linalg.norm(offsets, axis=1)
    up = surface.outward * surface.normals.mean(axis=0)
    return offsets @ up / np.linalg.norm(up)
