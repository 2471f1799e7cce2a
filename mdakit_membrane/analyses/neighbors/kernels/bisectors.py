"""The bisecting planes around one site, laid out for vector instructions.

Points are numbered by their slot in the grid. The plane of a point at ``offset`` holds the places
with ``dot(place, offset) == level``.
"""

from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from mdakit_membrane.kernels.cell_list import CellList
from mdakit_membrane.kernels.jit.decorators import hot_leaf, leaf, signed, unsigned
from mdakit_membrane.kernels.pbc import translate
from mdakit_membrane.kernels.simd import NONE, index_mask, index_of, lesser, lowest_bit
from mdakit_membrane.kernels.vectors import Vector, add, dot, multiply, scale

MOST_PLANES = 4096
_LANES = 8
"""What one turn of a vector loop takes. Lists are padded to a multiple of it."""
_WORD = 56
"""Points that are tested at once, with one bit of an integer for each."""
_WEIGHT = 1e-10
"""The largest, relative to the square of the usual search radius."""
_TOO_NEAR = 1e-3
"""Relative to that radius. The weights would move the plane of a nearer point too far."""

PLANES = np.dtype(
    [
        ("table", np.float64, (4, MOST_PLANES + _LANES)),  # the offsets' x, y, z, and the levels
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
    """(4, N + padding): their x, y, z and weight."""
    too_near: float
    plane_of: np.ndarray
    """(N,), for the points that the last search found."""


def make_cloud(grid: CellList, radius: float) -> Cloud:
    """Tiny weights, which shift the planes, settle ties between points on one sphere.

    They are the same from every site, so all cells settle a tie alike.
    """
    n_points = len(grid.points)
    table = np.zeros((4, n_points + _LANES))
    table[:3, :n_points] = grid.points.T
    table[3, :n_points] = _uniform(1 << n_points.bit_length())[:n_points] * (_WEIGHT * radius**2)
    return Cloud(table, _TOO_NEAR * radius, np.zeros(n_points, np.uint32))


@lru_cache(maxsize=1)
def _uniform(length: int) -> np.ndarray:
    return np.random.default_rng(0).random(length)


@leaf
def column(table: np.ndarray, index: int) -> Vector:
    at = unsigned(index)
    return table[0, at], table[1, at], table[2, at]


@leaf
def find_planes(grid: CellList, cloud: Cloud, site: int, radius: float, planes: Planes) -> bool:
    """Those of all periodic images within ``radius``. False if they are too many or one is too near.

    The site itself is among them, with an offset of zero that no ray can hit. The points are tested
    where they lie in the grid, as copying their bins first would add a tenth to a cell's time.
    """
    lattice, (n_a, n_b, n_c), center = grid.lattice, grid.shape, column(cloud.table, site)
    fraction, reach = multiply(lattice.reciprocal, center), scale(lattice.inverse_heights, radius)
    planes.count = n_near = 0
    image_c, c, layers = _first_bin(fraction[2], reach[2], n_c)
    first_b = _first_bin(fraction[1], reach[1], n_b)
    first_a = _first_bin(fraction[0], reach[0], n_a)
    for _ in range(layers):
        image_b, b, lines = first_b
        for _ in range(lines):
            (image_a, a, left), line = first_a, (c * n_b + b) * n_a
            while left > 0:
                run = min(left, n_a - a)
                start, stop = grid.bounds[unsigned(line + a)], grid.bounds[unsigned(line + a + run)]
                if planes.count + stop - start > MOST_PLANES:
                    return False
                shift = translate(lattice, scale(center, -1.0), (image_a, image_b, image_c))
                n_near += _take(cloud, site, signed(start), signed(stop), shift, radius, planes)
                image_a, a, left = image_a + 1.0, 0, left - run
            image_b, b = (image_b, b + 1) if b + 1 < n_b else (image_b + 1.0, 0)
        image_c, c = (image_c, c + 1) if c + 1 < n_c else (image_c + 1.0, 0)
    for lane in range(_LANES):
        drop(planes, planes.count + lane)
    return n_near == 1


@leaf
def _first_bin(fraction: float, reach: float, n_bins: int) -> tuple[float, int, int]:
    """Along one axis: the image and the bin where a search starts, and how many bins it covers."""
    low, high = np.floor((fraction - reach) * n_bins), np.floor((fraction + reach) * n_bins)
    image = np.floor(low / n_bins)
    return image, int(low - image * n_bins), int(high - low) + 1


@hot_leaf
def _take(
    cloud: Cloud, site: int, start: int, stop: int, shift: Vector, radius: float, planes: Planes
) -> int:
    """Add the planes of a run of points. Gives how many of them are too near.

    Most lie beyond the radius. A vector loop marks the others, so only they cost a scalar step.
    """
    count, n_near, own_weight = unsigned(planes.count), 0, cloud.table[3, unsigned(site)]
    while start < stop:
        length, marks = min(stop - start, _WORD), 0
        for bit in range(unsigned((length + _LANES - 1) & -_LANES)):
            offset = add(column(cloud.table, start + signed(bit)), shift)
            marks |= signed(dot(offset, offset) <= radius * radius) << signed(bit)
        marks &= (1 << length) - 1
        while marks:
            point, marks = unsigned(start + lowest_bit(marks)), marks & (marks - 1)
            offset = add(column(cloud.table, point), shift)
            squared = dot(offset, offset)
            planes.table[0, count], planes.table[1, count], planes.table[2, count] = offset
            planes.table[3, count] = 0.5 * squared + (cloud.table[3, point] - own_weight)
            planes.points[count], cloud.plane_of[point] = point, count
            count, n_near = count + unsigned(1), n_near + (squared < cloud.too_near**2)
        start += length
    planes.count = count
    return n_near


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
    least, mask = NONE, index_mask(planes.count + _LANES)
    for plane in range(unsigned((planes.count + _LANES - 1) & -_LANES)):
        offset = column(planes.table, plane)
        rate = dot(offset, direction)
        time = (planes.table[3, plane] - dot(offset, start)) / rate
        least = lesser(least, time if rate > least_rate else NONE, plane, mask)
    return index_of(least, mask)
