"""The molecules that are followed, and where each stands."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from MDAnalysis import AtomGroup

from mdakit_membrane.errors import MembraneError
from mdakit_membrane.geometry.frame import Frame
from mdakit_membrane.geometry.mass_centers import centers_of_mass
from mdakit_membrane.system.inclusions.classify import other_matter
from mdakit_membrane.system.inclusions.solution import Solution, solution_around
from mdakit_membrane.system.lipids.lipids import Lipids
from mdakit_membrane.system.lipids.point_masses import PointMasses
from mdakit_membrane.system.lipids.selection import indices_of
from mdakit_membrane.system.recognition.atom_table import AtomTable

PermeantChoice = str | AtomGroup | Mapping[str, str | AtomGroup] | None


@dataclass(frozen=True)
class Permeants:
    """N molecules of S species. Those that stand at one atom come first."""

    names: list[str]
    species: np.ndarray
    """(N,) indices into ``names``."""
    first_atoms: np.ndarray
    """(N,), by which events name them."""
    single_atoms: np.ndarray
    larger: PointMasses

    def __len__(self) -> int:
        return len(self.species)

    def positions(self, frame: Frame) -> np.ndarray:
        """(N, 3). A molecule of several atoms is made whole, and stands at its center."""
        points = frame.positions.take(self.single_atoms, axis=0)
        if len(self.larger):
            return np.vstack([points, centers_of_mass(self.larger, frame).astype(points.dtype)])
        return points


def choose_permeants(lipids: Lipids, choice: Any) -> Permeants:
    """Those that ``permeants=`` stands for. ``lipids`` are all of the system."""
    universe, solution = lipids.universe, solution_around(lipids)
    if choice is None:
        if solution.is_empty:
            raise MembraneError(
                "The files hold no water, ions or solutes: use a topology and a trajectory that "
                "have the solvent, or name the molecules to follow with permeants=."
            )
        groups = _kinds_in(solution, solution.waters)
    elif isinstance(choice, str | AtomGroup):
        groups = _by_kind(lipids, solution, indices_of(universe, choice, "permeants"))
    elif isinstance(choice, Mapping) and choice:
        groups = {
            str(name): indices_of(universe, each, "permeants") for name, each in choice.items()
        }
    else:
        raise MembraneError(
            f"permeants={choice!r} is not known: give a selection, or a dict of them by name, "
            "as in {'ethanol': 'resname ETOH'}."
        )
    firsts = np.arange(len(universe.atoms))
    if choice is not None:
        _join_others(firsts, lipids, np.unique(np.concatenate(list(groups.values()))))
    _join_solution(firsts, solution)
    return _as_molecules(groups, firsts, AtomTable(universe).stated("masses"))


def _kinds_in(solution: Solution, water: np.ndarray) -> dict[str, np.ndarray]:
    """The atoms of the water, of each kind of ion and of each kind of solute."""
    kinds = {"water": water} if len(water) else {}
    ions = [(name, each.atoms) for name, each in solution.ions.items()]
    for name, atoms in (*ions, *solution.solutes.items()):
        while name in kinds:
            name += "'"
        kinds[name] = atoms.ravel()
    return kinds


def _by_kind(lipids: Lipids, solution: Solution, atoms: np.ndarray) -> dict[str, np.ndarray]:
    """One selection, parted into the default species. Other molecules go by their residue's name."""
    kinds = _kinds_in(solution, solution.water_atoms) | other_matter(lipids).proteins
    groups = {name: np.intersect1d(each, atoms) for name, each in kinds.items()}
    rest = np.setdiff1d(atoms, np.concatenate([atoms[:0], *groups.values()]))
    resnames = np.array(AtomTable(lipids.universe).resnames(rest), str)
    for name in dict.fromkeys(resnames.tolist()):
        groups[name] = np.append(groups.get(name, rest[:0]), rest[resnames == name])
    return {name: each for name, each in groups.items() if len(each)}


def _join_others(firsts: np.ndarray, lipids: Lipids, atoms: np.ndarray) -> None:
    """Set ``firsts`` of these atoms to the first atom of their lipid, protein or else residue."""
    residues = PointMasses.of_residues(lipids.universe, atoms)
    starts, sizes = residues.bounds[:-1], np.diff(residues.bounds)
    firsts[residues.atoms] = np.repeat(residues.atoms[starts], sizes)
    firsts[lipids.atom_indices] = np.repeat(lipids.atom_indices[lipids.starts], lipids.sizes)
    for protein in other_matter(lipids).proteins.values():
        firsts[protein] = protein.min()


def _join_solution(firsts: np.ndarray, solution: Solution) -> None:
    """Likewise for each water, ion and solute."""
    tables = [
        *(each.atoms[:, None] for each in solution.ions.values()),
        *solution.solutes.values(),
    ]
    if solution.hydrogens.size:
        tables.append(np.column_stack([solution.waters, solution.hydrogens]))
    for molecules in tables:
        firsts[molecules] = molecules.min(axis=1, keepdims=True)


def _as_molecules(
    groups: dict[str, np.ndarray], firsts: np.ndarray, stated_masses: np.ndarray | None
) -> Permeants:
    """Atoms weigh the same unless the topology states their masses."""
    atoms = np.concatenate(list(groups.values()))
    species = np.repeat(np.arange(len(groups)), [len(each) for each in groups.values()])
    _, owners, sizes = np.unique(
        species * len(firsts) + firsts[atoms], return_inverse=True, return_counts=True
    )
    order = np.lexsort((atoms, owners, sizes[owners] > 1))
    atoms, species, owners = atoms[order], species[order], owners[order]
    starts = np.flatnonzero(np.diff(owners, prepend=-1))
    n_single = np.count_nonzero(sizes == 1)
    larger = _chained(atoms[n_single:], starts[n_single:] - n_single, stated_masses)
    return Permeants(list(groups), species[starts], firsts[atoms[starts]], atoms[:n_single], larger)


def _chained(
    atoms: np.ndarray, starts: np.ndarray, stated_masses: np.ndarray | None
) -> PointMasses:
    """Molecules in which each atom takes its periodic image from the one before."""
    bounds = np.append(starts, len(atoms))
    owners = np.repeat(np.arange(len(starts)), np.diff(bounds))
    masses = np.ones(len(atoms)) if stated_masses is None else stated_masses[atoms].astype(float)
    masses[~(np.bincount(owners, masses) > 0)[owners]] = 1.0
    parents = (np.arange(len(atoms)) - starts[owners] - 1).clip(min=0)
    weights = masses / np.bincount(owners, masses)[owners]
    return PointMasses(atoms.astype(np.int64), parents, weights, bounds, np.full(len(starts), ""))
