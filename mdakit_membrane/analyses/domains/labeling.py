"""One frame's phase domains, and the registration of those in facing leaflets."""

import math
from typing import Any, NamedTuple, cast

import numpy as np

from mdakit_membrane.geometry.surfaces.leaflet import Leaflet
from mdakit_membrane.kernels.jit.decorators import kernel, unsigned
from mdakit_membrane.kernels.union_find import root_of
from mdakit_membrane.kernels.voronoi2d.polygon import Cells


class Domains(NamedTuple):
    """One frame's domains. The first three fields are (L,), for all lipids."""

    numbers: np.ndarray
    """Each lipid's domain, from 0 for the largest, or -1."""
    phases: np.ndarray
    """Each lipid's phase after absorption, or -1 in no leaflet."""
    boundary: np.ndarray
    """The length in Å of each lipid's cell edges that face another phase."""
    firsts: np.ndarray
    """(D,), each domain's lowest lipid."""
    sizes: np.ndarray
    """(D,), in lipids."""


def _absorbed(phases: np.ndarray, pairs: np.ndarray, is_absorbed: np.ndarray) -> np.ndarray:
    """The phases after lipids of an absorbed phase have taken their neighbors' commonest one.

    A cluster of such lipids is relabeled from the outside inward.
    """
    phases, waiting = phases.copy(), is_absorbed[phases] & (phases >= 0)
    while True:
        has_phase = ~waiting & (phases >= 0)
        lipid, other = pairs[waiting[pairs[:, 0]] & has_phase[pairs[:, 1]]].T
        if not len(lipid):
            return phases
        reached, rows = np.unique(lipid, return_inverse=True)
        votes = np.zeros((len(reached), len(is_absorbed)), int)
        np.add.at(votes, (rows, phases[other]), 1)
        phases[reached], waiting[reached] = votes.argmax(axis=1), False


def find_domains(
    leaflets: list[Leaflet], labelled: np.ndarray, is_absorbed: np.ndarray, min_size: int
) -> Domains:
    """Connected sets of at least ``min_size`` Voronoi neighbors with the same phase."""
    phases, boundary = np.full(len(labelled), -1), np.zeros(len(labelled))
    for leaflet in leaflets:
        phases[leaflet.lipids] = labelled[leaflet.lipids]
    pairs = np.vstack([np.empty((0, 2), np.int64), *(leaflet.contacts for leaflet in leaflets)])
    if is_absorbed.any():
        phases = _absorbed(phases, pairs, is_absorbed)
    for leaflet in leaflets:
        lengths = boundary_lengths(leaflet.cells, phases[leaflet.owners])
        boundary[leaflet.lipids] += leaflet.sum_by_lipid(lengths)
    first = first_in_domain(pairs, phases)
    sizes = np.bincount(first[phases >= 0], minlength=len(first))
    kept = np.flatnonzero(sizes >= min_size)
    kept, numbers = kept[np.argsort(-sizes[kept], kind="stable")], np.full(len(first), -1)
    numbers[kept] = np.arange(len(kept))
    return Domains(numbers[first], phases, boundary, kept, sizes[kept])


def facing_areas(bilayers: list[list[Leaflet]], phases: np.ndarray, n_phases: int) -> np.ndarray:
    """(K, K): the area over which each phase of the upper leaflet lies on each of the lower.

    Each cell counts whole for the lipid opposite its site. Both leaflets are gone through.
    """
    table = np.zeros((n_phases, n_phases))
    for upper, lower in (each for each in bilayers if len(each) == 2):
        from_below = _lying_on(lower, upper, phases, n_phases).T
        table += (_lying_on(upper, lower, phases, n_phases) + from_below) / 2
    return table


def _lying_on(own: Leaflet, other: Leaflet, phases: np.ndarray, n_phases: int) -> np.ndarray:
    opposite, table = own.surface.nearest_on(cast(Any, other.surface)), np.zeros((n_phases,) * 2)
    add_facing(table, own.cells.areas, phases[own.owners], opposite, phases[other.owners])
    return table


def correlation(table: np.ndarray) -> float:
    """The registration: the correlation between the phases of facing leaflets, from `facing_areas`.

    It is Pearson's for two phases, and Matthews's generalization for more.
    """
    shares = table / (table.sum() or 1)
    rows, columns = shares.sum(axis=1), shares.sum(axis=0)
    variances = (1 - rows @ rows) * (1 - columns @ columns)
    if not table.any() or variances < 1e-12:
        return np.nan
    return float((np.trace(shares) - rows @ columns) / np.sqrt(variances))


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
