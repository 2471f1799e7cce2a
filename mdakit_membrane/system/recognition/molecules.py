"""Join residues into molecules, by the stated bonds and by the distances between them."""

from collections.abc import Iterator

import numpy as np

from mdakit_membrane.system.graphs import components

from .atomistic.lipids import element_of
from .examination import LARGEST_LIPID, LONGEST_BOND, Role, heavy_atoms
from .grouping import Grouping, number_in_order, positions_by_value, spread_sample
from .residues import Residues

REACH = 6
"""How many residues ahead a bond is looked for. Sugars branch, and cardiolipin has four tails."""
LONGEST_BEAD_BOND = 5.5
SHORTEST_BOND = 1.1
PARTS = (Role.OTHER, Role.LIPID_LIKE, Role.BARE_HEAD)
"""The roles of residues that may be part of a larger molecule."""


def molecule_labels(residues: Residues) -> np.ndarray:
    """Number each residue by its molecule. Bonds within protein are not followed."""
    measured = np.concatenate([*_measured_links(residues), _anchor_links(residues)])
    links = np.concatenate([_stated_links(residues), _without_clashes(residues, measured)])
    return number_in_order(components(len(residues), links))


def group_molecules(residues: Residues, labels: np.ndarray, chosen: np.ndarray) -> Grouping:
    """The atoms of the molecules that consist of the ``chosen`` residues."""
    members = chosen[np.argsort(labels[chosen], kind="stable")]
    counts = np.bincount(labels[members])
    molecules = Grouping.by_codes(members, counts[counts > 0], residues.atoms.kinds[members])
    sizes = np.add.reduceat(residues.atoms.sizes[members], molecules.starts)
    return Grouping(residues.atoms.members_of(members), sizes, molecules.kinds)


def _stated_links(residues: Residues) -> np.ndarray:
    """Pairs of residues that the topology bonds. Two whole lipids stay two."""
    if not residues.having(Role.PROTEIN, *PARTS).any() or not len(residues.table.bonds):
        return np.zeros((0, 2), int)
    links = residues.of_atom[residues.table.bonds]
    links = links[links[:, 0] != links[:, 1]]
    return links[
        ~residues.having(Role.APART)[links].any(axis=1)
        & ~residues.having(Role.LIPID)[links].all(axis=1)
        & ~residues.having(Role.PROTEIN)[links].all(axis=1)
    ]


def _measured_links(residues: Residues) -> Iterator[np.ndarray]:
    """Pairs of residues, close in the file, that are within a bond's length of each other."""
    is_part = residues.having(*PARTS)
    if not is_part.any():
        return
    kinds = residues.atoms.kinds
    can_bond = ~residues.having(Role.APART)
    for gap in range(1, REACH + 1):
        may_link = (is_part[:-gap] & can_bond[gap:]) | (can_bond[:-gap] & is_part[gap:])
        firsts = np.flatnonzero(may_link)
        pair_kinds = number_in_order(kinds[firsts] * len(kinds) + kinds[firsts + gap])
        for alike in positions_by_value(pair_kinds):
            yield _bonded_pairs(residues, firsts[alike, None] + [0, gap])


def _bonded_pairs(residues: Residues, pairs: np.ndarray) -> np.ndarray:
    """Of (n, 2) residues with the same two kinds, those that are bonded.

    A few pairs vote on which atoms form the bond. If most pairs have it, all do.
    """
    table, atoms = residues.table, residues.atoms
    findings = [residues.findings[kind] for kind in atoms.kinds[pairs[0]]]
    coarse = any(found.coarse_grained for found in findings)
    if atoms.sizes[pairs[0]].max() > LARGEST_LIPID or (coarse and not _may_join(residues, pairs)):
        return pairs[:0]
    copies = [atoms.table(column) for column in spread_sample(pairs).T]
    places = [
        np.arange(side.shape[1]) if coarse else np.array(heavy_atoms(table.names(side[0])), int)
        for side in copies
    ]
    lengths = table.distances(copies[0][:, places[0], None], copies[1][:, None, places[1]])
    longest = LONGEST_BEAD_BOND if coarse else LONGEST_BOND
    votes = np.mean((lengths > SHORTEST_BOND) & (lengths < longest), axis=0)
    if not votes.size or votes.max() < (0.75 if coarse else 0.3):
        return pairs[:0]
    first, second = np.unravel_index(votes.argmax(), votes.shape)
    ends = atoms.members[atoms.starts[pairs] + [places[0][first], places[1][second]]]
    bonded = table.distances(ends[:, 0], ends[:, 1]) < longest
    return pairs if coarse or bonded.mean() >= 2 / 3 else pairs[bonded]


def _may_join(residues: Residues, pairs: np.ndarray) -> bool:
    """Whether distance may join these bead residues: only sugars, and only with several pairs.

    Unbonded beads touch at about a bond's length.
    """
    roles = {residues.findings[kind].role for kind in residues.atoms.kinds[pairs[0]]}
    return len(pairs) >= 3 and Role.OTHER in roles and Role.PROTEIN not in roles


def _without_clashes(residues: Residues, links: np.ndarray) -> np.ndarray:
    """The links, less those from a protein to a tail that is bonded to a head, which are overlaps."""
    if not len(links):
        return links
    to_protein = residues.having(Role.PROTEIN)[links].any(axis=1)
    is_bound_tail = np.zeros(len(residues), bool)
    is_bound_tail[links[~to_protein]] = True
    is_bound_tail &= residues.having(Role.LIPID_LIKE)
    return links[~(to_protein & is_bound_tail[links].any(axis=1))]


def _anchor_links(residues: Residues) -> np.ndarray:
    """Pairs of a headless chain and the protein residue that it is bonded to, anywhere."""
    table = residues.table
    roles = {found.role for found in residues.findings if not found.coarse_grained}
    if table.positions is None or not {Role.PROTEIN, Role.LIPID_LIKE} <= roles:
        return np.zeros((0, 2), int)
    chains = _atoms_of_element(residues, Role.LIPID_LIKE, "C")
    donors = _atoms_of_element(residues, Role.PROTEIN, "NOS")
    pairs = table.close_pairs(chains, donors, LONGEST_BOND, SHORTEST_BOND)
    return residues.of_atom[np.column_stack([chains[pairs[:, 0]], donors[pairs[:, 1]]])]


def _atoms_of_element(residues: Residues, role: Role, elements: str) -> np.ndarray:
    found = [np.zeros(0, int)]
    for finding, alike in zip(residues.findings, residues.atoms.by_kind, strict=True):
        if finding.role is role and not finding.coarse_grained:
            atoms = residues.atoms.table(alike)
            names = residues.table.names(atoms[0])
            found.append(atoms[:, [element_of(name) in set(elements) for name in names]].ravel())
    return np.concatenate(found)
