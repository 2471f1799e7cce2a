"""The charges of a system, by group."""

from typing import NamedTuple

import numpy as np

from mdakit_membrane.errors import MembraneError
from mdakit_membrane.system.inclusions.classify import other_matter
from mdakit_membrane.system.inclusions.solution import solution_around
from mdakit_membrane.system.lipids.lipids import Lipids
from mdakit_membrane.system.recognition.atom_table import AtomTable

Groups = dict[str, np.ndarray]
"""Atom indices by name."""


class Charges(NamedTuple):
    """The charged atoms of groups that may overlap. Group g is ``bounds[g]`` to ``bounds[g + 1]``."""

    atoms: np.ndarray
    values: np.ndarray
    """In e."""
    bounds: np.ndarray

    @classmethod
    def of(cls, groups: list[np.ndarray], charges: np.ndarray) -> "Charges":
        charged = [atoms[charges[atoms] != 0] for atoms in groups]
        atoms = np.concatenate(charged).astype(np.int64)
        return cls(atoms, charges[atoms], np.cumsum([0, *map(len, charged)]))


def stated_charges(lipids: Lipids) -> np.ndarray:
    """Each atom's charge in e, or a refusal if the files lack the charges or the water."""
    charges = AtomTable(lipids.universe).stated("charges")
    if charges is None or not np.any(charges) or not np.isfinite(charges).all():
        fault = "holds no charges" if charges is None else "has charges that are all zero or NaN"
        raise MembraneError(
            f"The topology {fault}, and the potential needs those of the force field, which "
            "cannot be guessed: give a .tpr, .psf or .prmtop."
        )
    if not len(solution_around(lipids).waters):
        raise MembraneError(
            "The files hold no water, whose dipoles make much of the potential: use a topology "
            "and a trajectory of the whole system."
        )
    return np.asarray(charges, float)


def default_groups(lipids: Lipids, reported: np.ndarray) -> Groups:
    """Each atom is in exactly one. ``reported`` are indices into ``lipids``, which are all."""
    solution, residues = solution_around(lipids), AtomTable(lipids.universe).resindices
    is_reported = np.repeat(np.isin(np.arange(len(lipids)), reported), lipids.sizes)
    none = np.empty(0, int)
    ions = np.concatenate([none, *(kind.atoms for kind in solution.ions.values())])
    groups = {
        "lipids": lipids.atom_indices[is_reported],
        "other lipids": lipids.atom_indices[~is_reported],
        "water": solution.water_atoms,
        "protein": np.concatenate([none, *other_matter(lipids).proteins.values()]),
        "ions": np.flatnonzero(np.isin(residues, residues[ions])),  # with any Drude particles
        "other": np.arange(len(residues)),
    }
    is_left = np.ones(len(residues), bool)
    for name, atoms in groups.items():
        groups[name] = atoms[is_left[atoms]]
        is_left[atoms] = False
    order = ("lipids", "other lipids", "water", "ions", "protein", "other")
    return {name: groups[name] for name in order if len(groups[name])}
