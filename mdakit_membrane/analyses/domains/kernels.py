"""Connected domains of one phase in a leaflet, and the lines between them."""

import math

import numpy as np

from mdakit_membrane.kernels.jit.decorators import kernel, unsigned
from mdakit_membrane.kernels.union_find import root_of
from mdakit_membrane.kernels.voronoi2d.polygon import Cells


@kernel
def first_in_domain(pairs: np.ndarray, phases: np.ndarray) -> np.ndarray:
    """(L,), the lowest lipid that (C, 2) contacts within one phase join each lipid to."""
    parents = np.arange(len(phases))
    for index in range(len(pairs)):
        a, b = unsigned(pairs[index, 0]), unsigned(pairs[index, 1])
        if (phases[a] == phases[b]) & (parents[a] != parents[b]):  # most are joined already
            first, second = root_of(parents, parents[a]), root_of(parents, parents[b])
            parents[max(first, second)] = parents[a] = parents[b] = min(first, second)
    for lipid in range(len(parents)):
        parents[lipid] = parents[parents[lipid]]
    return parents


@kernel
def boundary_lengths(cells: Cells, phases: np.ndarray) -> np.ndarray:
    """(n,), the length of each site's edges with sites of another phase.

    Sites beyond the (n,) ``phases`` are protein. Neither they nor a phase of -1 make a boundary,
    and nor does an edge between two open cells, which runs through water.
    """
    lengths = np.zeros(len(phases))
    for site in range(len(phases)):
        start, stop = cells.first[site], cells.first[site] + cells.n_edges[site]
        for edge in range(start, stop if phases[site] >= 0 else start):
            other, before = cells.across[edge], edge - 1 if edge > start else stop - 1
            if other >= len(phases) or phases[other] < 0 or phases[other] == phases[site]:
                continue
            if not (math.isnan(cells.areas[site]) and math.isnan(cells.areas[other])):
                x = cells.corners[edge, 0] - cells.corners[before, 0]
                y = cells.corners[edge, 1] - cells.corners[before, 1]
                lengths[site] += math.sqrt(x * x + y * y)
    return lengths


@kernel
def add_facing(
    table: np.ndarray, areas: np.ndarray, own: np.ndarray, opposite: np.ndarray, others: np.ndarray
) -> None:
    """Add each closed cell's area to (K, K) ``table``, at its ``own`` phase and that lying opposite.

    ``opposite`` holds indices into the phases ``others``. One beyond them is protein, and -1 is none.
    """
    for site in range(len(own)):
        if 0 <= opposite[site] < len(others) and math.isfinite(areas[site]):
            here, there = own[site], others[opposite[site]]
            if here >= 0 and there >= 0:
                table[here, there] += areas[site]
