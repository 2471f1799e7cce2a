"""The Voronoi cells of a whole leaflet: the neighbor search around ``trace_cell.trace_cells``.

A cell's reach is the distance to its farthest corner. A site at distance d has its bisector at d /
2, so none beyond twice the reach can cut the cell. Sites wait in a queue, are traced ``WIDTH`` at a
time, and join the queue again with a wider search until it covers that distance.
"""

import math
from typing import NamedTuple

import numpy as np

from mdakit_membrane.kernels.cell_list import CellList, make_cell_list
from mdakit_membrane.kernels.cell_list_simd import (
    collect,
    extend_box,
    keep_within,
    larger_room,
    load_vectors,
    make_table,
    take_rows,
)
from mdakit_membrane.kernels.jit.decorators import hot_leaf, kernel, leaf, signed, unsigned
from mdakit_membrane.kernels.simd import WIDTH, if_less, load, store
from mdakit_membrane.kernels.threads import Share, in_shares, range_of
from mdakit_membrane.kernels.vectors import dot, multiply, row, subtract

from . import trace_cell
from .polygon import COINCIDENT, NO_SITE, Cells, joined_cells, make_cells, with_more_room
from .unrolling import lane_tangents, unrolled

_USUAL = 2.15
"""The first search's radius, in units of the spacing. In a bilayer it proves over nine cells in ten."""
_CHUNK = 2048
"""Sites that share a queue. Threads take whole chunks, so their number changes no result."""
_N_GHOSTS = 8
"""Ghost sites in the ring that closes an open cell."""
_NO_ROOM_TO_SEARCH, _NO_ROOM_FOR_EDGES = -1, -2


class _Scratch(NamedTuple):
    """One thread's working arrays."""

    slots: np.ndarray
    """(_CHUNK,), the queue of sites, as a ring buffer of places in the cell list. None is in it twice."""
    radii: np.ndarray
    """(_CHUNK,), how far to search for each."""
    sites: np.ndarray
    """(4, WIDTH), the sites being traced, as a table of ``cell_list_simd``."""
    near: np.ndarray
    """(4, capacity), a table of the candidates for their neighbors."""
    lists: np.ndarray
    results: np.ndarray
    """These two are what ``trace_cell.trace_cells`` works on."""


def cells_of(
    points: np.ndarray, normals: np.ndarray, vectors: np.ndarray, spacing: float, farthest: float
) -> Cells:
    """The Voronoi cells of (N, 3) points with ``normals`` (N, 3), or (N, 0) in the plane z = 0.

    ``spacing`` is the square root of the area per point. A cell that the sites within ``farthest``
    do not close has a NaN area.
    """
    usual = min(_USUAL * spacing, farthest)
    return joined_cells(
        in_shares(len(points), _cells_of, points, normals, vectors, usual, float(farthest))
    )


