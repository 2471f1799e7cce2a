"""A vesicle as a globe: directions from its center, and Lambert's azimuthal equal-area map of them."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from mdakit_membrane.kernels.pbc import minimum_images

from .curved import CurvedSurface
from .leaflet import Leaflet
from .plain_shapes import from_center

_MOST_FOLDED = 0.02
"""The share of the points that may face backward, as a few do at a steep flank."""


class Globe(NamedTuple):
    """One leaflet, as seen from the center that it shares with the other."""

    directions: np.ndarray
    """(N, 3) unit vectors to the midplane under each point, so that facing lipids have the same."""
    radius: float
    """The mean of the midplane's, in Å."""
    is_folded: bool
    """Whether some directions meet the leaflet more than once, so that a map of them misleads."""


def is_vesicle(leaflet: Leaflet) -> bool:
    shape = leaflet.shape
    return isinstance(leaflet.surface, CurvedSurface) and shape.is_closed and shape.rank == 0


def bilayer_of(leaflet: Leaflet, leaflets: Sequence[Leaflet]) -> list[Leaflet]:
    """The leaflet, and the one among a frame's ``leaflets`` that faces it. The upper comes first."""
    facing = (leaflet.membrane, -leaflet.side)
    others = [each for each in leaflets if (each.membrane, each.side) == facing]
    return sorted([leaflet, *others], key=lambda each: each.column)


def globe_of(leaflet: Leaflet, leaflets: Sequence[Leaflet] = ()) -> Globe:
    """``leaflets`` are those of the same frame."""
    midplanes, first_center = {}, None
    for each in bilayer_of(leaflet, leaflets):
        surface = each.surface
        assert isinstance(surface, CurvedSurface)
        offsets = from_center(surface, each.shape)
        center = surface.smoothed.points[:1] - offsets[:1]
        first_center = center if first_center is None else first_center
        offsets += minimum_images(center - first_center, surface.vectors)
        midplanes[each.side] = offsets - surface.depth * surface.normals
    middle = np.vstack(list(midplanes.values())).mean(axis=0)
    radii = [np.linalg.norm(each - middle, axis=1).mean() for each in midplanes.values()]
    own = midplanes[leaflet.side] - middle
    backward = np.mean(np.sum(leaflet.surface.normals * own, axis=1) < 0)
    return Globe(
        own / np.linalg.norm(own, axis=1, keepdims=True).clip(min=1e-9),
        float(np.mean(radii)),
        bool(min(backward, 1 - backward) > _MOST_FOLDED),
    )


def lambert(directions: np.ndarray, radius: float) -> np.ndarray:
    """(..., 2) places in a disc of twice the radius, with +z in its middle and -z at its rim."""
    x, y, z = np.moveaxis(directions, -1, 0)
    return polar(radius * np.sqrt(2 * (1 - z).clip(0, 2)), np.arctan2(y, x))


def polar(distances: np.ndarray | float, angles: np.ndarray) -> np.ndarray:
    return np.stack([distances * np.cos(angles), distances * np.sin(angles)], axis=-1)
