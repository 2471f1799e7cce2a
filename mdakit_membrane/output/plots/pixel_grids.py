"""The fixed places of an averaged map, and which point of a leaflet lies at each."""

import math
from collections.abc import Sequence

import numpy as np

from mdakit_membrane.errors import MembraneError
from mdakit_membrane.geometry.surfaces.flat import FlatSurface, Plane
from mdakit_membrane.geometry.surfaces.globe import Globe, globe_of
from mdakit_membrane.geometry.surfaces.leaflet import Leaflet
from mdakit_membrane.geometry.surfaces.plain_shapes import from_center, over_face
from mdakit_membrane.kernels.cell_list import nearest_points
from mdakit_membrane.kernels.jit.decorators import kernel, signed, unsigned

from .maps import Face

_MOST_HIDDEN = 0.02
"""The share of a leaflet's points that may face backward, as a few do at a steep flank."""
_ROUNDNESS = 0.2
"""The largest spread of a vesicle's radii, over their mean."""
_WIDEST_CLAIM = 10.0
"""In Å. A patch in a wide box has its points far closer than their mean spacing."""
GLOBE_AXES = ("longitude", "latitude")
POINT_BITS = 31
UNCLAIMED = 2**62


class NoAverageMap(MembraneError):
    """The membrane's shape allows none."""


def refusal(cause: str) -> NoAverageMap:
    return NoAverageMap(
        f"{cause}, so it has no fixed places to average over: draw single frames with plot_map()."
    )


def face_of(plane: Plane) -> Face:
    first, second = ("xyz"[np.abs(axis).argmax()] for axis in plane.axes[:2])
    return Face(plane.cell[:2, :2], (first, second))


class OnFace:
    """A leaflet projected on the face of the box that it spans."""

    def __init__(self, surface: FlatSurface) -> None:
        self._surface, self.face = surface, face_of(surface.plane)
        self.lengths = np.linalg.norm(surface.plane.cell[:2], axis=1)

    def nearest(self, shape: tuple[int, ...]) -> np.ndarray:
        """The point at the center of each pixel, row by row.

        Points claim the pixels within a radius. A claim from that near is final, as any nearer
        point has tried the pixel too. The few other pixels search for their point.
        """
        points, cell = self._surface.points, self._surface.plane.cell
        steps = cell[:2, :2] / np.array(shape)[:, None]
        to_pixels = np.linalg.inv(steps)
        radius = min(0.9 * np.sqrt(self._surface.plane.area / len(points)), _WIDEST_CLAIM)
        places = points[:, :2] @ to_pixels - 0.5
        places -= np.floor(places / shape) * shape
        claims = np.full(shape, UNCLAIMED)
        claim_pixels(claims, places, steps / radius, radius * np.linalg.norm(to_pixels, axis=0))
        owners, rest = claims.ravel() & (2**POINT_BITS - 1), np.flatnonzero(claims == UNCLAIMED)
        centers = (np.column_stack(np.divmod(rest, shape[1])) + 0.5) / shape @ cell[:2]
        owners[rest] = nearest_points(points, centers, cell, 3 * radius, np.inf)[0]
        return owners


class OnGlobe:
    """A vesicle's leaflet as seen from its center, with the poles along z."""

    def __init__(self, globe: Globe, own_radius: float) -> None:
        self._directions, self.lengths = globe.directions, np.pi * own_radius * np.array([2, 1])
        self.face = Face(np.pi * globe.radius * np.diag([2, 1]), GLOBE_AXES)

    def nearest(self, shape: tuple[int, ...]) -> np.ndarray:
        from scipy.spatial import KDTree

        fractions = (np.indices(shape).reshape(2, -1).T + 0.5) / shape
        longitude, latitude = ((fractions - 0.5) * (2 * np.pi, np.pi)).T
        ring = np.cos(latitude)
        pixels = [ring * np.cos(longitude), ring * np.sin(longitude), np.sin(latitude)]
        return KDTree(self._directions).query(np.column_stack(pixels))[1]


def projected(leaflet: Leaflet, leaflets: Sequence[Leaflet] = ()) -> OnFace | OnGlobe:
    """Raises `NoAverageMap` for a shape that has no such projection.

    A vesicle's leaflet shares its center with the other, which is among the frame's ``leaflets``.
    """
    surface, shape = leaflet.surface, leaflet.shape
    if isinstance(surface, FlatSurface):
        return OnFace(surface)
    if shape.axis is not None:
        flat = over_face(surface, shape.axis)
        if np.mean(np.sum(surface.normals * flat.normals, axis=1) < 0) > _MOST_HIDDEN:
            raise refusal("The membrane has overhangs")
        return OnFace(flat)
    if shape.rank or not shape.is_closed:
        raise refusal(f"The membrane is {shape.describe()}")
    offsets = from_center(surface, shape)
    radii = np.linalg.norm(offsets, axis=1)
    backward = np.mean(np.sum(surface.normals * offsets, axis=1) < 0)
    if not radii.std() < _ROUNDNESS * radii.mean() or min(backward, 1 - backward) > _MOST_HIDDEN:
        raise refusal("The vesicle is far from a sphere")
    return OnGlobe(globe_of(leaflet, leaflets), radii.mean())


@kernel
def claim_pixels(
    claims: np.ndarray, places: np.ndarray, steps: np.ndarray, reach: np.ndarray
) -> None:
    """Each point claims the pixels within a distance of 1, and the nearest point's claim stands.

    A claim holds the squared distance above the point's ``POINT_BITS``, so the least one is the
    nearest. ``claims`` (m, n) start as ``UNCLAIMED``. ``places`` (N, 2) count pixels from the center
    of the first. ``steps`` (2, 2) lead to the next pixel along each axis, and ``reach`` (2,) is how
    many pixels a distance of 1 can span.
    """
    n_rows, n_columns = claims.shape
    (ax, ay), (bx, by) = (steps[0, 0], steps[0, 1]), (steps[1, 0], steps[1, 1])
    for point in range(len(places)):
        u, v = places[point, 0], places[point, 1]
        first, last = math.ceil(v - reach[1]), math.floor(v + reach[1])
        first_column = first if 0 <= first < n_columns else first % n_columns
        for i in range(math.ceil(u - reach[0]), math.floor(u + reach[0]) + 1):
            row, column = unsigned(i if 0 <= i < n_rows else i % n_rows), first_column
            x, y = (i - u) * ax + (first - v) * bx, (i - u) * ay + (first - v) * by
            for _ in range(first, last + 1):
                claim = signed(min(x * x + y * y, 1.0) * 2.0**31) << POINT_BITS | point
                claims[row, unsigned(column)] = min(claims[row, unsigned(column)], claim)
                x, y, column = x + bx, y + by, column + 1 if column + 1 < n_columns else 0
