"""The arrays that hold 2D Voronoi cells, and the contacts between cells."""

from typing import NamedTuple

import numpy as np

from mdakit_membrane.kernels.jit.decorators import hot_leaf, kernel, leaf, unsigned
from mdakit_membrane.kernels.simd import WIDTH, bits_less, broadcast, fabs, load, minimum

COINCIDENT = 1e-8
"""Sites closer than this, in Å, are one site and share its cell."""
NO_SITE = 2**62
"""What lies across the edge of a cell that nothing closes."""
_LISTED = 8
"""Neighbors that are listed for a quick look-up. Few cells have more edges."""


class Cells(NamedTuple):
    """Voronoi cells. Site i has the edges ``first[i]`` to ``first[i] + n_edges[i]``."""

    areas: np.ndarray
    """(N,), as ``trace_cell.trace_cells`` sums them. NaN for an open cell."""
    reach: np.ndarray
    """(N,), the distance to the farthest corner."""
    shortest: np.ndarray
    """(N,), the length of the shortest edge, or 0 if two edges may lead to the same site."""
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
    """Cells that are not traced yet, with room for ``n_edges`` edges in all."""
    return Cells(
        np.full(n_sites, np.nan),
        np.full(n_sites, np.inf),
        np.zeros(n_sites),
        np.full(n_sites, -1),
        np.zeros(n_sites, np.int64),
        np.zeros(n_sites, np.int64),
        np.empty(n_edges, np.int64),
        np.empty((n_edges, 2)),
    )


@kernel
def with_more_room(cells: Cells, n_edges: int) -> Cells:
    """The same cells, with room for ``n_edges`` edges in all."""
    across, corners = np.empty(n_edges, np.int64), np.empty((n_edges, 2))
    for edge in range(len(cells.across)):
        across[edge] = cells.across[edge]
        corners[edge, 0], corners[edge, 1] = cells.corners[edge, 0], cells.corners[edge, 1]
    areas, reach, shortest, twin, first, n_edges_each = cells[:6]
    return Cells(areas, reach, shortest, twin, first, n_edges_each, across, corners)


def joined_cells(parts: list[Cells]) -> Cells:
    """Merge the cells of threads that each traced some of the sites."""
    whole, n_edges = parts[0], len(parts[0].across)
    for part in parts[1:]:
        traced = part.n_edges > 0
        part.first[:] += n_edges
        for target, source in zip(whole[:6], part[:6], strict=True):
            np.copyto(target, source, where=traced)
        n_edges += len(part.across)
    if len(parts) == 1:
        return whole
    return whole._replace(
        across=np.concatenate([part.across for part in parts]),
        corners=np.concatenate([part.corners for part in parts]),
    )


@leaf
def _is_longer(cells: Cells, site: int, edge: int, length: float) -> bool:
    """Whether this edge of a site's cell is longer than ``length``."""
    before = edge - 1 if edge > cells.first[site] else edge + cells.n_edges[site] - 1
    x = cells.corners[edge, 0] - cells.corners[before, 0]
    y = cells.corners[edge, 1] - cells.corners[before, 1]
    return x * x + y * y > length**2


@leaf
def _list_sure_neighbors(cells: Cells, shortest: float, sure: np.ndarray) -> None:
    """Fill the (n, _LISTED) ``sure`` with some of each site's neighbors across long edges, or -1."""
    for site in range(unsigned(len(sure))):
        start, last = cells.first[site], cells.n_edges[site] - 1
        all_are_long = cells.shortest[site] > shortest
        for step in range(_LISTED):
            sure[site, step] = (
                cells.across[unsigned(start + min(step, last))] if all_are_long else -1
            )


@hot_leaf
def _is_listed(sure: np.ndarray, site: int, other: int) -> bool:
    """Whether ``other`` is in the row ``site`` of ``sure``, by SIMD and with no branch."""
    gaps = broadcast(1.0)
    for start in range(0, _LISTED, WIDTH):
        gaps = minimum(gaps, fabs(load(sure, site * _LISTED + start) - float(other)))
    return bits_less(gaps, 0.5) != 0


@leaf
def _has_edge_to(cells: Cells, site: int, other: int, shortest: float) -> bool:
    """Whether a site's cell has an edge longer than ``shortest`` with ``other`` across it."""
    start, n_edges = cells.first[site], cells.n_edges[site]
    for edge in range(start, start + n_edges):
        if cells.across[edge] == other:
            return _is_longer(cells, site, edge, shortest)
    return False


@kernel
def contacts(cells: Cells, owners: np.ndarray, shortest: float, mutual: bool) -> np.ndarray:
    """(C, 2) distinct ordered pairs of owners whose cells share an edge.

    ``owners`` (n,) is sorted and may stop short of the last sites, which are passed over.
    Edges up to ``shortest`` are the rounding error of cocircular sites, and are no contact.
    Cells in different tangent planes can disagree: ``mutual`` keeps the edges that both have.
    """
    pairs, count = np.empty((len(cells.across) + 1, 2), np.int64), unsigned(0)
    last_met_by = np.full(owners[-1] + 1, -1)
    sure = np.empty((len(owners) if mutual else 0, _LISTED))
    _list_sure_neighbors(cells, shortest, sure)
    for site, owner in enumerate(owners):
        last_met_by[owner], all_are_long = owner, cells.shortest[site] > shortest
        for edge in range(cells.first[site], cells.first[site] + cells.n_edges[site]):
            across = cells.across[unsigned(edge)]
            if across < len(owners) and (all_are_long or _is_longer(cells, site, edge, shortest)):
                if mutual and not (
                    _is_listed(sure, across, site) or _has_edge_to(cells, across, site, shortest)
                ):
                    continue
                other = owners[unsigned(across)]
                pairs[count, 0], pairs[count, 1] = owner, other
                count += unsigned(last_met_by[unsigned(other)] != owner)
                last_met_by[unsigned(other)] = owner
    return pairs[:count]


@kernel
def add_tally(counts: np.ndarray, pairs: np.ndarray) -> None:
    """Add 1 to ``counts`` (N,) at the first member of each of (C, 2) pairs."""
    for pair in range(len(pairs)):
        counts[pairs[pair, 0]] += 1
