"""Molecules that each count as one point: the lipids, and others that ``include=`` names."""

from dataclasses import dataclass

import numpy as np
from MDAnalysis import AtomGroup, Universe

from mdakit_membrane.errors import MembraneError
from mdakit_membrane.system.arrays import bounds_of, ranges
from mdakit_membrane.system.recognition.atom_table import AtomTable
from mdakit_membrane.system.recognition.bond_graph import BondGraph
from mdakit_membrane.system.recognition.shared_numbers import split_residues

from .lipids import Lipids
from .masses import heavy_masses
from .selection import indices_of

_WIDEST_STEP = 8.0
"""In Å, from an atom of one molecule to the next in the file."""


@dataclass(frozen=True)
class PointMasses:
    """The atoms of M molecules, with their mass fractions and a tree of bonds that makes them whole."""

    atoms: np.ndarray
    parents: np.ndarray
    weights: np.ndarray
    bounds: np.ndarray
    names: np.ndarray
    """(M,), the species or residue name."""

    def __len__(self) -> int:
        return len(self.names)

    @classmethod
    def of_lipids(cls, lipids: Lipids) -> "PointMasses":
        """One molecule for each lipid: its heavy atoms, outward from the head along the bonds."""
        sizes = np.array([len(kind.heavy) for kind in lipids.species])[lipids.species_index]
        bounds = bounds_of(sizes)
        atoms, parents = np.empty((2, bounds[-1]), np.int64)
        weights = np.empty(bounds[-1])
        for kind, rows in lipids.by_species():
            tree = BondGraph(kind.heavy, kind.bonds).tree(kind.head)
            order = [atom for atom, _ in tree]
            parent_places = [order.index(parent) for _, parent in tree]
            masses = dict(zip(kind.heavy, heavy_masses(lipids, kind), strict=True))
            entries = ranges(bounds[rows], sizes[rows]).reshape(len(rows), -1)
            atoms[entries], parents[entries] = lipids.atoms_at(rows, order), parent_places
            weights[entries] = np.array([masses[atom] for atom in order]) / sum(masses.values())
        return cls(atoms, parents, weights, bounds, lipids.resnames)

    @classmethod
    def of_residues(cls, universe: Universe, atoms: np.ndarray) -> "PointMasses":
        """One molecule for each residue. Atoms weigh the same unless the topology states their masses."""
        table = AtomTable(universe)
        atoms = atoms[np.argsort(table.resindices[atoms], kind="stable")]
        is_first = _starts_a_molecule(table, atoms)
        starts, owners = np.flatnonzero(is_first), np.cumsum(is_first) - 1
        stated = table.stated("masses")
        masses = np.ones(len(atoms)) if stated is None else stated[atoms].astype(float)
        masses[~(np.bincount(owners, masses) > 0)[owners]] = 1.0
        parents = (np.arange(len(atoms)) - starts[owners] - 1).clip(min=0)
        weights = masses / np.bincount(owners, masses)[owners]
        names = np.array([table.resnames(first)[0] for first in atoms[starts, None]], object)
        return cls(atoms, parents, weights, np.append(starts, len(atoms)), names)


def _starts_a_molecule(table: AtomTable, atoms: np.ndarray) -> np.ndarray:
    """Flags the first atom of each residue, and of each molecule among those that share a number.

    Where names start over, the pieces are molecules if they mostly lie apart. A polymer's do not.
    """
    is_first = np.diff(table.resindices[atoms], prepend=-1) != 0
    if is_first.all():
        return is_first
    pieces = split_residues(table).group_of_member()[atoms]
    cuts = np.flatnonzero((np.diff(pieces, prepend=-1) != 0) & ~is_first)
    steps = table.distances(atoms[cuts - 1], atoms[cuts])
    resnames = table.resname_codes[table.resindices[atoms[cuts]]]
    for resname in np.unique(resnames):
        is_first[cuts[resnames == resname]] = np.median(steps[resnames == resname]) > _WIDEST_STEP
    return is_first


def included_atoms(include: str | AtomGroup | None, lipids: Lipids) -> np.ndarray:
    """The sorted atoms that the argument ``include=`` stands for."""
    if include is None:
        return np.empty(0, np.int64)
    atoms = indices_of(lipids.universe, include, "include")
    if shared := np.count_nonzero(np.isin(atoms, lipids.atom_indices)):
        raise MembraneError(
            f"include holds {shared} atoms of lipids, which are all sites already: "
            "narrow it to the other molecules."
        )
    return atoms
