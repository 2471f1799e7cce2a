"""The bisecting planes around one site, laid out for vector instructions.

Points are numbered by their slot in the grid. The plane of a point at ``offset`` holds the places
with ``dot(place, offset) == level``.
"""

from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from mdakit_membrane.kernels.argmin import NONE, index_mask, index_of, lesser
from mdakit_membrane.kernels.grid import Grid
from mdakit_membrane.kernels.jit import leaf, signed, unsigned
from mdakit_membrane.kernels.lanes import WIDTH, bits_less, lowest_bit
from mdakit_membrane.kernels.nearby import INDEX, collect, load_vectors
from mdakit_membrane.kernels.vectors import Vector, dot, multiply, subtract

MOST_PLANES = 4096
_MOST_NEAR = 8 * MOST_PLANES
"""Points in the bins that one search covers."""
_WORD = 56
"""Points that are tested at once, with one bit of an integer for each."""
_WEIGHT = 1e-10
"""The largest, relative to the square of the usual search radius."""
_TOO_NEAR = 1e-3
"""Relative to that radius. The weights would move the plane of a nearer point too far."""

PLANES = np.dtype(
    [
        ("table", np.float64, (4, MOST_PLANES + WIDTH)),  # the offsets' x, y, z, and the levels
        ("near", np.float64, (4, _MOST_NEAR + WIDTH)),  # room for a search
        ("points", np.uint32, MOST_PLANES),
        ("count", np.int64),
    ],
    align=True,
)
Planes = Any
"""A record of the type ``PLANES``. Unlike a tuple of arrays, it is passed as one address."""


class Cloud(NamedTuple):
    """The points of a grid."""

    table: np.ndarray
    """As in ``nearby``, with each point's slot for its index."""
    weights: np.ndarray
    too_near: float
    plane_of: np.ndarray
    """(N,), for the points that the last search found."""


def make_cloud(grid: Grid, radius: float) -> Cloud:
    """Tiny weights, which shift the planes, settle ties between points on one sphere.

    They are the same from every site, so all cells settle a tie alike.
    """
    n_points = len(grid.points)
    table = np.zeros((4, n_points + WIDTH))
    table[:3, :n_points], table[INDEX, :n_points] = grid.points.T, np.arange(n_points)
    weights = _uniform(1 << n_points.bit_length())[:n_points] * (_WEIGHT * radius**2)
    return Cloud(table, weights, _TOO_NEAR * radius, np.zeros(n_points, np.uint32))


@lru_cache(maxsize=1)
def _uniform(length: int) -> np.ndarray:
    return np.random.default_rng(0).random(length)


@leaf
def column(table: np.ndarray, index: int) -> Vector:
    at = unsigned(index)
    return table[0, at], table[1, at], table[2, at]


@leaf
def find_planes(grid: Grid, cloud: Cloud, site: int, radius: float, planes: Planes) -> bool:
    """Those of all periodic images within ``radius``. False if they are too many or one is too near.

    The site itself is among them, with an offset of zero that no ray can hit. Most points of the
    bins lie beyond the radius: each test leaves one bit, so only the others cost a plain step.
    """
    center, near = column(cloud.table, site), planes.near
    fraction = multiply(grid.lattice.reciprocal, center)
    n_near = collect(grid, cloud.table, fraction, fraction, radius, near)
    count, n_too_near, own_weight = unsigned(0), 0, cloud.weights[unsigned(site)]
    for start in range(0, n_near, _WORD):
        if signed(count) + _WORD > MOST_PLANES:
            return False
        bits = 0
        for bit in range(0, min(n_near - start, _WORD), WIDTH):
            offsets = subtract(load_vectors(near, start + bit), center)
            bits |= bits_less(dot(offsets, offsets), radius * radius) << bit
        while bits:
            source, bits = start + lowest_bit(bits), bits & (bits - 1)
            offset = subtract(column(near, source), center)
            squared, point = dot(offset, offset), unsigned(signed(near[INDEX, unsigned(source)]))
            planes.table[0, count], planes.table[1, count], planes.table[2, count] = offset
            planes.table[3, count] = 0.5 * squared + (cloud.weights[point] - own_weight)
            planes.points[count], cloud.plane_of[point] = point, count
            count, n_too_near = count + unsigned(1), n_too_near + (squared < cloud.too_near**2)
    planes.count = count
    for lane in range(WIDTH):
        drop(planes, planes.count + lane)
    return n_too_near == 1


@leaf
def drop(planes: Planes, plane: int) -> None:
    """Make it one that no ray can hit."""
    at = unsigned(plane)
    planes.table[0, at] = planes.table[1, at] = planes.table[2, at] = 0.0


@leaf
def first_hit(planes: Planes, start: Vector, direction: Vector, least_rate: float) -> int:
    """The plane where a line first passes to the far side, even behind ``start``; or -1.

    Planes that it nears at no more than ``least_rate`` count as parallel to it.
    """
    least, mask = NONE, index_mask(planes.count + WIDTH)
    for plane in range(unsigned((planes.count + WIDTH - 1) & -WIDTH)):
        offset = column(planes.table, plane)
        rate = dot(offset, direction)
        time = (planes.table[3, plane] - dot(offset, start)) / rate
        least = lesser(least, time if rate > least_rate else NONE, plane, mask)
    return index_of(least, mask)
