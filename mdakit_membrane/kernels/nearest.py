"""The nearest point of a periodic plane to each of many queries.

Queries are sorted by place and taken ``WIDTH`` at a time, one in each lane, so that they share a
search. Points are (N, 3) with z = 0, and the cell is (3, 3) with a third vector of zero.
"""

import math

import numpy as np

from mdakit_membrane.kernels.cell_list import Grid, make_grid
from mdakit_membrane.kernels.cell_list_simd import INDEX, collect, larger_room, make_table, widened
from mdakit_membrane.kernels.jit.decorators import hot_leaf, kernel, signed, unsigned
from mdakit_membrane.kernels.simd import WIDTH, bits_less, if_less, load, smaller, spread, store
from mdakit_membrane.kernels.vectors import Vector, dot, multiply, row, subtract

_X, _Y, _NEAREST = range(3)
"""Rows of ``lanes``: each query's place, and its point."""


@kernel
def nearest_in_plane(
    points: np.ndarray, queries: np.ndarray, vectors: np.ndarray, first: float, limit: float
) -> np.ndarray:
    """(Q,), the nearest point's index, or -1 beyond ``limit``.

    The search starts at the radius ``first``, and widens until it holds a point for each lane.
    """
    grid, ordered = make_grid(points, vectors, 1.5 * first), make_grid(queries, vectors, 2 * first)
    table, near, lanes = make_table(grid), np.zeros((4, 256)), np.zeros((3, WIDTH))
    index, slot = np.full(len(queries), -1), signed(0)
    while slot < len(queries) and len(points):
        n_lanes, low, high = _take_queries(ordered, slot, 4.0 * first, lanes)
        radius = min(first, limit)
        while True:
            count = collect(grid, table, low, high, radius, near)
            if count < 0:
                near = np.zeros((4, larger_room(near.shape[1])))
            elif _all_find_one(near, count, radius, lanes) or radius >= limit:
                break
            else:
                radius = min(1.5 * radius, limit)
        for lane in range(n_lanes):
            index[ordered.order[slot + lane]] = int(lanes[_NEAREST, lane])
        slot += n_lanes
    return index


@hot_leaf
def _take_queries(
    queries: Grid, slot: int, reach: float, lanes: np.ndarray
) -> tuple[int, Vector, Vector]:
    """Put those that follow within ``reach`` of the first in the lanes, and repeat the last.

    Gives their number, and the fractional corners of the box around them.
    """
    point = leader = row(queries.points, unsigned(slot))
    low = high = multiply(queries.lattice.reciprocal, leader)
    n_lanes = signed(1)
    for lane in range(WIDTH):
        if lane and slot + n_lanes < len(queries.points):
            following = row(queries.points, unsigned(slot + n_lanes))
            if dot(subtract(following, leader), subtract(following, leader)) <= reach * reach:
                point, n_lanes = following, n_lanes + 1
                low, high = widened(low, high, multiply(queries.lattice.reciprocal, point))
        lanes[_X, lane], lanes[_Y, lane] = point[0], point[1]
    return n_lanes, low, high


@hot_leaf
def _all_find_one(near: np.ndarray, count: int, radius: float, lanes: np.ndarray) -> bool:
    """Write each lane's nearest point, or -1 if it is beyond ``radius``, where others may be unseen."""
    own_x, own_y = load(lanes, _X * WIDTH), load(lanes, _Y * WIDTH)
    least, nearest = spread(math.inf), spread(-1.0)
    for column in range(unsigned(count)):
        x, y = near[0, column] - own_x, near[1, column] - own_y
        squared = x * x + y * y
        nearest = if_less(squared, least, near[INDEX, column], nearest)
        least = smaller(squared, least)
    store(lanes, _NEAREST * WIDTH, if_less(radius * radius, least, -1.0, nearest))
    return bits_less(radius * radius, least) == 0
