"""Molecules that each count as one point: the lipids, and others that ``include=`` names."""

from dataclasses import dataclass

import numpy as np
from MDAnalysis import AtomGroup, Universe

from mdakit_membrane.errors import MembraneError
from mdakit_membrane.system.atom_table import AtomTable
from mdakit_membrane.system.bond_graph import BondGraph
from mdakit_membrane.system.lipids import Lipids, ranges
from mdakit_membrane.system.masses import heavy_masses
from mdakit_membrane.system.selection import select_atoms
from mdakit_membrane.system.species import Species


@dataclass(frozen=True)
class PointMasses:
    """M molecules, as ``kernels.mass_centers`` takes them."""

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
        """Their heavy atoms, outward from the head along the bonds."""
        sizes = np.array([len(kind.heavy) for kind in lipids._species])[lipids._species_index]
        bounds = np.concatenate([[0], np.cumsum(sizes)])
        atoms, parents = np.empty((2, bounds[-1]), np.int64)
        weights = np.empty(bounds[-1])
        for kind, rows in lipids._by_species():
            order, parent_places = _walk(kind)
            masses = dict(zip(kind.heavy, heavy_masses(lipids, kind), strict=True))
            entries = ranges(bounds[rows], sizes[rows]).reshape(len(rows), -1)
            atoms[entries], parents[entries] = lipids._atoms_at(rows, order), parent_places
            weights[entries] = np.array([masses[atom] for atom in order]) / sum(masses.values())
        return cls(atoms, parents, weights, bounds, lipids.resnames)

    @classmethod
    def of_residues(cls, universe: Universe, atoms: np.ndarray) -> "PointMasses":
        """One for each residue. Its atoms weigh the same unless the topology states their masses."""
        table = AtomTable(universe)
        atoms = atoms[np.argsort(table.resindices[atoms], kind="stable")]
        _, starts, owners = np.unique(
            table.resindices[atoms], return_index=True, return_inverse=True
        )
        stated = table.stated("masses")
        masses = np.ones(len(atoms)) if stated is None else stated[atoms].astype(float)
        masses[~(np.bincount(owners, masses) > 0)[owners]] = 1.0
        parents = (np.arange(len(atoms)) - starts[owners] - 1).clip(min=0)
        weights = masses / np.bincount(owners, masses)[owners]
        names = np.array(table.resnames(atoms), object)
        return cls(atoms, parents, weights, np.append(starts, len(atoms)), names)


def _walk(kind: Species) -> tuple[list[int], list[int]]:
    """The heavy atoms in an order, and the place in it of each one's parent.

    A piece that no bond joins to the rest, such as a virtual site, hangs on the atom before it.
    """
    graph, places, parents = BondGraph(kind.heavy, kind.bonds), {kind.head: 0}, [0]
    for root in (kind.head, *kind.heavy):
        if root == kind.head or root not in places:
            for atom, path in graph.paths_from(root).items():
                if atom not in places:
                    parents.append(places[path[-2]] if len(path) > 1 else places.get(atom - 1, 0))
                    places[atom] = len(places)
    return list(places), parents


def included_atoms(include: str | AtomGroup | None, lipids: Lipids) -> np.ndarray:
    """The sorted atoms that the argument ``include=`` stands for."""
    if include is None:
        return np.empty(0, np.int64)
    atoms = (
        select_atoms(lipids._universe, include)
        if isinstance(include, str)
        else getattr(include, "atoms", None)
    )
    if not isinstance(atoms, AtomGroup) or atoms.universe is not lipids._universe or not atoms:
        raise MembraneError(
            "include holds no atoms of this Universe: give a selection or an AtomGroup, "
            "as in include='resname BENZ'."
        )
    if shared := np.count_nonzero(np.isin(atoms.ix, lipids._atom_indices)):
        raise MembraneError(
            f"include holds {shared} atoms of lipids, which are all sites already: "
            "narrow it to the other molecules."
        )
    return np.unique(atoms.ix).astype(np.int64)
