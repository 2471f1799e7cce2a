"""The one planar tessellation: Voronoi cells from the offsets to their neighbors, one in each lane.

Arrays hold ``WIDTH`` lists side by side: item i of a lane's list is at ``i * WIDTH + lane``.
"""

import numpy as np

from mdakit_membrane.kernels.argmin import NONE
from mdakit_membrane.kernels.jit.decorators import hot_leaf, leaf
from mdakit_membrane.kernels.simd import (
    WIDTH,
    Lanes,
    bits_less,
    counting_from,
    if_less,
    larger,
    load,
    magnitude,
    root,
    smaller,
    spread,
    store,
    take,
)
from mdakit_membrane.kernels.voronoi2d.polygon import COINCIDENT

X, Y, SQUARED, NAME, CORNER_X, CORNER_Y, ACROSS = range(7)
"""Rows of ``lists``: each neighbor's offset, its square and its name, then for each edge where it
ends and the name across it."""
N_LISTS = 7
COUNT, N_EDGES, AREA, REACH, SHORTEST, N_SHARERS = range(6)
"""Rows of ``figures``, which is (N_FIGURES, WIDTH). The first is the number of a lane's neighbors."""
N_FIGURES = 6


@hot_leaf
def _squared(x: Lanes, y: Lanes) -> Lanes:
    return x * x + y * y


@hot_leaf
def _nearest(lists: np.ndarray, length: int, figures: np.ndarray) -> Lanes:
    """The place of each lane's nearest neighbor.

    Neighbors that lie on the site are counted. These, and whatever follows the end of a list, are
    moved to the origin, where they cut nothing.
    """
    least, nearest, n_sharers = spread(0.5 * NONE), spread(0.0), spread(0.0)
    ends = load(figures[COUNT], 0) * float(WIDTH)
    for place in range(0, length * WIDTH, WIDTH):
        x, y = load(lists[X], place), load(lists[Y], place)
        squared = if_less(float(place), ends, _squared(x, y), NONE)
        store(lists[SQUARED], place, squared)
        n_sharers = n_sharers + if_less(squared, COINCIDENT**2, 1.0, 0.0)
        squared = if_less(squared, COINCIDENT**2, NONE, squared)
        store(lists[X], place, if_less(squared, 0.5 * NONE, x, 0.0))
        store(lists[Y], place, if_less(squared, 0.5 * NONE, y, 0.0))
        nearest, least = if_less(squared, least, float(place), nearest), smaller(squared, least)
    store(figures[N_SHARERS], 0, n_sharers)
    return nearest + counting_from(0.0)


@hot_leaf
def _least_turn(x: Lanes, y: Lanes) -> Lanes:
    """A direction lies anticlockwise of (x, y) by more than rounding if their cross product is larger."""
    return 1e-10 * (magnitude(x) + magnitude(y))


@hot_leaf
def _next_neighbor(lists: np.ndarray, length: int, x: Lanes, y: Lanes) -> tuple[Lanes, Lanes]:
    """The neighbor whose bisector first cuts that of a = (x, y), going anticlockwise, and where.

    That is at ``(a + along * perpendicular(a)) / 2``. With no such neighbor, ``along`` is NONE.
    """
    least, best, here, least_turn = spread(NONE), spread(0.0), spread(0.0), _least_turn(x, y)
    for place in range(0, length * WIDTH, WIDTH):
        other_x, other_y = load(lists[X], place), load(lists[Y], place)
        turn = x * other_y - y * other_x
        along = (load(lists[SQUARED], place) - x * other_x - y * other_y) / turn
        along = if_less(least_turn, turn, along, NONE)
        best, least = if_less(along, least, here, best), smaller(along, least)
        here = here + float(WIDTH)
    return best + counting_from(0.0), least


@leaf
def trace_cells(lists: np.ndarray, length: int, figures: np.ndarray) -> None:
    """Trace the cell of the site at each lane's origin.

    The nearest neighbor's bisector always holds an edge of positive length, so a walk along the
    bisectors that starts there ends once it has turned full circle. Cocircular neighbors cut at the
    same corner, so any choice among them gives the same polygon. A cell is exact if its list holds
    every site within twice its reach. One that is open has no edges. No list exceeds ``length``.
    """
    current = _nearest(lists, length, figures)
    x, y = start_x, start_y = take(lists[X], 0, current), take(lists[Y], 0, current)
    walking, n_edges, returning = spread(1.0), spread(0.0), spread(0.0)  # flags are 1 or 0
    area, reach, shortest = spread(0.0), spread(0.0), spread(NONE)
    last_x, last_y, step = spread(0.0), spread(0.0), 0
    while step < length and bits_less(0.0, walking):
        following, along = _next_neighbor(lists, length, x, y)
        walking = if_less(along, 0.5 * NONE, walking, 0.0)
        corner_x = if_less(0.0, walking, 0.5 * (x - along * y), last_x)
        corner_y = if_less(0.0, walking, 0.5 * (y + along * x), last_y)
        store(lists[CORNER_X], step * WIDTH, corner_x)
        store(lists[CORNER_Y], step * WIDTH, corner_y)
        store(lists[ACROSS], step * WIDTH, take(lists[NAME], 0, current))
        area = area + walking * (last_x * corner_y - last_y * corner_x)
        reach = larger(reach, _squared(corner_x, corner_y))
        if step:
            edge = _squared(corner_x - last_x, corner_y - last_y)
            shortest = if_less(0.0, walking, smaller(edge, shortest), shortest)
        last_x, last_y = corner_x, corner_y
        current, step = following, step + 1
        x, y = take(lists[X], 0, current), take(lists[Y], 0, current)
        was_returning = walking * returning
        returning = if_less(_least_turn(x, y), x * start_y - y * start_x, 1.0, 0.0)
        n_edges = if_less(returning, was_returning, float(step), n_edges)
        walking = if_less(returning, was_returning, 0.0, walking)
    store(figures[N_EDGES], 0, n_edges)
    first_x, first_y = load(lists[CORNER_X], 0), load(lists[CORNER_Y], 0)
    store(figures[AREA], 0, 0.5 * (area + last_x * first_y - last_y * first_x))
    store(
        figures[SHORTEST], 0, root(smaller(_squared(first_x - last_x, first_y - last_y), shortest))
    )
    store(figures[REACH], 0, if_less(0.0, n_edges, root(reach), np.inf))
