"""The components of a system: each atom is in exactly one."""

from typing import NamedTuple

import numpy as np

from mdakit_membrane.system.inclusions.classify import Nature, other_matter
from mdakit_membrane.system.inclusions.elements import ION
from mdakit_membrane.system.lipids.chemistry import GLYCEROL, HEAD, Chemistry
from mdakit_membrane.system.lipids.lipids import Lipids
from mdakit_membrane.system.lipids.species import Species
from mdakit_membrane.system.recognition.atom_table import AtomTable

LIPID_PARTS = ("heads", "glycerol", "chains", "methyls")


class Component(NamedTuple):
    name: str
    nature: Nature | None
    """None for lipids. Ions are solutes."""
    atoms: np.ndarray


def components(
    lipids: Lipids, reported: np.ndarray, chemistries: list[Chemistry]
) -> list[Component]:
    """The components that have atoms. Several may share a name.

    The ``reported`` lipids are split into `LIPID_PARTS`, and the others are pooled.
    """
    found, others = [], []
    for (kind, rows), chemistry in zip(lipids.by_species(), chemistries, strict=True):
        is_reported, parts = np.isin(rows, reported), _parts(kind, chemistry)
        atoms = lipids.atoms_at(rows, list(range(len(parts))))
        for part in LIPID_PARTS:
            chosen = atoms[is_reported][:, parts == part].ravel()
            found.append(Component(f"{kind.name} {part}", None, chosen))
        others.append(Component("other lipids", None, atoms[~is_reported].ravel()))
    return [each for each in _beside_lipids(lipids) + found + others if len(each.atoms)]


def hydrophobic_atoms(lipids: Lipids, chemistries: list[Chemistry]) -> np.ndarray:
    """Indices of the tails' atoms, with their hydrogens."""
    found = [np.empty(0, int)]
    for (kind, rows), chemistry in zip(lipids.by_species(), chemistries, strict=True):
        hydrogens = [each for atom in kind.tails for each in chemistry.hydrogens[atom]]
        found.append(lipids.atoms_at(rows, [*kind.tails, *hydrogens]).ravel())
    return np.concatenate(found)


def overlapping_rows(groups: list[np.ndarray], n_atoms: int) -> tuple[np.ndarray, np.ndarray]:
    """Split overlapping groups into disjoint classes, so that each atom is binned once.

    Gives each atom's class, and a (groups, classes) matrix of 0 and 1 that sums classes to groups.
    """
    rows, members = np.zeros(n_atoms, np.int32), np.zeros((len(groups), 1))
    for index, atoms in enumerate(groups):
        is_split = np.bincount(rows[atoms], minlength=members.shape[1]) > 0
        added = members[:, is_split]
        added[index] = 1
        rows[atoms] = (members.shape[1] + np.cumsum(is_split) - 1)[rows[atoms]]
        members = np.hstack([members, added])
    return rows, members


def _parts(kind: Species, chemistry: Chemistry) -> np.ndarray:
    """The one of `LIPID_PARTS` that each atom of a species is in."""
    names = {HEAD: "heads", GLYCEROL: "glycerol"}
    parts = np.array([names.get(part, "chains") for part in chemistry.parts], object)
    if kind.far_head is None and not kind.is_sterol:
        for *_, tip in kind.chains:
            parts[[tip, *chemistry.hydrogens[tip]]] = "methyls"
    return parts


def _beside_lipids(lipids: Lipids) -> list[Component]:
    """The components that are no lipids: water, ions, proteins and other molecules."""
    matter, table = other_matter(lipids), AtomTable(lipids.universe)
    found = [Component("protein", Nature.PROTEIN, atoms) for atoms in matter.proteins.values()]
    for each in matter.substances:
        if each.nature is not Nature.PROTEIN:
            found.append(Component(each.name, each.nature, each.copies.ravel()))
    is_left = np.ones(len(lipids.universe.atoms), bool)
    for atoms in (lipids.atom_indices, *(each.atoms for each in found)):
        is_left[atoms] = False
    left = np.flatnonzero(is_left)  # water, and ions that have their usual names
    _, firsts, kinds = np.unique(table.resname_codes[table.resindices[left]], True, True)
    resnames = [table.resnames(left[[first]])[0].strip().upper() for first in firsts]
    is_ion = np.array([ION.fullmatch(name) is not None for name in resnames], bool)[kinds]
    water = Component("water", Nature.SOLVENT, left[~is_ion])
    return [water, Component("ions", Nature.SOLUTE, left[is_ion]), *found]
