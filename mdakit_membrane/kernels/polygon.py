"""The one planar tessellation: a site's Voronoi cell from the offsets to its neighbors."""

import math
from typing import NamedTuple

import numpy as np

from mdakit_membrane.kernels.argmin import NONE, index_mask, index_of, lesser
from mdakit_membrane.kernels.grid import Found, pad
from mdakit_membrane.kernels.jit import hot_leaf, kernel, leaf, unsigned

COINCIDENT = 1e-8
"""Sites closer than this, in Å, are one site and share its cell."""
NO_SITE = 2**62
"""What lies across the edge of a cell that nothing closes."""


class Cells(NamedTuple):
    """Voronoi cells. Site i has the edges ``first[i]`` to ``first[i] + n_edges[i]``."""

    areas: np.ndarray
    """(N,). NaN for an open cell."""
    reach: np.ndarray
    """(N,), the distance to the farthest corner."""
    twin: np.ndarray
    """(N,), the lowest index among the sites that coincide with this one, or -1 if none does."""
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
        np.full(n_sites, -1),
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


def joined_cells(parts: list[Cells]) -> Cells:
    """From threads that each traced some of the sites."""
    whole, n_edges = parts[0], len(parts[0].across)
    for part in parts[1:]:
        traced = part.n_edges > 0
        part.first[:] += n_edges
        for target, source in zip(whole[:5], part[:5], strict=True):
            np.copyto(target, source, where=traced)
        n_edges += len(part.across)
    if len(parts) == 1:
        return whole
    return whole._replace(
        across=np.concatenate([part.across for part in parts]),
        corners=np.concatenate([part.corners for part in parts]),
    )


@hot_leaf
def _nearest(lifted: np.ndarray, length: int) -> tuple[int, int]:
    """The nearest neighbor's column, and how many columns lie on the site itself."""
    mask, least, on_site = index_mask(length), NONE, 0
    for index in range(np.uint64(length)):
        coincides = lifted[2, index] < COINCIDENT**2
        least = lesser(least, NONE if coincides else lifted[2, index], index, mask)
        on_site += coincides
    return index_of(least, mask), on_site


@leaf
def _merge_twins(found: Found, count: int, site: int) -> int:
    """Keep the sites that coincide with this one from cutting its cell, and give the lowest."""
    for index in range(count):
        if found.lifted[2, index] < COINCIDENT**2:
            found.lifted[0, index] = found.lifted[1, index] = 0.0
            site = min(site, found.ids[index])
    return site


@leaf
def _is_left_of(x: float, y: float, other_x: float, other_y: float) -> bool:
    """Whether the other direction lies anticlockwise of (x, y), by more than rounding."""
    return x * other_y - y * other_x > 1e-10 * (abs(x) + abs(y))


@leaf
def _cut(lifted: np.ndarray, x: float, y: float, other: int) -> float:
    """Where another bisector cuts that of a = (x, y): at ``(a + t * perpendicular(a)) / 2``."""
    turn = x * lifted[1, other] - y * lifted[0, other]
    along = (lifted[2, other] - x * lifted[0, other] - y * lifted[1, other]) / turn
    return along if _is_left_of(x, y, lifted[0, other], lifted[1, other]) else NONE


@hot_leaf
def _next_neighbor(lifted: np.ndarray, length: int, x: float, y: float) -> int:
    """The neighbor whose bisector first cuts that of (x, y), going anticlockwise."""
    mask, least = index_mask(length), NONE
    for index in range(np.uint64(length)):
        least = lesser(least, _cut(lifted, x, y, index), index, mask)
    return index_of(least, mask)


@hot_leaf
def trace_cell(found: Found, count: int, site: int, cells: Cells, first: int) -> bool:
    """Write the cell of the site at the origin, with edges from ``first``; False if it is open.

    The nearest neighbor's bisector always holds an edge of positive length, so a walk along
    the bisectors that starts there ends once it has turned full circle. Cocircular neighbors cut at the same
    corner, so any choice among them gives the same polygon. The cell is exact if ``found``
    holds every site within twice its reach. There must be room for ``count`` more edges.
    """
    length = pad(found, count)
    start, sharers = _nearest(found.lifted, length)
    twin = _merge_twins(found, count, site) if sharers > 1 else -1
    current, edge, reach_squared, returning = start, first, 0.0, False
    start_x, start_y = found.lifted[0, start], found.lifted[1, start]
    while current >= 0 and edge - first < count:
        x, y = found.lifted[0, unsigned(current)], found.lifted[1, unsigned(current)]
        following = _next_neighbor(found.lifted, length, x, y)
        along = _cut(found.lifted, x, y, following)
        corner_x, corner_y = 0.5 * (x - along * y), 0.5 * (y + along * x)
        cells.across[edge] = found.ids[current]
        cells.corners[edge, 0], cells.corners[edge, 1] = corner_x, corner_y
        reach_squared = max(reach_squared, corner_x**2 + corner_y**2)
        current, edge = following, edge + 1
        was_returning = returning
        returning = _is_left_of(
            found.lifted[0, current], found.lifted[1, current], start_x, start_y
        )
        if current >= 0 and was_returning and not returning:
            cells.areas[site] = _polygon_area(cells.corners, first, edge) / max(sharers, 1)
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


@hot_leaf
def _has_edge_to(cells: Cells, site: int, other: int, shortest: float) -> bool:
    start, stop = cells.first[site], cells.first[site] + cells.n_edges[site]
    for edge in range(start, stop):
        if cells.across[edge] == other:
            before = edge - 1 if edge > start else stop - 1
            x = cells.corners[edge, 0] - cells.corners[before, 0]
            y = cells.corners[edge, 1] - cells.corners[before, 1]
            return x * x + y * y > shortest**2
    return False


@kernel
def contacts(cells: Cells, owners: np.ndarray, shortest: float, mutual: bool) -> np.ndarray:
    """(C, 2) distinct ordered pairs of owners whose cells share an edge.

    ``owners`` (n,) is sorted and may stop short of the last sites, which are passed over.
    Edges up to ``shortest`` are the rounding error of cocircular sites, and are no contact.
    Cells in different tangent planes can disagree: ``mutual`` keeps the edges that both have.
    """
    pairs, count = np.empty((len(cells.across) + 1, 2), np.int64), 0
    last_met_by = np.full(owners[-1] + 1, -1)
    for site, owner in enumerate(owners):
        last_met_by[owner] = owner
        start, stop = cells.first[site], cells.first[site] + cells.n_edges[site]
        x, y = cells.corners[stop - 1, 0], cells.corners[stop - 1, 1]
        for edge in range(np.uint64(start), np.uint64(stop)):
            squared = (cells.corners[edge, 0] - x) ** 2 + (cells.corners[edge, 1] - y) ** 2
            x, y = cells.corners[edge, 0], cells.corners[edge, 1]
            if cells.across[edge] < len(owners) and squared > shortest**2:
                if mutual and not _has_edge_to(cells, cells.across[edge], site, shortest):
                    continue
                other = owners[cells.across[edge]]
                pairs[count, 0], pairs[count, 1] = owner, other
                count += last_met_by[other] != owner
                last_met_by[other] = owner
    return pairs[:count]


@kernel
def add_tally(counts: np.ndarray, pairs: np.ndarray) -> None:
    """Count each of (C, 2) pairs for its first member."""
    for pair in range(len(pairs)):
        counts[pairs[pair, 0]] += 1
