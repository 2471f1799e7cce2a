"""Small Universes, built from bead names or from a line notation for heavy atoms."""

import re
from dataclasses import dataclass
from functools import cache

import MDAnalysis as mda
import numpy as np
from scipy.optimize import minimize
from scipy.sparse.csgraph import shortest_path


@dataclass
class Molecule:
    resnames: list
    """One for each atom. A change of name starts a new residue."""
    names: list
    positions: np.ndarray
    bonds: list


def beads(resname, names, spacing=4.7):
    """A straight molecule. Several residues are separated by ``|`` in both strings."""
    parts = [part.split() for part in names.split("|")]
    resnames = [name for name, part in zip(resname.split("|"), parts, strict=True) for _ in part]
    positions = np.outer(np.arange(len(resnames)), [0, 0, -spacing])
    return Molecule(resnames, [name for part in parts for name in part], positions, [])


@cache
def atoms(resname, smiles):
    """SMILES with single bonds only, in which ``|`` starts the next residue.

    Atoms are named by element and place, from 0: ``O0 C1 C2``.
    """
    residues = iter(resname.split("|"))
    current, previous = next(residues), None
    resnames, names, bonds, branches, open_rings = [], [], [], [], {}
    for char in smiles:
        if char == "|":
            current = next(residues)
        elif char == "(":
            branches.append(previous)
        elif char == ")":
            previous = branches.pop()
        elif char in open_rings:
            bonds.append((open_rings.pop(char), previous))
        elif char.isdigit():
            open_rings[char] = previous
        else:
            if previous is not None:
                bonds.append((previous, len(names)))
            previous = len(names)
            names.append(f"{char}{previous}")
            resnames.append(current)
    return Molecule(resnames, names, _embed(len(names), bonds), bonds)


def peptide(resnames):
    """A straight backbone without a terminal oxygen."""
    labels = [f"{name}#{place}" for place, name in enumerate(resnames.split()) for _ in range(4)]
    unit = np.array([[0, 0, 0], [0.6, 0, 1.3], [0, 0, 2.6], [-1.2, 0, 2.6]])
    positions = np.concatenate([unit + np.array([0, 0, 3.9 * n]) for n in range(len(labels) // 4)])
    return Molecule(labels, ["N", "CA", "C", "O"] * (len(labels) // 4), positions, [])


def universe(molecules, *, bonds=False, pitch=60.0):
    """Molecules in a row along x, ``pitch`` apart."""
    labels = [(n, name) for n, molecule in enumerate(molecules) for name in molecule.resnames]
    is_first = np.array([True] + [a != b for a, b in zip(labels[1:], labels, strict=False)])
    result = mda.Universe.empty(
        len(labels), is_first.sum(), atom_resindex=np.cumsum(is_first) - 1, trajectory=True
    )
    result.add_TopologyAttr("names", [name for molecule in molecules for name in molecule.names])
    resnames = [re.sub("#.*", "", labels[atom][1]) for atom in np.flatnonzero(is_first)]
    result.add_TopologyAttr("resnames", resnames)
    result.add_TopologyAttr("resids", np.arange(is_first.sum()) + 1)
    result.atoms.positions = np.concatenate(
        [molecule.positions + np.array([pitch * n, 0, 0]) for n, molecule in enumerate(molecules)]
    )
    if bonds:
        starts = np.cumsum([0] + [len(molecule.names) for molecule in molecules]).tolist()
        pairs = [
            (start + a, start + b)
            for start, molecule in zip(starts, molecules, strict=False)
            for a, b in molecule.bonds
        ]
        result.add_TopologyAttr("bonds", pairs)
    return result


def _embed(n_atoms, bonds):
    """Positions with bonds of 1.5 Å and all other pairs over 2.2 Å apart."""
    bonded = np.zeros((n_atoms, n_atoms), bool)
    for a, b in bonds:
        bonded[a, b] = bonded[b, a] = True
    floor = np.minimum(1.2 * shortest_path(bonded, unweighted=True), 2.6)

    def strain(flat):
        points = flat.reshape(-1, 3)
        vectors = points[:, None] - points
        lengths = np.linalg.norm(vectors, axis=2) + np.eye(n_atoms)
        excess = np.where(bonded, lengths - 1.5, np.minimum(lengths - floor, 0))
        return (excess**2).sum(), 4 * ((excess / lengths)[..., None] * vectors).sum(axis=1).ravel()

    start = np.random.default_rng(1).normal(scale=6, size=3 * n_atoms)
    return minimize(strain, start, jac=True, method="L-BFGS-B").x.reshape(-1, 3)


def bead_bilayer(templates, *, side=8, bonds=False, seed=0):
    """A bilayer of flexible molecules in a periodic box, which take turns on a square lattice.

    A template is a residue name and a line like ``NC3 PO4 GL1 (C1A C2A) ~GL2 C1B C2B``. Each bead
    hangs below the one before, brackets hold a branch, and ``~`` marks a short, level bond.
    """
    random = np.random.default_rng(seed)
    molecules = []
    for place in range(2 * side**2):
        molecule = _hanging(*templates[place % len(templates)], random)
        leaflet, cell = divmod(place, side**2)
        molecule.positions += [8.0 * (cell // side), 8.0 * (cell % side), 24]
        molecule.positions *= [1, 1, 1 - 2 * leaflet]
        molecule.positions += [0, 0, 50]
        molecules.append(molecule)
    result = universe(molecules, bonds=bonds, pitch=0.0)
    result.dimensions = [8.0 * side, 8.0 * side, 100, 90, 90, 90]
    return result


def rename(system, seed=0):
    """Give all residues and atoms meaningless names."""
    random = np.random.default_rng(seed)
    for group, attribute in ((system.atoms, "names"), (system.residues, "resnames")):
        old, codes = np.unique(getattr(group, attribute).astype(str), return_inverse=True)
        new = np.array([f"Z{number}" for number in random.permutation(len(old))], object)
        setattr(group, attribute, new[codes])
    return system


def _hanging(resname, line, random):
    names, positions, bonds, branches, previous = [], [], [], [], None
    for word in re.findall(r"[()]|[^\s()]+", line):
        if word == "(":
            branches.append(previous)
        elif word == ")":
            previous = branches.pop()
        else:
            is_level = word.startswith("~")
            if previous is None:
                positions.append(random.normal(size=3))
            else:
                positions.append(_free_place(positions, previous, is_level, random))
                bonds.append((previous, len(names)))
            previous = len(names)
            names.append(word.lstrip("~"))
    return Molecule([resname] * len(names), names, np.array(positions), bonds)


def _free_place(positions, parent, is_level, random):
    """The first of some random places that overlaps no earlier bead, or else the roomiest."""
    steps = random.normal(scale=0.6, size=(30, 3))
    steps[:, 2] = 0.0 if is_level else -1.0
    steps *= (3.6 if is_level else 4.7) / np.linalg.norm(steps, axis=1, keepdims=True)
    places = positions[parent] + steps
    room = np.linalg.norm(places[:, None] - np.array(positions), axis=2)
    room[:, parent] = np.inf
    return places[np.minimum(room.min(axis=1), 4.5).argmax()]
