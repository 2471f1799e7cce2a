"""The search of a cell list with SIMD, for kernels that work on several neighbors at once.

Points are held in a *table*: a (4, n) array with a row each for x, y, z and the point's index in
the input. It ends in ``WIDTH`` spare columns, so that a last load or store may run over.
"""

import math

import numpy as np

from .cell_list import CellList, make_cell_list
from .jit.decorators import hot_leaf, inlined, kernel, leaf, signed, unsigned
from .pbc import translate
from .simd import (
    WIDTH,
    Lanes,
    bits_less,
    broadcast,
    if_less,
    load,
    lowest_bit,
    minimum,
    store,
    take,
    total,
)
from .vectors import ZERO, Vector, dot, multiply, row, subtract

INDEX = 3
"""The row of a table that holds the indices."""
FAR = 1e30
"""The x of a spare column, which no search reaches."""
BITS_AT_ONCE = 64 - WIDTH
"""Columns whose tests fit in the bits of one positive int64."""
LaneVector = tuple[Lanes, Lanes, Lanes]
_X, _Y, _NEAREST = range(3)
"""Rows of ``lanes``: each query's x and y, and the index of its nearest point."""


@kernel
def make_table(grid: CellList) -> np.ndarray:
    """The (4, N + WIDTH) table of a cell list's points, in its order."""
    table = np.zeros((4, len(grid.order) + WIDTH))
    for slot in range(unsigned(len(grid.order))):
        table[0, slot], table[1, slot], table[2, slot] = row(grid.points, slot)
        table[INDEX, slot] = grid.order[slot]
    return table


@leaf
def larger_room(room: int) -> int:
    """The next number of columns for a table that was too short."""
    if room > 2**24:
        raise FloatingPointError(
            "a search for neighbors failed: coordinates or cell are not finite"
        )
    return 4 * room


@leaf
def extend_box(low: Vector, high: Vector, point: Vector) -> tuple[Vector, Vector]:
    """The corners of a bounding box, extended to hold one more point."""
    low = min(low[0], point[0]), min(low[1], point[1]), min(low[2], point[2])
    return low, (max(high[0], point[0]), max(high[1], point[1]), max(high[2], point[2]))


@leaf
def _bins_between(low: float, high: float, n_bins: int) -> tuple[int, int]:
    """The range of unwrapped bins that covers two fractional coordinates."""
    return math.floor(low * n_bins), math.floor(high * n_bins) + 1


@leaf
def _image_of(index: int, n_bins: int) -> int:
    """The periodic image in which an unwrapped bin lies."""
    return 0 if 0 <= index < n_bins else index // n_bins


@leaf
def collect(
    grid: CellList, table: np.ndarray, low: Vector, high: Vector, radius: float, near: np.ndarray
) -> int:
    """Copy to the table ``near`` the points of all bins within ``radius`` of a bounding box.

    That has the fractional corners ``low`` and ``high``. Each point is moved to the periodic image
    in which its bin was met. Returns the count, or -1 if ``near`` is too short.
    """
    (n_a, n_b, n_c), per_height = grid.shape, grid.lattice.inverse_heights
    reach = (radius * per_height[0], radius * per_height[1], radius * per_height[2])
    first_a, stop_a = _bins_between(low[0] - reach[0], high[0] + reach[0], n_a)
    first_b, stop_b = _bins_between(low[1] - reach[1], high[1] + reach[1], n_b)
    first_c, stop_c = _bins_between(low[2] - reach[2], high[2] + reach[2], n_c)
    count = signed(0)
    for c in range(first_c, stop_c):
        image_c = _image_of(c, n_c)
        for b in range(first_b, stop_b):
            image_b, a = _image_of(b, n_b), first_a
            line = ((c - image_c * n_c) * n_b + b - image_b * n_b) * n_a
            while a < stop_a:
                image_a = _image_of(a, n_a)
                end, origin = min(stop_a, (image_a + 1) * n_a), line - image_a * n_a
                start, stop = grid.bounds[unsigned(origin + a)], grid.bounds[unsigned(origin + end)]
                if count + stop - start + WIDTH > near.shape[1]:
                    return -1
                images = (float(image_a), float(image_b), float(image_c))
                _copy(table, start, stop, translate(grid.lattice, ZERO, images), near, count)
                a, count = end, count + stop - start
    store(near, count, broadcast(FAR))
    return count


@hot_leaf
def _copy(
    table: np.ndarray, start: int, stop: int, shift: Vector, near: np.ndarray, count: int
) -> None:
    """Copy the columns from ``start`` to ``stop``, shifted, to those of ``near`` from ``count`` on."""
    source, target = table.shape[1], near.shape[1]
    while start < stop:
        for axis in range(3):
            store(near, axis * target + count, load(table, axis * source + start) + shift[axis])
        store(near, INDEX * target + count, load(table, INDEX * source + start))
        start, count = start + WIDTH, count + WIDTH


@hot_leaf
def load_vectors(table: np.ndarray, column: int) -> LaneVector:
    """The x, y and z of ``WIDTH`` points of a table, from this column on."""
    length = table.shape[1]
    return load(table, column), load(table, column + length), load(table, column + 2 * length)


@hot_leaf
def store_vectors(table: np.ndarray, column: int, vectors: LaneVector) -> None:
    store(table, column, vectors[0])
    store(table, column + table.shape[1], vectors[1])
    store(table, column + 2 * table.shape[1], vectors[2])


