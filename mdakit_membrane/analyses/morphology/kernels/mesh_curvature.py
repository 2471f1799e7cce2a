"""Averaging of curvature along a surface."""

import numpy as np

from mdakit_membrane.kernels.cell_list import CellList, Found, gather, make_cell_list, make_found
from mdakit_membrane.kernels.jit.decorators import kernel, leaf, summing_leaf, unsigned
from mdakit_membrane.kernels.vectors import ZERO, Vector, add, dot, norm, row, subtract

_AREA, _WEIGHT, _RECEIVED, _ROWS = 6, 7, 8, 10
"""Rows in a table of nearby points. Three of their offsets and three of their normals come first."""


@leaf
def _ball(points: np.ndarray, start: int, stop: int) -> tuple[Vector, float]:
    """A center and radius that hold these rows. Whole numbers keep a grid's distances exact."""
    total, count, radius = ZERO, stop - start, 0.0
    for slot in range(start, stop):
        total = add(total, row(points, slot))
    center = np.rint(total[0] / count), np.rint(total[1] / count), np.rint(total[2] / count)
    for slot in range(start, stop):
        radius = max(radius, norm(subtract(row(points, slot), center)))
    return center, radius + 1e-6


@leaf
def _tabulate(found: Found, normals: np.ndarray, areas: np.ndarray, near: np.ndarray) -> None:
    for member in range(near.shape[1]):
        for axis in range(3):
            near[axis, member] = found.offsets[member, axis]
            near[3 + axis, member] = normals[found.ids[member], axis]
        near[_AREA, member] = areas[found.ids[member]]


@summing_leaf
def _weigh(near: np.ndarray, place: Vector, normal: Vector, radius: float, slope: float) -> float:
    """Write each nearby point's weight for one source, and give their sum."""
    total = 0.0
    for member in range(unsigned(near.shape[1])):
        offset = subtract((near[0, member], near[1, member], near[2, member]), place)
        facing = dot((near[3, member], near[4, member], near[5, member]), normal)
        squared = dot(offset, offset)
        weight = near[_AREA, member] * (1.0 - slope * squared)
        weight = weight if (squared <= radius * radius) & (facing > -0.5) else 0.0
        near[_WEIGHT, member] = weight
        total += weight
    return total


@leaf
def _hand_out(near: np.ndarray, first: float, second: float) -> None:
    for member in range(unsigned(near.shape[1])):
        near[_RECEIVED, member] += first * near[_WEIGHT, member]
        near[_RECEIVED + 1, member] += second * near[_WEIGHT, member]


def spread(
    points: np.ndarray,
    normals: np.ndarray,
    areas: np.ndarray,
    amounts: np.ndarray,
    vectors: np.ndarray,
    radius: float,
    slope: float,
) -> np.ndarray:
    """Hand each row of (N, 2) amounts to the points within ``radius``, by area. Sums are kept.

    Shares taper as 1 − ``slope`` × distance², and points that face the other way across a thin layer
    get none. The points of a bin share one search, wide enough for them all, so that each of them
    runs through the same table with vector instructions.
    """
    result = np.zeros((len(points), 2))
    _spread(make_cell_list(points, vectors, radius), normals, areas, amounts, radius, slope, result)
    return result


@kernel
def _spread(
    grid: CellList,
    normals: np.ndarray,
    areas: np.ndarray,
    amounts: np.ndarray,
    radius: float,
    slope: float,
    result: np.ndarray,
) -> None:
    found = make_found(512)
    for index in range(len(grid.bounds) - 1):
        start, stop = grid.bounds[index], grid.bounds[index + 1]
        if start >= stop:
            continue
        center, extent = _ball(grid.points, start, stop)
        found, count = gather(grid, center, radius + extent, found)
        near = np.zeros((_ROWS, count))
        _tabulate(found, normals, areas, near)
        for slot in range(start, stop):
            source, place = grid.order[slot], subtract(row(grid.points, slot), center)
            total = _weigh(near, place, row(normals, source), radius, slope)
            _hand_out(near, amounts[source, 0] / total, amounts[source, 1] / total)
        for member in range(count):
            for kind in range(2):
                result[found.ids[member], kind] += near[_RECEIVED + kind, member]
