"""Which atoms count for and against the voxels of a morphology's image."""

import warnings

import numpy as np
from MDAnalysis import AtomGroup, Universe

from mdakit_membrane.errors import MembraneError, MembraneWarning, warn
from mdakit_membrane.system.inclusions.proteins import ProteinChoice, protein_groups
from mdakit_membrane.system.lipids.lipids import Lipids
from mdakit_membrane.system.lipids.selection import fixed_atoms, indices_of
from mdakit_membrane.system.recognition.find_lipids import find_lipids
from mdakit_membrane.system.trajectory.units import check_unit

_NONE = np.empty(0, np.int64)
_DRIEST = 0.1
"""Atoms of solvent for each heavy atom of the lipids, below which it forms no layer."""


def imaged_atoms(
    source: Universe | AtomGroup,
    select: str | None,
    negative: str | AtomGroup | None,
    protein: ProteinChoice,
) -> tuple[Lipids, AtomGroup, np.ndarray, np.ndarray]:
    """All lipids, the imaged atoms, and the indices of the negative atoms and of protein not imaged."""
    atoms = fixed_atoms(source, select)
    universe, is_default = atoms.universe, select is None and isinstance(source, Universe)
    with warnings.catch_warnings():
        if not is_default:  # what is left out of the lipids is then of no consequence
            warnings.simplefilter("ignore", MembraneWarning)
        lipids = find_lipids(universe)
    if is_default or len(lipids):
        check_unit(universe, lipids)
    tails = _tail_atoms(lipids)
    if is_default:
        atoms = universe.atoms[tails]
        if not len(atoms):
            raise MembraneError("No lipid tails were found: select the atoms to image.")
    elif np.isin(atoms.ix, lipids.atom_indices).all() and not np.isin(atoms.ix, tails).any():
        warn(
            "The selection holds no tail atoms, so the values and names describe the layers of heads "
            "and not the aggregate: leave it out to image the tails."
        )
    against = _NONE if negative is None else indices_of(universe, negative, "negative")
    if np.isin(against, atoms.ix).any():
        raise MembraneError(
            "negative must be other atoms than the imaged ones: select the solvent."
        )
    is_all = len(atoms.unique) == len(universe.atoms) and isinstance(protein, str)
    groups = {} if is_all and protein == "auto" else protein_groups(universe, protein, lipids)
    fillers = np.unique(np.concatenate([_NONE, *groups.values()]))
    return lipids, atoms, against, fillers[~np.isin(fillers, atoms.ix)]


def polar_atoms(lipids: Lipids, imaged: AtomGroup, protein: np.ndarray) -> np.ndarray:
    """The heads' heavy atoms, and all that is neither lipid nor protein.

    There are none unless the imaged atoms are the tails: other selections are taken as they are.
    """
    if not np.array_equal(np.unique(imaged.ix), _tail_atoms(lipids)):
        return _NONE
    is_polar = np.ones(len(imaged.universe.atoms), bool)
    is_polar[lipids.atom_indices] = False
    is_polar[lipids.atoms_where(lambda kind: kind.heavy)] = True
    is_polar[imaged.ix] = is_polar[protein] = False
    return np.flatnonzero(is_polar)


def is_dry(lipids: Lipids, polar: np.ndarray) -> bool:
    """Whether there are ``polar`` atoms, and hardly any of them are of solvent."""
    n_solvent = np.count_nonzero(~np.isin(polar, lipids.atom_indices))
    n_heavy = len(lipids.atoms_where(lambda kind: kind.heavy))
    return len(polar) > 0 and bool(n_solvent < _DRIEST * n_heavy)


def _tail_atoms(lipids: Lipids) -> np.ndarray:
    return np.sort(lipids.atoms_where(lambda kind: kind.tails))