@hot_leaf
def take_rows(vectors: np.ndarray, indices: Lanes) -> LaneVector:
    """In each lane, the row of an (N, 3) array that the lane indexes."""
    places = 3.0 * indices
    return take(vectors, 0, places), take(vectors, 1, places), take(vectors, 2, places)


@hot_leaf
def totals(vectors: LaneVector) -> Vector:
    """The sum of three-vectors over the lanes."""
    return total(vectors[0]), total(vectors[1]), total(vectors[2])


@leaf
def keep_within(
    near: np.ndarray,
    n_near: int,
    center: Vector,
    radius: float,
    kept: np.ndarray,
    first: int,
    step: int,
) -> int:
    """Copy the columns within ``radius`` of the center to ``kept[:4, first::step]``, and count them.

    Each test leaves one bit, so that only the columns that pass cost a turn of a plain loop.
    """
    start, place, count = signed(0), unsigned(first), 0
    while start < n_near:
        bits, column, stop = 0, start, min(n_near, start + BITS_AT_ONCE)
        while column < stop:
            offset = subtract(load_vectors(near, column), center)
            bits |= bits_less(dot(offset, offset), radius * radius) << (column - start)
            column += WIDTH
        while bits:
            source = unsigned(start + lowest_bit(bits))
            for line in range(4):
                kept[line, place] = near[line, source]
            bits, place, count = bits & (bits - 1), place + unsigned(step), count + 1
        start = stop
    return count


@leaf
def offsets_within(
    grid: CellList, table: np.ndarray, center: Vector, radius: float, near: np.ndarray
) -> int:
    """Fill the table ``near`` with the offsets to all images within ``radius``, or give -1.

    Up to a whole number of lanes there follow offsets of ``FAR`` to point 0.
    """
    fraction = multiply(grid.lattice.reciprocal, center)
    count = collect(grid, table, fraction, fraction, radius, near)
    if count >= 0:
        count = keep_within(near, count, center, radius, near, signed(0), signed(1))
        store_vectors(near, count, (broadcast(FAR), broadcast(0.0), broadcast(0.0)))
        store(near[INDEX], count, 0.0)
        for column in range(0, count, WIDTH):
            store_vectors(near, column, subtract(load_vectors(near, column), center))
    return count


@inlined
def gather_offsets(
    grid: CellList, table: np.ndarray, center: Vector, radius: float, near: np.ndarray
) -> tuple[np.ndarray, int]:
    """``offsets_within`` for a kernel. Gives ``near``, or a longer one with as many rows, and the count."""
    count = offsets_within(grid, table, center, radius, near)
    while count < 0:
        near = np.zeros((len(near), larger_room(near.shape[1])))
        count = offsets_within(grid, table, center, radius, near)
    return near, count


@kernel
def nearest_in_plane(
    points: np.ndarray, queries: np.ndarray, vectors: np.ndarray, first: float, limit: float
) -> np.ndarray:
    """For each of (Q, 3) queries, the index of the nearest point, or -1 beyond ``limit``.

    Points are (N, 3) with z = 0, and the box has a third vector of zero. Queries are sorted by
    place and taken ``WIDTH`` at a time. Their search starts at the radius ``first``, and widens
    until each has a point within it.
    """
    grid = make_cell_list(points, vectors, 1.5 * first)
    ordered = make_cell_list(queries, vectors, 2 * first)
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
    queries: CellList, slot: int, reach: float, lanes: np.ndarray
) -> tuple[int, Vector, Vector]:
    """Put up to ``WIDTH`` queries in the lanes: from ``slot`` on, within ``reach`` of the first.

    Spare lanes repeat the last. Returns their number, and the fractional corners of their bounding
    box.
    """
    point = leader = row(queries.points, unsigned(slot))
    low = high = multiply(queries.lattice.reciprocal, leader)
    n_lanes = signed(1)
    for lane in range(WIDTH):
        if lane and slot + n_lanes < len(queries.points):
            following = row(queries.points, unsigned(slot + n_lanes))
            if dot(subtract(following, leader), subtract(following, leader)) <= reach * reach:
                point, n_lanes = following, n_lanes + 1
                low, high = extend_box(low, high, multiply(queries.lattice.reciprocal, point))
        lanes[_X, lane], lanes[_Y, lane] = point[0], point[1]
    return n_lanes, low, high


@hot_leaf
def _all_find_one(near: np.ndarray, count: int, radius: float, lanes: np.ndarray) -> bool:
    """Write each lane's nearest point, and return whether all lanes have one.

    A point beyond ``radius`` counts as none, -1, as a nearer one may lie outside the bins searched.
    """
    own_x, own_y = load(lanes, _X * WIDTH), load(lanes, _Y * WIDTH)
    least, nearest = broadcast(math.inf), broadcast(-1.0)
    for column in range(unsigned(count)):
        x, y = near[0, column] - own_x, near[1, column] - own_y
        squared = x * x + y * y
        nearest = if_less(squared, least, near[INDEX, column], nearest)
        least = minimum(squared, least)
    store(lanes, _NEAREST * WIDTH, if_less(radius * radius, least, -1.0, nearest))
    return bits_less(radius * radius, least) == 0
