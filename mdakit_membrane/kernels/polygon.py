"""The one planar tessellation: a site's Voronoi cell from the offsets to its neighbors."""

import math
from typing import NamedTuple

import numpy as np

from mdakit_membrane.kernels.argmin import NONE, index_mask, index_of, lesser
from mdakit_membrane.kernels.grid import Found
from mdakit_membrane.kernels.jit import kernel, leaf

COINCIDENT = 1e-8
"""Sites closer than this, in Å, are one site and share its cell."""


class Cells(NamedTuple):
    """Voronoi cells. Site i has the edges ``first[i]`` to ``first[i] + n_edges[i]``."""

    areas: np.ndarray
    """(N,). NaN for an open cell."""
    reach: np.ndarray
    """(N,), the distance to the farthest corner."""
    twin: np.ndarray
    """(N,), the lowest index among the sites that coincide with this one."""
    first: np.ndarray
    n_edges: np.ndarray
    across: np.ndarray
    """(E,), the site on the other side of each edge."""
    corners: np.ndarray
    """(E, 2), where each edge ends, anticlockwise and relative to the site."""


@kernel
def make_cells(n_sites: int, n_edges: int) -> Cells:
    return Cells(
        np.full(n_sites, np.nan),
        np.full(n_sites, np.inf),
        np.arange(n_sites),
        np.zeros(n_sites, np.int64),
        np.zeros(n_sites, np.int64),
        np.empty(n_edges, np.int64),
        np.empty((n_edges, 2)),
    )


@kernel
def with_more_room(cells: Cells, n_edges: int) -> Cells:
    across, corners = np.empty(n_edges, np.int64), np.empty((n_edges, 2))
    for edge in range(len(cells.across)):
        across[edge] = cells.across[edge]
        corners[edge, 0], corners[edge, 1] = cells.corners[edge, 0], cells.corners[edge, 1]
    return Cells(cells.areas, cells.reach, cells.twin, cells.first, cells.n_edges, across, corners)


@leaf
def _survey(found: Found, count: int, site: int) -> tuple[int, int, int]:
    """The nearest neighbor's row, the site's lowest twin, and how many sites share the cell.

    The third column of the offsets becomes their squared length in the plane.
    """
    mask, least, twin, sharers = index_mask(count), NONE, site, 0
    for index in range(count):
        squared = found.offsets[index, 0] ** 2 + found.offsets[index, 1] ** 2
        found.offsets[index, 2] = squared
        if squared < COINCIDENT**2:
            found.offsets[index, 0] = found.offsets[index, 1] = 0.0
            twin, sharers, squared = min(twin, found.index[index]), sharers + 1, NONE
        least = lesser(least, squared, index, mask)
    return index_of(least, mask), twin, max(sharers, 1)


@leaf
def _next_neighbor(offsets: np.ndarray, count: int, current: int) -> tuple[int, float]:
    """The neighbor whose bisector first cuts that of ``current``, going anticlockwise, and where.

    The cut lies at ``(a + t * perpendicular(a)) / 2`` for the offset ``a`` to ``current``.
    """
    x, y = offsets[current, 0], offsets[current, 1]
    collinear = 1e-10 * (abs(x) + abs(y))
    mask, least = index_mask(count), NONE
    for index in range(count):
        turn = x * offsets[index, 1] - y * offsets[index, 0]
        along = (offsets[index, 2] - x * offsets[index, 0] - y * offsets[index, 1]) / turn
        barred = math.copysign(NONE, collinear - turn)  # those to the right cannot be next
        least = lesser(least, along if along > barred else barred, index, mask)
    return index_of(least, mask), least


@leaf
def trace_cell(found: Found, count: int, site: int, cells: Cells, first: int) -> bool:
    """Write the cell of the site at the origin, with edges from ``first``; False if it is open.

    The nearest neighbor's bisector always holds an edge of positive length, so a walk along
    the bisectors that starts there comes back to it. Cocircular neighbors cut at the same
    corner, so any choice among them gives the same polygon. The cell is exact if ``found``
    holds every site within twice its reach. There must be room for ``count`` more edges.
    """
    start, twin, sharers = _survey(found, count, site)
    current, edge, reach_squared = start, first, 0.0
    while current >= 0 and edge - first < count:
        following, along = _next_neighbor(found.offsets, count, current)
        x, y = found.offsets[current, 0], found.offsets[current, 1]
        corner_x, corner_y = 0.5 * (x - along * y), 0.5 * (y + along * x)
        cells.across[edge] = found.index[current]
        cells.corners[edge, 0], cells.corners[edge, 1] = corner_x, corner_y
        reach_squared = max(reach_squared, corner_x**2 + corner_y**2)
        current, edge = following, edge + 1
        if current == start:
            cells.areas[site] = _polygon_area(cells.corners, first, edge) / sharers
            cells.reach[site], cells.twin[site] = math.sqrt(reach_squared), twin
            cells.first[site], cells.n_edges[site] = first, edge - first
            return True
    return False


@leaf
def _polygon_area(corners: np.ndarray, start: int, stop: int) -> float:
    twice, previous = 0.0, stop - 1
    for edge in range(start, stop):
        twice += corners[previous, 0] * corners[edge, 1] - corners[previous, 1] * corners[edge, 0]
        previous = edge
    return 0.5 * twice


@kernel
def contacts(cells: Cells, owners: np.ndarray, shortest: float) -> tuple[np.ndarray, np.ndarray]:
    """(C, 2) distinct ordered pairs of owners whose cells share an edge, and its (C,) length.

    ``owners`` (N,) is sorted, as a lipid's sites are adjacent; negative ones are passed over.
    Edges up to ``shortest`` are the rounding error of cocircular sites, and are no contact.
    """
    pairs, lengths = np.empty((len(cells.across), 2), np.int64), np.empty(len(cells.across))
    count = own_start = 0
    for site in range(len(owners)):
        if site and owners[site] != owners[site - 1]:
            own_start = count
        start, stop = cells.first[site], cells.first[site] + cells.n_edges[site]
        previous = stop - 1
        for edge in range(start, stop if owners[site] >= 0 else start):
            other = owners[cells.across[edge]]
            length = math.sqrt(
                (cells.corners[edge, 0] - cells.corners[previous, 0]) ** 2
                + (cells.corners[edge, 1] - cells.corners[previous, 1]) ** 2
            )
            previous = edge
            if other < 0 or other == owners[site] or length <= shortest:
                continue
            slot = count
            for known in range(own_start, count):
                slot = known if pairs[known, 1] == other else slot
            if slot == count:
                pairs[slot, 0], pairs[slot, 1], lengths[slot] = owners[site], other, 0.0
                count += 1
            lengths[slot] += length
    return pairs[:count], lengths[:count]
