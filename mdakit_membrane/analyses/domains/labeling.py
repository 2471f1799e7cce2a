"""One frame's phase domains, and the registration of those in facing leaflets."""

from typing import Any, NamedTuple, cast

import numpy as np

from mdakit_membrane.analyses.domains.kernels import add_facing, boundary_lengths, first_in_domain
from mdakit_membrane.geometry.surfaces.leaflet import Leaflet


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
