"""Unrolling a curved surface into the tangent plane of one point, in SIMD lanes."""

from mdakit_membrane.kernels.cell_list_simd import LaneVector
from mdakit_membrane.kernels.jit.decorators import hot_leaf
from mdakit_membrane.kernels.simd import fabs, if_less, maximum, sqrt
from mdakit_membrane.kernels.vectors import add, add_scaled, cross, dot, scale

from .quadric import SAME_WALL

OTHER_WALL = 1e150
"""The x given to a point on another wall of the leaflet. Its square is ``simd.NONE``."""


@hot_leaf
def lane_tangents(normal: LaneVector) -> tuple[LaneVector, LaneVector]:
    """``vectors.tangents`` in each lane."""
    is_along_y = if_less(fabs(normal[1]), 0.8, 0.0, 1.0)
    first = cross((is_along_y, 1.0 - is_along_y, 0.0 * is_along_y), normal)
    first = scale(first, 1.0 / maximum(sqrt(dot(first, first)), 1e-300))
    return first, cross(normal, first)


@hot_leaf
def unrolled(
    offset: LaneVector, other: LaneVector, normal: LaneVector, first: LaneVector, second: LaneVector
) -> LaneVector:
    """An offset to a neighbor, as (x, y) along the surface and a height over it.

    ``normal``, ``first`` and ``second`` are the point's own axes, and ``other`` is the neighbor's
    normal. On a sphere or a cylinder, a chord is perpendicular to the mean of the normals at its
    ends. So the offset's part along that mean is height, and the rest, lengthened to an arc, is
    distance.
    """
    cosine, between = dot(normal, other), add(normal, other)
    squared = 2.0 + 2.0 * maximum(cosine, 0.0)
    along = dot(offset, between) / squared
    chord = add_scaled(offset, between, 0.0 - along)
    x, y = dot(chord, first), dot(chord, second)
    arc = 1.0 + (1.0 - cosine) * (1.0 / 12.0)
    stretch = arc * sqrt((dot(chord, chord) + 1e-30) / (x * x + y * y + 1e-30))
    return if_less(SAME_WALL, cosine, x * stretch, OTHER_WALL), y * stretch, along * sqrt(squared)
