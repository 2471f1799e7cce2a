"""Join the residues that are no lipid and no solvent into bodies: molecules and solids."""

import numpy as np

from mdakit_membrane.system.graphs import components
from mdakit_membrane.system.recognition.examination import Role
from mdakit_membrane.system.recognition.grouping import (
    Grouping,
    number_in_order,
    positions_by_value,
)
from mdakit_membrane.system.recognition.residues import Residues

from .solvent import is_packed, spacing, spans_the_box

LONGEST_ATOM_BOND, LONGEST_BEAD_BOND, LONGEST_METAL_BOND = 1.95, 5.5, 2.8
"""In Å. The last is that of a ligand to a particle, such as sulfur to gold."""
CLOSEST_UNBONDED_ATOMS, CLOSEST_UNBONDED_BEADS = 1.65, 3.0
"""In Å. The first is that of a hydrogen bond."""
LONGEST_MONOMER = 15.0
"""In Å, from the first atom of one residue of a chain to that of the next."""
MOST_MONOMER_ATOMS, MOST_MONOMER_BEADS = 120, 12
SHORTEST_CHAIN = 3
"""Residues. Two may touch by chance."""
SMALLEST_SOLID = 10
WIDEST_GAP_IN_A_SOLID = 7.0
MOST = 0.75
"""The share of a residue name's copies that must be linked, for it to be no chance."""
_NO_LINKS = np.zeros((0, 2), int)


def find_bodies(residues: Residues, chosen: np.ndarray, coarse: bool) -> Grouping:
    """Group the ``chosen`` residues into bodies. Those of one kind have the same residues in order.

    Stated bonds come first. Residues that have none are joined by their distances.
    """
    is_chosen = np.zeros(len(residues), bool)
    is_chosen[chosen] = True
    stated = residues.of_atom[residues.table.bonds]
    stated = stated[is_chosen[stated].all(axis=1)]
    is_loose = is_chosen & ~residues.having(Role.PROTEIN)  # a free amino acid stays free
    is_loose[stated] = False
    for alike in _by_name(residues, np.flatnonzero(is_loose)):
        if spans_the_box(residues.table, residues.atoms.firsts[alike]):
            is_loose[alike] = False
    loose = np.flatnonzero(is_loose)
    measured = [_chain_links(residues, loose, coarse), _network_links(residues, loose, coarse)]
    links = np.concatenate([stated, _piece_links(residues, chosen), *measured])
    of_solids = _solid_links(residues, loose, components(len(residues), links))
    links = np.concatenate([links, of_solids])
    coats = _coat_links(residues, chosen, components(len(residues), links), of_solids, coarse)
    labels = number_in_order(components(len(residues), np.concatenate([links, coats]))[chosen])
    members = chosen[np.argsort(labels, kind="stable")]
    return Grouping.by_codes(members, np.bincount(labels), residues.atoms.kinds[members])


def _by_name(residues: Residues, chosen: np.ndarray) -> list[np.ndarray]:
    """The chosen residues, in one array for each residue name."""
    table = residues.table
    codes = table.resname_codes[table.resindices[residues.atoms.firsts[chosen]]]
    return [chosen[places] for places in positions_by_value(number_in_order(codes))]


def _piece_links(residues: Residues, chosen: np.ndarray) -> np.ndarray:
    """Pairs of pieces of one big residue, which was cut where its atoms' names start over."""
    owners = residues.table.resindices[residues.atoms.firsts[chosen]]
    is_cut = (np.diff(owners) == 0) & (residues.atoms.sizes[chosen[:-1]] > MOST_MONOMER_ATOMS)
    return np.column_stack([chosen[:-1][is_cut], chosen[1:][is_cut]])


def _chain_links(residues: Residues, loose: np.ndarray, coarse: bool) -> np.ndarray:
    """Pairs of residues that follow each other in the file and in space, as a polymer's do."""
    table, sizes = residues.table, residues.atoms.sizes
    units = loose[sizes[loose] <= (MOST_MONOMER_BEADS if coarse else MOST_MONOMER_ATOMS)]
    firsts = units[:-1][np.diff(units) == 1]
    own, following = residues.atoms.firsts[firsts], residues.atoms.firsts[firsts + 1]
    may_link = table.distances(own, following) < LONGEST_MONOMER
    for attribute in ("chainIDs", "molnums"):
        if hasattr(table.universe.atoms[:0], attribute):
            atoms = table.universe.atoms
            may_link &= getattr(atoms[own], attribute) == getattr(atoms[following], attribute)
    firsts = firsts[may_link]
    if not len(firsts):
        return _NO_LINKS
    firsts = firsts[_gaps(residues, firsts) < (LONGEST_BEAD_BOND if coarse else LONGEST_ATOM_BOND)]
    return _beyond_chance(residues, units, np.column_stack([firsts, firsts + 1]), SHORTEST_CHAIN)


