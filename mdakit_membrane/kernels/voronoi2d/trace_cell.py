"""The corners and the area of a 2D Voronoi cell, from the offsets to the site's neighbors.

``WIDTH`` cells are traced at once, one in each SIMD lane. So a row of ``lists`` holds their lists
interleaved: item i of a lane's list is at the place ``i * WIDTH + lane``.
"""

import numpy as np

from mdakit_membrane.kernels.jit.decorators import hot_leaf, leaf
from mdakit_membrane.kernels.simd import (
    NONE,
    WIDTH,
    Lanes,
    bits_less,
    broadcast,
    counting_from,
    fabs,
    if_less,
    load,
    maximum,
    minimum,
    sqrt,
    store,
    take,
)

from .polygon import COINCIDENT

X, Y, SQUARED, SITE, CORNER_X, CORNER_Y, ACROSS = range(7)
"""Rows of ``lists``: each neighbor's offset, squared distance and index; then, for each edge, the
corner at which it ends and the index of the site across it."""
N_LISTS = 7
COUNT, N_EDGES, AREA, REACH, SHORTEST, N_SHARERS = range(6)
"""Rows of ``results``, which is (N_RESULTS, WIDTH). COUNT is input: the number of neighbors.
The rest are as in ``Cells``. N_SHARERS counts the sites that lie on this one, itself included."""
N_RESULTS = 6


@hot_leaf
def _squared(x: Lanes, y: Lanes) -> Lanes:
    return x * x + y * y


@hot_leaf
def _nearest(lists: np.ndarray, length: int, results: np.ndarray) -> Lanes:
    """The place of each lane's nearest neighbor.

    Neighbors that lie on the site are counted. These, and whatever follows the end of a list, are
    moved to the origin, where they cut nothing.
    """
    least, nearest, n_sharers = broadcast(0.5 * NONE), broadcast(0.0), broadcast(0.0)
    ends = load(results[COUNT], 0) * float(WIDTH)
    for place in range(0, length * WIDTH, WIDTH):
        x, y = load(lists[X], place), load(lists[Y], place)
        squared = if_less(float(place), ends, _squared(x, y), NONE)
        store(lists[SQUARED], place, squared)
        n_sharers = n_sharers + if_less(squared, COINCIDENT**2, 1.0, 0.0)
        squared = if_less(squared, COINCIDENT**2, NONE, squared)
        store(lists[X], place, if_less(squared, 0.5 * NONE, x, 0.0))
        store(lists[Y], place, if_less(squared, 0.5 * NONE, y, 0.0))
        nearest, least = if_less(squared, least, float(place), nearest), minimum(squared, least)
    store(results[N_SHARERS], 0, n_sharers)
    return nearest + counting_from(0.0)


@hot_leaf
def _least_turn(x: Lanes, y: Lanes) -> Lanes:
    """The cross product with (x, y) above which a direction is anticlockwise of it, beyond rounding."""
    return 1e-10 * (fabs(x) + fabs(y))


@hot_leaf
def _next_neighbor(lists: np.ndarray, length: int, x: Lanes, y: Lanes) -> tuple[Lanes, Lanes]:
    """The neighbor whose bisector first cuts that of a = (x, y), going anticlockwise, and where.

    That is at ``(a + along * perpendicular(a)) / 2``. With no such neighbor, ``along`` is NONE.
    """
    least = broadcast(NONE)
    best = broadcast(0.0)
    here = broadcast(0.0)
    least_turn = _least_turn(x, y)
    for place in range(0, length * WIDTH, WIDTH):
        other_x, other_y = load(lists[X], place), load(lists[Y], place)
        turn = x * other_y - y * other_x
        along = (load(lists[SQUARED], place) - x * other_x - y * other_y) / turn
        along = if_less(least_turn, turn, along, NONE)
        best, least = if_less(along, least, here, best), minimum(along, least)
        here = here + float(WIDTH)
    return best + counting_from(0.0), least


@leaf
def trace_cells(lists: np.ndarray, length: int, results: np.ndarray) -> None:
    """Find the corners of the cell around each lane's origin, and sum its area.

    It reads the rows X, Y and SITE of ``lists`` (N_LISTS, capacity) and COUNT of ``results``, and
    writes the other rows. No list is longer than ``length``.

    A cell's edges lie on the bisectors between the site and its neighbors. The nearest neighbor's
    bisector always holds an edge, so the walk starts there. It turns anticlockwise onto whichever
    bisector cuts the present one first, until it has gone full circle. Cocircular neighbors cut at
    the same corner, so any choice among them gives the same polygon.

    A cell is exact if its list holds every site within twice its reach. An open cell has no edges.
    """
    current = _nearest(lists, length, results)
    x, y = start_x, start_y = take(lists[X], 0, current), take(lists[Y], 0, current)
    walking, n_edges, returning = broadcast(1.0), broadcast(0.0), broadcast(0.0)  # flags are 1 or 0
    area, reach, shortest = broadcast(0.0), broadcast(0.0), broadcast(NONE)
    last_x, last_y, step = broadcast(0.0), broadcast(0.0), 0
    while step < length and bits_less(0.0, walking):
        following, along = _next_neighbor(lists, length, x, y)
        walking = if_less(along, 0.5 * NONE, walking, 0.0)
        corner_x = if_less(0.0, walking, 0.5 * (x - along * y), last_x)
        corner_y = if_less(0.0, walking, 0.5 * (y + along * x), last_y)
        store(lists[CORNER_X], step * WIDTH, corner_x)
        store(lists[CORNER_Y], step * WIDTH, corner_y)
        store(lists[ACROSS], step * WIDTH, take(lists[SITE], 0, current))
        # The shoelace formula: twice the triangle of the site and this edge.
        area = area + walking * (last_x * corner_y - last_y * corner_x)
        reach = maximum(reach, _squared(corner_x, corner_y))
        if step:
            edge = _squared(corner_x - last_x, corner_y - last_y)
            shortest = if_less(0.0, walking, minimum(edge, shortest), shortest)
        last_x, last_y = corner_x, corner_y
        current, step = following, step + 1
        x, y = take(lists[X], 0, current), take(lists[Y], 0, current)
        # Full circle: the start lay less than half a turn ahead, and now it does not.
        was_returning = walking * returning
        returning = if_less(_least_turn(x, y), x * start_y - y * start_x, 1.0, 0.0)
        n_edges = if_less(returning, was_returning, float(step), n_edges)
        walking = if_less(returning, was_returning, 0.0, walking)
    store(results[N_EDGES], 0, n_edges)
    first_x, first_y = load(lists[CORNER_X], 0), load(lists[CORNER_Y], 0)
    # The edge from the last corner to the first closes the polygon.
    store(results[AREA], 0, 0.5 * (area + last_x * first_y - last_y * first_x))
    store(
        results[SHORTEST], 0, sqrt(minimum(_squared(first_x - last_x, first_y - last_y), shortest))
    )
    store(results[REACH], 0, if_less(0.0, n_edges, sqrt(reach), np.inf))
