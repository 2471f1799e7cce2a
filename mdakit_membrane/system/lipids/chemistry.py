"""What each atom of a lipid is: its element, its part of the molecule and its hydrogens."""

from dataclasses import dataclass

import numpy as np

from mdakit_membrane.system.recognition.atom_table import AtomTable
from mdakit_membrane.system.recognition.atomistic.lipids import element_of
from mdakit_membrane.system.recognition.bond_graph import BondGraph
from mdakit_membrane.system.recognition.examination import LONGEST_BOND

from .hydrogens import hydrogen_owners, missing_hydrogens, nearest_heavy
from .lipids import Lipids
from .numbering import GLYCEROL, HEAD, atom_places, bead_places
from .species import Species

__all__ = ["GLYCEROL", "HEAD", "Chemistry", "chemistry_of", "sampled_copies"]

_MOST_COPIES = 48


@dataclass(frozen=True)
class Chemistry:
    """The chemistry of one species. Each tuple has an entry for each of its atoms."""

    elements: tuple[str, ...]
    """Empty for beads, virtual sites, lone pairs and Drude particles."""
    parts: tuple[str, ...]
    """``head``, ``glycerol`` or a chain's name. What is no heavy atom goes with its heavy atom.

    A chain has its carbonyl group, and the glycerol its ester oxygens. A sphingolipid's C1, C2 and
    nitrogen count as its glycerol. A sterol's chains are ``rings`` and ``side chain``.
    """
    positions: tuple[int, ...]
    """The number of each carbon or bead in its part."""
    hydrogens: tuple[tuple[int, ...], ...]
    """The indices of each atom's explicit hydrogens."""
    missing_hydrogens: tuple[int, ...]
    """The number of each atom's implicit hydrogens, as on a united atom."""
    is_complete: bool = True
    """False if heavy atoms were left out between these. ``missing_hydrogens`` then means nothing."""


def chemistry_of(lipids: Lipids, species: Species) -> Chemistry:
    """The chemistry of one of ``lipids.species``, from bond lengths and angles in the present frame."""
    atoms = range(len(species.atom_names))
    graph = BondGraph(species.heavy, species.bonds)
    hydrogens: list[tuple[int, ...]] = [() for _ in atoms]
    is_complete = True
    if species.coarse_grained:
        elements, missing = ["" for _ in atoms], [0 for _ in atoms]
        places = bead_places(species, graph)
    else:
        table, copies = AtomTable(lipids.universe), sampled_copies(lipids, species)
        elements = [element_of(name) for name in species.atom_names]
        places = atom_places(species, graph, elements)
        nearest = nearest_heavy(table, copies, species.heavy)
        owners = hydrogen_owners(table, copies, elements, nearest)
        for atom, (heavy, _) in nearest.items():
            places[atom] = places[owners.get(atom, heavy)]
            if atom in owners:
                hydrogens[owners[atom]] += (atom,)
            else:
                elements[atom] = ""
        missing = missing_hydrogens(table, copies, graph, elements, hydrogens)
        ends = copies[:, np.array(graph.bonds, int).reshape(-1, 2)]
        lengths = np.median(table.distances(ends[..., 0], ends[..., 1]), axis=0)
        is_complete = bool((lengths < LONGEST_BOND).all())
    parts, positions = zip(*(places[atom] for atom in atoms), strict=True)
    return Chemistry(
        tuple(elements), parts, positions, tuple(hydrogens), tuple(missing), is_complete
    )


def sampled_copies(lipids: Lipids, species: Species) -> np.ndarray:
    """The atom indices, (copies, atoms), of a sample of the species that is spread over the system."""
    rows = np.flatnonzero(lipids.species_index == lipids.species.index(species))
    rows = rows[:: -(-len(rows) // _MOST_COPIES)]
    return lipids.atoms_at(rows, list(range(len(species.atom_names))))
