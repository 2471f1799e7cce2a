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
