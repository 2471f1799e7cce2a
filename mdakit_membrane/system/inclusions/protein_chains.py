"""Find the protein chains whose backbone atoms have their usual names."""

import numpy as np
from MDAnalysis import Universe

from mdakit_membrane.system.recognition.examination import Role, may_hold_protein
from mdakit_membrane.system.recognition.grouping import positions_by_value
from mdakit_membrane.system.recognition.molecules import molecule_labels
from mdakit_membrane.system.recognition.residues import Residues

LONGEST_PEPTIDE_BOND = 2.5
LONGEST_BACKBONE_STEP = 5.5
"""In Å, between alpha carbons or backbone beads, which are 3.8 apart at most when at rest."""
BACKBONE = ("BB", "BAS", "CA")
TERMINAL_OXYGENS = ("OXT", "OT2", "OC2", "O2")
NO_LABEL = frozenset({"", "SYSTEM", "X"})


def find_chains(residues: Residues, lipid_atoms: np.ndarray) -> dict[str, np.ndarray]:
    """The sorted atom indices of each chain, with its caps and whatever is bonded to it."""
    universe = residues.table.universe
    if not may_hold_protein(universe):
        return {}
    available = np.ones(len(residues), bool)
    available[residues.of_atom[lipid_atoms]] = False
    backbone = np.flatnonzero(residues.having(Role.PROTEIN) & available)
    if not len(backbone):
        return {}
    molecules = molecule_labels(residues)
    numbers = _number_chains(residues, backbone, molecules)
    is_alone = np.bincount(numbers)[numbers] == 1
    is_free_amino_acid = is_alone & (_atom_named(residues, backbone, TERMINAL_OXYGENS) >= 0)
    chain_of_molecule = np.full(len(residues), -1)
    chain_of_molecule[molecules[backbone]] = np.where(is_free_amino_acid, -1, numbers)
    chain_of_residue = chain_of_molecule[molecules]
    members = np.flatnonzero((chain_of_residue >= 0) & available)
    chains = [
        np.sort(residues.atoms.members_of(members[places]))
        for places in positions_by_value(chain_of_residue[members])
        if len(places)
    ]
    return dict(zip(chain_names(universe, chains), chains, strict=True)) if chains else {}


def _number_chains(residues: Residues, backbone: np.ndarray, molecules: np.ndarray) -> np.ndarray:
    """The chain of each protein residue, from labels, numbering and the backbone's continuity."""
    table = residues.table
    firsts = residues.atoms.firsts[backbone]
    labels = _labels(table.universe, firsts)
    relabeled = np.zeros(len(backbone) - 1, bool)
    for values in labels.values():
        relabeled |= values[1:] != values[:-1]
    resids = table.stated("resids")
    steps = np.diff(backbone if resids is None else resids[table.resindices[firsts]])
    joined = _joined(residues, backbone) | (np.diff(molecules[backbone]) == 0)
    ends = _atom_named(residues, backbone, TERMINAL_OXYGENS)[:-1] >= 0
    if 2 * np.count_nonzero(joined | ends) < len(joined):
        broken = ends | (steps < 0)  # A model whose spacing says nothing about its bonds.
    else:
        is_labeled = any(not NO_LABEL.issuperset(map(str, values)) for values in labels.values())
        missing_loop = is_labeled & (steps > 1) & ~ends
        broken = ~joined & ~missing_loop
    return np.concatenate([[0], np.cumsum(relabeled | broken)])


def _labels(universe: Universe, atoms: np.ndarray) -> dict[str, np.ndarray]:
    """Those of the atoms' chain, segment and molecule labels that the topology has."""
    group = universe.atoms[atoms]
    attributes = ("chainIDs", "segids", "molnums")
    return {name: getattr(group, name) for name in attributes if hasattr(group, name)}


def _atom_named(residues: Residues, chosen: np.ndarray, names: tuple[str, ...]) -> np.ndarray:
    """Each chosen residue's atom with the earliest of these names, or -1."""
    atoms = residues.atoms
    place_in_kind = np.full(len(atoms.by_kind), -1)
    for kind in np.unique(atoms.kinds[chosen]):
        own = [name.upper() for name in residues.table.names(atoms.sampled_copies(kind)[0])]
        place_in_kind[kind] = next((own.index(name) for name in names if name in own), -1)
    places = place_in_kind[atoms.kinds[chosen]]
    return np.where(places >= 0, atoms.members[atoms.starts[chosen] + places], -1)


def _joined(residues: Residues, backbone: np.ndarray) -> np.ndarray:
    """Whether each protein residue is bonded to the next."""
    table = residues.table
    carbon = _atom_named(residues, backbone, ("C",))[:-1]
    nitrogen = _atom_named(residues, backbone, ("N",))[1:]
    center = _atom_named(residues, backbone, BACKBONE)
    by_peptide = (carbon >= 0) & (nitrogen >= 0)
    by_center = (center[:-1] >= 0) & (center[1:] >= 0)
    joined = np.where(
        by_peptide,
        table.distances(carbon, nitrogen) < LONGEST_PEPTIDE_BOND,
        by_center & (table.distances(center[:-1], center[1:]) < LONGEST_BACKBONE_STEP),
    )
    links = residues.of_atom[table.bonds]
    bonded_to_next = np.zeros(len(residues), bool)
    bonded_to_next[links[links[:, 1] == links[:, 0] + 1, 0]] = True
    return joined | (bonded_to_next[backbone[:-1]] & (np.diff(backbone) == 1))


def chain_names(universe: Universe, chains: list[np.ndarray]) -> list[str]:
    """Chain or segment ids where they tell all chains apart, otherwise numbers."""
    labels = _labels(universe, np.array([atoms[0] for atoms in chains]))
    for attribute in ("chainIDs", "segids"):
        names = [str(label).strip() for label in labels.get(attribute, ())]
        is_usable = NO_LABEL.isdisjoint(names) and not any(n.startswith("seg_") for n in names)
        if is_usable and len(set(names)) == len(chains):
            return names
    if len(chains) == 1:
        return ["protein"]
    return [f"protein {number}" for number in range(1, len(chains) + 1)]
