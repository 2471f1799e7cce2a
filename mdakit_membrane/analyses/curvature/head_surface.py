"""The curvature and the height of a leaflet's head surface, at each of its key atoms."""

from typing import NamedTuple

import numpy as np

from mdakit_membrane.geometry.surfaces.flat import FlatSurface
from mdakit_membrane.geometry.surfaces.leaflet import Leaflet
from mdakit_membrane.geometry.surfaces.plain_shapes import levels

from .kernels import fit_quadrics


class HeadSurface(NamedTuple):
    """Mean curvature in 1/Å, Gaussian curvature in 1/Å² and height in Å, at each key atom."""

    mean: np.ndarray
    gaussian: np.ndarray
    heights: np.ndarray
    """Toward the upper or outer side, from an arbitrary zero."""


def head_surface(leaflet: Leaflet, buried: np.ndarray, radius: float) -> HeadSurface:
    """Fit a quadric to the heads within ``radius`` of each key atom.

    ``buried`` flags the sites that lie under the surface, as those of sterols do. They get values,
    but do not enter the fits.
    """
    surface, count = leaflet.surface, len(leaflet.sites)
    shapes = buried if buried.all() else ~buried
    if isinstance(surface, FlatSurface):
        points, guides = surface.points[:count].copy(), np.zeros((count, 3))
        points[:, 2], guides[:, 2] = surface.heights[:count], surface.outward
        vectors = surface.plane.cell.copy()
        vectors[2, 2] = np.ptp(points[:, 2]) + 3 * radius  # out of the reach of any search
        places, mean, gaussian = fit_quadrics(points, guides, shapes, vectors, radius)
        return HeadSurface(mean, gaussian, leaflet.shape.facing * places[:, 2])
    smoothed, guides = surface.smoothed.points[:count], surface.normals[:count]
    points = smoothed + surface.smoothed.heights[:count, None] * guides
    places, mean, gaussian = fit_quadrics(points, guides, shapes, surface.vectors, radius)
    return HeadSurface(mean, gaussian, levels(surface, leaflet.shape, places - smoothed))
