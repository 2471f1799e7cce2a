"""Picking a leaflet's heads, and following them from frame to frame."""

import math

import numpy as np

from mdakit_membrane.kernels.jit.decorators import kernel, unsigned
from mdakit_membrane.kernels.vectors import row, set_row


@kernel
def leaflet_sites(
    codes: np.ndarray, side: int, owners: np.ndarray, buried: np.ndarray
) -> tuple[np.ndarray, np.ndarray, int]:
    """The sites that have the code ``side``, which of them are not buried, and the lipids.

    All arrays are (S,). ``owners`` is sorted, so a lipid's sites are counted once.
    """
    sites, exposed = np.empty(len(owners), np.int64), np.empty(len(owners), np.int64)
    n_sites, n_exposed, n_lipids, last = 0, 0, 0, -1
    for site in range(len(owners)):
        if codes[site] == side:
            sites[n_sites], exposed[n_exposed] = site, n_sites
            n_sites, n_exposed = n_sites + 1, n_exposed + (not buried[site])
            n_lipids, last = n_lipids + (owners[site] != last), owners[site]
    return sites[:n_sites], exposed[:n_exposed], n_lipids


@kernel
def members_of(
    side: int,
    membrane: int,
    sides: np.ndarray,
    nearby: np.ndarray,
    owners: np.ndarray,
    ends: np.ndarray,
    positions: np.ndarray,
) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
    """The sites in one leaflet of a membrane, with their owners, ends and positions.

    ``nearby`` (L,) is each lipid's membrane. The other arrays run along the sites.
    """
    sites, count = np.empty(len(owners) + 1, np.int64), 0
    for site in range(len(owners)):
        sites[count] = site
        count += (sides[site] == side) & (nearby[owners[site]] == membrane)
    own_owners, own_ends = np.empty(count, np.int64), np.empty(count, np.int64)
    places = np.empty((count, 3))
    for member in range(unsigned(count)):
        site = unsigned(sites[member])
        own_owners[member], own_ends[member] = owners[site], ends[site]
        set_row(places, member, row(positions, site))
    return sites[:count], own_owners, own_ends, places


@kernel
def fractional(points: np.ndarray, cell: np.ndarray) -> np.ndarray:
    """(N, 2) coordinates of (N, 3) points in a lower triangular (2, 2) ``cell``."""
    places = np.empty((len(points), 2))
    per_a, per_b, skew = 1 / cell[0, 0], 1 / cell[1, 1], cell[1, 0]
    for point in range(len(points)):
        places[point, 1] = points[point, 1] * per_b
        places[point, 0] = (points[point, 0] - places[point, 1] * skew) * per_a
    return places


@kernel
def add_moves(
    sites: np.ndarray, places: np.ndarray, tracked: np.ndarray, before: np.ndarray, sums: np.ndarray
) -> int:
    """Add to (2,) complex ``sums`` each tracked site's move as a phase, and count those found.

    ``sites`` and ``tracked`` are sorted. ``places`` and ``before`` are their fractional places.
    """
    place, n_found = 0, 0
    for index in range(len(tracked)):
        while place < len(sites) - 1 and sites[place] < tracked[index]:
            place += 1
        if sites[place] == tracked[index]:
            n_found += 1
            for axis in range(2):
                angle = 2 * math.pi * (places[place, axis] - before[index, axis])
                sums[axis] += complex(math.cos(angle), math.sin(angle))
    return n_found