@kernel
def _cells_of(
    points: np.ndarray,
    normals: np.ndarray,
    vectors: np.ndarray,
    usual: float,
    farthest: float,
    share: Share,
) -> Cells:
    """Trace one thread's chunks. A chunk that runs out of room starts again with larger arrays."""
    grid = make_cell_list(points, vectors, 1.001 * usual)
    table, n_sites = make_table(grid), len(points)
    chunk, stop = range_of(share, (n_sites + _CHUNK - 1) // _CHUNK)
    cells = make_cells(n_sites, 6 * min(n_sites, (stop - chunk) * _CHUNK) + 512)
    used, n_near = signed(0), signed(328)
    while True:
        scratch = _Scratch(
            np.empty(_CHUNK, np.int64),
            np.empty(_CHUNK),
            np.zeros((4, WIDTH)),
            np.zeros((4, n_near)),
            np.empty((trace_cell.N_LISTS, (n_near + _N_GHOSTS + 1) * WIDTH)),
            np.empty((trace_cell.N_RESULTS, WIDTH)),
        )
        while chunk < stop:
            outcome = _trace_chunk(
                grid, table, normals, chunk * _CHUNK, (usual, farthest), scratch, cells, used
            )
            if outcome == _NO_ROOM_TO_SEARCH:
                break
            if outcome == _NO_ROOM_FOR_EDGES:
                cells = with_more_room(cells, 2 * len(cells.across))
            else:
                chunk, used = chunk + 1, outcome
        if chunk == stop:
            return cells
        n_near = larger_room(n_near)


@leaf
def _trace_chunk(
    grid: CellList,
    table: np.ndarray,
    normals: np.ndarray,
    first: int,
    radii: tuple[float, float],
    scratch: _Scratch,
    cells: Cells,
    used: int,
) -> int:
    """Trace the sites from slot ``first`` on into ``cells``, of which ``used`` edges are filled.

    ``radii`` are those of the first and the widest search. Returns the new number of filled edges,
    or one of the ``_NO_ROOM`` codes.
    """
    (usual, farthest), head, tail = radii, signed(0), min(_CHUNK, len(grid.order) - first)
    for place in range(tail):
        scratch.slots[place], scratch.radii[place] = first + place, usual
    while head < tail:
        n_lanes = min(WIDTH, tail - head)
        length = _list_neighbors(grid, table, head, n_lanes, scratch)
        if length < 0:
            return _NO_ROOM_TO_SEARCH
        _into_planes(scratch.sites, normals, scratch.results, scratch.lists, length)
        for lane in range(n_lanes):
            if scratch.radii[unsigned((head + lane) % _CHUNK)] == farthest:
                length = max(
                    length, _add_ghosts(scratch.lists, scratch.results, lane, 1.001 * farthest)
                )
        trace_cell.trace_cells(scratch.lists, length, scratch.results)
        if used + n_lanes * length > len(cells.across):
            return _NO_ROOM_FOR_EDGES
        for lane in range(n_lanes):
            place = unsigned((head + lane) % _CHUNK)
            slot, radius = scratch.slots[place], scratch.radii[place]
            needed = 2.0 * scratch.results[trace_cell.REACH, lane]
            if needed >= radius and radius < farthest:
                scratch.slots[tail % _CHUNK], tail = slot, tail + 1
                scratch.radii[(tail - 1) % _CHUNK] = min(1.001 * needed, 1.6 * radius, farthest)
                continue
            site = grid.order[unsigned(slot)]
            used = _copy_cell(scratch, lane, site, cells, used)
            if needed >= radius:
                cells.areas[site] = math.nan
            if needed**2 >= grid.lattice.safe_squared:  # it may touch two images of one site
                cells.shortest[site] = 0.0
        head += n_lanes
    return used


@hot_leaf
def _list_neighbors(
    grid: CellList, table: np.ndarray, head: int, n_lanes: int, scratch: _Scratch
) -> int:
    """List for each lane the points within its radius.

    Sites follow each other through the grid, so a run of them that lie close together shares one
    search. Gives the length of the longest list, or -1 if there is no scratch.
    """
    store(scratch.results[trace_cell.COUNT], 0, 0.0)
    first, length = signed(0), 0
    while first < n_lanes:
        place = unsigned((head + first) % _CHUNK)
        leader, widest = row(grid.points, unsigned(scratch.slots[place])), scratch.radii[place]
        low = high = multiply(grid.lattice.reciprocal, leader)
        stop = first + 1
        while stop < n_lanes:
            place = unsigned((head + stop) % _CHUNK)
            point = row(grid.points, unsigned(scratch.slots[place]))
            if dot(subtract(point, leader), subtract(point, leader)) > (2.5 * widest) ** 2:
                break
            low, high = extend_box(low, high, multiply(grid.lattice.reciprocal, point))
            stop, widest = stop + 1, max(widest, scratch.radii[place])
        count = collect(grid, table, low, high, widest, scratch.near)
        if count < 0:
            return -1
        for lane in range(first, stop):
            place = unsigned((head + lane) % _CHUNK)
            slot, radius = unsigned(scratch.slots[place]), scratch.radii[place]
            for line in range(4):
                scratch.sites[line, unsigned(lane)] = table[line, slot]
            center = row(grid.points, slot)
            found = keep_within(
                scratch.near, count, center, radius, scratch.lists, lane, signed(WIDTH)
            )
            scratch.results[trace_cell.COUNT, unsigned(lane)], length = found, max(length, found)
        first = stop
    return length


@leaf
def _into_planes(
    sites: np.ndarray, normals: np.ndarray, results: np.ndarray, lists: np.ndarray, length: int
) -> None:
    """Turn the listed points into offsets from each lane's site, in its own plane."""
    center = load_vectors(sites, signed(0))
    if normals.shape[1] == 0:
        for place in range(0, length * WIDTH, WIDTH):
            store(lists[trace_cell.X], place, load(lists[trace_cell.X], place) - center[0])
            store(lists[trace_cell.Y], place, load(lists[trace_cell.Y], place) - center[1])
        return
    normal = take_rows(normals, load(sites[trace_cell.SITE], 0))
    (first, second), ends = lane_tangents(normal), load(results[trace_cell.COUNT], 0) * float(WIDTH)
    for place in range(0, length * WIDTH, WIDTH):
        others = take_rows(
            normals, if_less(float(place), ends, load(lists[trace_cell.SITE], place), 0.0)
        )
        offset = subtract(load_vectors(lists, place), center)
        x, y, _ = unrolled(offset, others, normal, first, second)
        store(lists[trace_cell.X], place, x)
        store(lists[trace_cell.Y], place, y)


@leaf
def _add_ghosts(lists: np.ndarray, results: np.ndarray, lane: int, radius: float) -> int:
    """Add a ring of ghost sites, which closes any cell, so that an open one still has its edges."""
    count = int(results[trace_cell.COUNT, lane])
    for ghost in range(_N_GHOSTS):
        angle, place = 2.0 * math.pi * ghost / _N_GHOSTS, (count + ghost) * WIDTH + lane
        lists[trace_cell.X, place] = radius * math.cos(angle)
        lists[trace_cell.Y, place] = radius * math.sin(angle)
        lists[trace_cell.SITE, place] = NO_SITE
    results[trace_cell.COUNT, lane] = count + _N_GHOSTS
    return count + _N_GHOSTS


@hot_leaf
def _copy_cell(scratch: _Scratch, lane: int, site: int, cells: Cells, used: int) -> int:
    """Copy a lane's cell to ``cells``; coincident sites split its area. Returns the edges filled."""
    lists, results, own = scratch.lists, scratch.results, unsigned(site)
    n_edges, n_sharers = int(results[trace_cell.N_EDGES, lane]), results[trace_cell.N_SHARERS, lane]
    for step in range(n_edges):
        place, edge = unsigned(step * WIDTH + lane), unsigned(used + step)
        cells.across[edge] = int(lists[trace_cell.ACROSS, place])
        cells.corners[edge, 0] = lists[trace_cell.CORNER_X, place]
        cells.corners[edge, 1] = lists[trace_cell.CORNER_Y, place]
    cells.areas[own] = results[trace_cell.AREA, lane] / max(n_sharers, 1.0)
    cells.reach[own] = results[trace_cell.REACH, lane]
    cells.shortest[own] = results[trace_cell.SHORTEST, lane]
    cells.first[own], cells.n_edges[own] = used, n_edges
    if n_sharers > 1.0:
        for place in range(lane, int(results[trace_cell.COUNT, lane]) * WIDTH, WIDTH):
            if lists[trace_cell.SQUARED, place] < COINCIDENT**2:
                site = min(site, int(lists[trace_cell.SITE, place]))
        cells.twin[own], cells.shortest[own] = site, 0.0
    return used + n_edges