def _network_links(residues: Residues, loose: np.ndarray, coarse: bool) -> np.ndarray:
    """Pairs of residues too close to be unbonded, as in a sheet of unit cells or a dendrimer."""
    sizes = residues.atoms.sizes[loose]
    units = loose[(sizes > 1) & (sizes <= MOST_MONOMER_ATOMS)]
    if len(units) < SMALLEST_SOLID or residues.table.positions is None:
        return _NO_LINKS
    atoms = residues.atoms.members_of(units)
    reach = CLOSEST_UNBONDED_BEADS if coarse else CLOSEST_UNBONDED_ATOMS
    links = residues.of_atom[atoms[residues.table.close_pairs(atoms, atoms, reach)]]
    return _beyond_chance(residues, units, links, SMALLEST_SOLID)


def _beyond_chance(
    residues: Residues, units: np.ndarray, links: np.ndarray, fewest: int
) -> np.ndarray:
    """The links that join at least ``fewest`` residues, and most of the ``units`` of their names."""
    labels = components(len(residues), links)
    is_joined = np.bincount(labels)[labels] >= fewest
    for alike in _by_name(residues, units):
        if is_joined[alike].mean() < MOST:
            is_joined[alike] = False
    return links[is_joined[links].all(axis=1)]


def _gaps(residues: Residues, firsts: np.ndarray) -> np.ndarray:
    """The shortest distance from each of these residues to the next one in the file."""
    atoms = residues.atoms
    own_sizes, next_sizes = atoms.sizes[firsts], atoms.sizes[firsts + 1]
    own = np.repeat(atoms.members_of(firsts), np.repeat(next_sizes, own_sizes))
    following = atoms.members_of(np.repeat(firsts + 1, own_sizes))
    n_pairs = own_sizes * next_sizes
    lengths = residues.table.distances(own, following)
    return np.minimum.reduceat(lengths, np.cumsum(n_pairs) - n_pairs)


def _solid_links(residues: Residues, loose: np.ndarray, labels: np.ndarray) -> np.ndarray:
    """Pairs of one-atom residues that are packed into one lump, in any order in the file."""
    table = residues.table
    in_molecule = np.bincount(labels, residues.atoms.sizes > 1)[labels] > 0
    singles = loose[~in_molecule[loose]]
    if len(singles) < SMALLEST_SOLID:
        return _NO_LINKS
    everything = residues.atoms.firsts[singles]
    packed, reach = [], 0.0
    for alike in _by_name(residues, singles):
        atoms = residues.atoms.firsts[alike]
        if is_packed(table, atoms, everything):
            nearest = spacing(table, atoms, everything)
            packed.append(alike)
            reach = max(reach, min(2 * nearest, WIDEST_GAP_IN_A_SOLID))
    if not reach:
        return _NO_LINKS
    members = np.concatenate(packed)
    atoms = residues.atoms.firsts[members]
    links = members[table.close_pairs(atoms, atoms, reach)]
    lumps = components(len(residues), links)
    return links[np.bincount(lumps)[lumps[links[:, 0]]] >= SMALLEST_SOLID]


def _coat_links(
    residues: Residues, chosen: np.ndarray, labels: np.ndarray, of_solids: np.ndarray, coarse: bool
) -> np.ndarray:
    """Pairs of a ligand and its solid, where most ligands of that name sit on one."""
    cores = np.unique(of_solids)
    ligands = np.setdiff1d(chosen[np.bincount(labels)[labels[chosen]] == 1], cores)
    if not len(cores) or not len(ligands):
        return _NO_LINKS
    atoms = residues.atoms.members_of(ligands)
    reach = LONGEST_BEAD_BOND if coarse else LONGEST_METAL_BOND
    pairs = residues.table.close_pairs(atoms, residues.atoms.firsts[cores], reach)
    touching, first = np.unique(residues.of_atom[atoms[pairs[:, 0]]], return_index=True)
    links = np.column_stack([touching, cores[pairs[first, 1]]])
    coats = [
        links[np.isin(touching, alike)]
        for alike in _by_name(residues, ligands)
        if len(alike) >= SMALLEST_SOLID and np.isin(alike, touching).mean() >= MOST
    ]
    return np.concatenate([_NO_LINKS, *coats])
