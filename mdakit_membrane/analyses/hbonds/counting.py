"""From one frame's bonds to the counts by lipid, by atom and by pair of species, and the bridges."""

from typing import NamedTuple

import numpy as np

from mdakit_membrane.kernels.jit.decorators import kernel
from mdakit_membrane.system.lipids.lipids import Lipids

from .sites import OF_PROTEIN, OF_WATER, Survey

PARTNERS = ("water", "lipids", "internal", "protein")
WATER, LIPIDS, INTERNAL, PROTEIN = range(4)


class Counts(NamedTuple):
    by_lipid: np.ndarray
    """(partners, all lipids). A bond between two lipids counts for both."""
    by_atom: np.ndarray
    """(kinds, partners), of the chosen lipids. A bond within a lipid counts for both of its atoms."""
    by_pair: np.ndarray
    """(species, species, 2): the bonds of the chosen lipids of the first with any of the second,
    summed over those lipids, and with each bond counted once."""
    bridges: int
    """The waters that are bonded to two lipids or more, of which one is chosen."""


def count_bonds(bonds: np.ndarray, found: Survey, lipids: Lipids, is_chosen: np.ndarray) -> Counts:
    """``bonds`` are those of `find_bonds`, and ``is_chosen`` runs along all ``lipids``."""
    names, species = lipids.distinct_names
    by_lipid = np.zeros((len(PARTNERS), len(lipids)))
    by_atom = np.zeros((len(found.kinds), len(PARTNERS)), np.int32)
    by_pair = np.zeros((len(names), len(names), 2), np.int32)
    owners, kinds = found.sites.owners, found.sites.kinds
    _add_up(bonds, owners, kinds, species, is_chosen, by_lipid, by_atom, by_pair)
    return Counts(by_lipid, by_atom, by_pair, _count_bridges(bonds, owners, is_chosen))


def measurable(found: Survey, names: list[str]) -> np.ndarray:
    """(partners, species): which counts are whole. Any lipid may bond to one that was stripped."""
    is_known = np.tile(~np.isin(names, found.stripped), (len(PARTNERS), 1))
    is_known[WATER] &= not found.water_lacks
    is_known[LIPIDS] &= not found.stripped
    is_known[PROTEIN] &= not found.protein_lacks
    return is_known


@kernel
def _add_up(
    bonds: np.ndarray,
    owners: np.ndarray,
    kinds: np.ndarray,
    species: np.ndarray,
    is_chosen: np.ndarray,
    by_lipid: np.ndarray,
    by_atom: np.ndarray,
    by_pair: np.ndarray,
) -> None:
    """Add each end of each bond to the arrays of `Counts`."""
    for bond in range(len(bonds)):
        for end in (0, 2):
            site, is_donor = bonds[bond, end], end == 0
            lipid, other = owners[site], owners[bonds[bond, 2 - end]]
            if lipid < 0:
                continue
            if other < 0:
                partner = PROTEIN if other == OF_PROTEIN else WATER
            else:
                partner = INTERNAL if other == lipid else LIPIDS
            by_lipid[partner, lipid] += is_donor or partner != INTERNAL
            if is_chosen[lipid]:
                by_atom[kinds[site], partner] += 1
                if partner == LIPIDS:
                    is_met_twice = is_chosen[other] and species[other] == species[lipid]
                    by_pair[species[lipid], species[other], 0] += 1
                    by_pair[species[lipid], species[other], 1] += is_donor or not is_met_twice


@kernel
def _count_bridges(bonds: np.ndarray, owners: np.ndarray, is_chosen: np.ndarray) -> int:
    last_lipid = np.full(len(owners), -1)
    has_two, has_chosen = np.zeros(len(owners), np.bool_), np.zeros(len(owners), np.bool_)
    count = 0
    for bond in range(len(bonds)):
        water = max(bonds[bond, 0], bonds[bond, 2])  # the lipids' sites come first
        lipid = owners[min(bonds[bond, 0], bonds[bond, 2])]
        if owners[water] == OF_WATER and not (has_two[water] and has_chosen[water]):
            has_two[water] |= last_lipid[water] >= 0 and last_lipid[water] != lipid
            has_chosen[water] |= is_chosen[lipid]
            last_lipid[water] = lipid
            count += has_two[water] and has_chosen[water]
    return count
