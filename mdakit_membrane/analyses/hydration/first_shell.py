"""Find the molecules in the first shell of the lipids' polar sites, and count them."""

from typing import NamedTuple

import numpy as np

from mdakit_membrane.kernels.cell_list import gather, make_cell_list, make_found
from mdakit_membrane.kernels.jit.decorators import kernel
from mdakit_membrane.kernels.vectors import row, set_row

from .polar_sites import PolarSites


class Shell(NamedTuple):
    """Counts of distinct molecules."""

    by_lipid: np.ndarray
    by_kind: np.ndarray
    """For each kind of site, summed over the lipids."""
    total: int


def first_shell(
    positions: np.ndarray,
    vectors: np.ndarray,
    sites: PolarSites,
    n_lipids: int,
    molecules: np.ndarray,
    cutoff: float,
) -> Shell:
    """Of the molecules that these atoms stand for. The search starts from the smaller set."""
    if len(molecules) < len(sites.atoms):
        pairs = pairs_within(positions, molecules, sites.atoms, vectors, cutoff)[:, ::-1]
        pairs = pairs[np.argsort(pairs[:, 0], kind="stable")]
    else:
        pairs = pairs_within(positions, sites.atoms, molecules, vectors, cutoff)
    by_lipid, by_kind = np.zeros(n_lipids), np.zeros(len(sites.labels))
    pairs = np.ascontiguousarray(pairs)
    total = count_distinct(pairs, sites.lipids, sites.kinds, len(molecules), by_lipid, by_kind)
    return Shell(by_lipid, by_kind, total)


@kernel
def pairs_within(
    positions: np.ndarray,
    centers: np.ndarray,
    others: np.ndarray,
    vectors: np.ndarray,
    cutoff: float,
) -> np.ndarray:
    """(n, 2) places in the atoms ``centers`` and ``others``, by center: a row for each image."""
    points = np.empty((len(others), 3))
    for index in range(len(others)):
        set_row(points, index, row(positions, others[index]))
    grid, found = make_cell_list(points, vectors, 2.0 * cutoff), make_found(256)
    pairs, n_pairs = np.empty((4 * len(centers), 2), np.int64), 0
    for center in range(len(centers)):
        found, count = gather(grid, row(positions, centers[center]), cutoff, found)
        if n_pairs + count > len(pairs):
            pairs = np.concatenate((pairs, np.empty((len(pairs) + count, 2), np.int64)))
        for index in range(count):
            pairs[n_pairs, 0], pairs[n_pairs, 1] = center, found.ids[index]
            n_pairs += 1
    return pairs[:n_pairs]


@kernel
def count_distinct(
    pairs: np.ndarray,
    lipids: np.ndarray,
    kinds: np.ndarray,
    n_molecules: int,
    by_lipid: np.ndarray,
    by_kind: np.ndarray,
) -> int:
    """Add up (n, 2) pairs of a site and a molecule, and give the number of molecules in any.

    The pairs are in the order of the sites, and these in that of their lipids. So a molecule is
    new to a site or a lipid unless that is where it was last seen.
    """
    last_site, total = np.full(n_molecules, -1), 0
    for index in range(len(pairs)):
        site, molecule = pairs[index, 0], pairs[index, 1]
        before = last_site[molecule]
        total += before < 0
        by_kind[kinds[site]] += before != site
        by_lipid[lipids[site]] += before < 0 or lipids[before] != lipids[site]
        last_site[molecule] = site
    return total
