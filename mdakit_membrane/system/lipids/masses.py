"""Masses that can be trusted. Those that MDAnalysis guesses from bead names cannot."""

import numpy as np
from MDAnalysis.guesser.tables import masses as ELEMENT_MASSES

from mdakit_membrane.system.recognition.atom_table import AtomTable
from mdakit_membrane.system.recognition.atomistic.lipids import element_of

from .chemistry import chemistry_of
from .lipids import Lipids
from .species import Species

_BEAD_MASS = 72.0


def heavy_masses(lipids: Lipids, kind: Species) -> np.ndarray:
    """The masses of ``kind.heavy``: as the topology states them, else by element, or equal for beads."""
    stated = AtomTable(lipids.universe).stated("masses")
    if stated is not None:
        first = np.flatnonzero(lipids.species_index == lipids.species.index(kind))[:1]
        masses = stated[lipids.atoms_at(first, kind.heavy)[0]].astype(float)
        if (masses >= 0).all() and masses.sum() > 0:
            return masses
    if kind.coarse_grained:
        return np.full(len(kind.heavy), _BEAD_MASS)
    elements = (element_of(kind.atom_names[atom]).upper() for atom in kind.heavy)
    return np.array([ELEMENT_MASSES.get(element, ELEMENT_MASSES["C"]) for element in elements])


def atom_masses(lipids: Lipids) -> np.ndarray:
    """(species, atoms): as the topology states them, or else by element, or equal for beads.

    A united atom weighs as much as it does with its hydrogens. Shorter rows end in ones.
    """
    stated = AtomTable(lipids.universe).stated("masses")
    are_beads = lipids.per_lipid("coarse_grained").any()
    masses = np.ones((len(lipids.species), lipids.sizes.max()))
    for kind, rows in lipids.by_species():
        own = masses[lipids.species_index[rows[0]], : len(kind.atom_names)]
        if stated is not None:
            own[:] = stated[lipids.atoms_at(rows[:1], list(range(len(own))))[0]]
        elif not are_beads:
            chemistry = chemistry_of(lipids, kind)
            own[:] = [ELEMENT_MASSES.get(each.upper(), 0) for each in chemistry.elements]
            own += ELEMENT_MASSES["H"] * np.array(chemistry.missing_hydrogens)
    return np.nan_to_num(masses, nan=1.0)
