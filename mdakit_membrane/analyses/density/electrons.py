"""The electrons and the mass of every atom."""

from collections.abc import Mapping
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from MDAnalysis.core.selection import ProteinSelection
from MDAnalysis.guesser.tables import SYMB2Z, Z2SYMB

from mdakit_membrane.errors import MembraneError, nearest_hint
from mdakit_membrane.system.inclusions.elements import (
    DEUTERIUM_MASS,
    LONGEST_TO_HYDROGEN,
    atomic_numbers,
    mass_of,
    nearest_in_residue,
)
from mdakit_membrane.system.lipids.chemistry import Chemistry, chemistry_of
from mdakit_membrane.system.lipids.lipids import Lipids
from mdakit_membrane.system.recognition.atom_table import AtomTable

from .amino_acids import usual_hydrogens

_HYDROGEN_MASS = 1.008


class AtomWeights(NamedTuple):
    """What each atom adds to the electron, mass and number density: (N,) each, NaN if unknown."""

    electrons: np.ndarray
    masses: np.ndarray
    counts: np.ndarray
    """1, or 0 for a virtual site among atoms."""
    are_beads: bool
    lacking_hydrogens: list[str]
    """The residues that seem to lack hydrogens whose number could not be told."""


def lipid_chemistries(lipids: Lipids) -> list[Chemistry]:
    """The chemistry of each species, in which deuterium is hydrogen whatever its name."""
    table, found = AtomTable(lipids.universe), []
    for kind, rows in lipids.by_species():
        chemistry = chemistry_of(lipids, kind)
        sites = [atom for atom, element in enumerate(chemistry.elements) if not element]
        if sites and not kind.coarse_grained:
            atoms = lipids.atoms_at(rows[:1], list(range(len(kind.atom_names))))[0]
            elements, hydrogens = list(chemistry.elements), list(chemistry.hydrogens)
            missing, heavy = list(chemistry.missing_hydrogens), list(kind.heavy)
            for atom in np.array(sites)[atomic_numbers(table, atoms[sites]) == 1].tolist():
                owner = heavy[table.distances(atoms[atom], atoms[heavy]).argmin()]
                elements[atom], missing[owner] = "H", 0
                hydrogens[owner] += (atom,)
            chemistry = replace(
                chemistry,
                elements=tuple(elements),
                hydrogens=tuple(hydrogens),
                missing_hydrogens=tuple(missing),
            )
        found.append(chemistry)
    return found


def atom_weights(
    lipids: Lipids, chemistries: list[Chemistry], water: np.ndarray, given: Mapping[str, float]
) -> AtomWeights:
    """The weights of all atoms. Hydrogens that the file lacks count with their heavy atom.

    ``water`` are atom indices. ``given`` are electrons by ``"NAME"`` or ``"RESNAME NAME"``, which
    go before all others.
    """
    table = AtomTable(lipids.universe)
    stated, n_atoms = table.stated("masses"), len(table.resindices)
    are_beads = any(kind.coarse_grained for kind, _ in lipids.by_species())
    firsts, kinds = _atom_kinds(table)
    by_name = _by_name(table, firsts, given)[kinds] if given else np.full(n_atoms, np.nan)
    if are_beads:
        masses = np.full(n_atoms, np.nan) if stated is None else stated.astype(float)
        return AtomWeights(by_name, masses, np.ones(n_atoms), True, [])
    numbers, missing = atomic_numbers(table, firsts)[kinds], np.zeros(n_atoms)
    if stated is not None:
        extra = (stated[numbers == 6] - mass_of("C")) / _HYDROGEN_MASS
        missing[numbers == 6] = np.rint(extra).clip(0, 4)
    missing = np.where(missing > 0, missing, _missing_in_protein(table, firsts, numbers)[kinds])
    missing[water] = _missing_in_water(table.resindices[water], numbers[water])
    for (kind, rows), chemistry in zip(lipids.by_species(), chemistries, strict=True):
        atoms = lipids.atoms_at(rows, list(range(len(kind.atom_names))))
        numbers[atoms], missing[atoms] = _of_lipid(chemistry, numbers[atoms[0]])
    others = firsts[~np.isin(firsts, lipids.atom_indices) & np.isnan(by_name[firsts])]
    are_lipids_united = bool(missing[lipids.atom_indices].any())
    return AtomWeights(
        np.where(np.isnan(by_name), numbers + missing, by_name),
        _masses(table, numbers, missing, firsts, kinds),
        (numbers != 0).astype(float),
        False,
        _with_bare_carbons(table, others, numbers, missing, are_lipids_united),
    )


def _of_lipid(chemistry: Chemistry, numbers: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """A species' atomic numbers and missing hydrogens, given the numbers of its atoms one by one.

    Those tell a chlorine from a carbon, which the chemistry does not.
    """
    usual = np.array([SYMB2Z.get(each, 0) for each in chemistry.elements])
    is_other = (usual > 1) & (numbers > 1) & (numbers != usual) & chemistry.is_complete
    return np.where(is_other, numbers, usual), np.where(is_other, 0, chemistry.missing_hydrogens)


def _missing_in_water(residues: np.ndarray, numbers: np.ndarray) -> np.ndarray:
    """The hydrogens that each of the water's atoms stands for. A residue may hold many molecules."""
    is_oxygen = numbers == 8
    n_oxygens = np.bincount(residues, is_oxygen)[residues]
    n_hydrogens = np.bincount(residues, numbers == 1)[residues]
    return is_oxygen * (2 - n_hydrogens / n_oxygens.clip(1)).clip(0)


def _missing_in_protein(table: AtomTable, atoms: np.ndarray, numbers: np.ndarray) -> np.ndarray:
    """The hydrogens that each of these atoms stands for, if it is in an amino acid.

    A polar atom may truly have none, so it gets its usual ones only if its residue has none at all.
    """
    names = zip(atoms[:, None], table.names(atoms), strict=True)
    usual = np.array([usual_hydrogens(table.resnames(atom)[0], name) for atom, name in names])
    n_in_residue = np.bincount(table.resindices, numbers == 1)[table.resindices[atoms]]
    rows = np.flatnonzero((usual > 0) & ((numbers[atoms] == 6) | (n_in_residue == 0)))
    missing = np.zeros(len(atoms))
    missing[rows] = usual[rows] * ~_has_hydrogen(table, atoms[rows], numbers)
    return missing


def _has_hydrogen(table: AtomTable, atoms: np.ndarray, numbers: np.ndarray) -> np.ndarray:
    return nearest_in_residue(table, atoms, numbers == 1) < LONGEST_TO_HYDROGEN


def _with_bare_carbons(
    table: AtomTable,
    atoms: np.ndarray,
    numbers: np.ndarray,
    missing: np.ndarray,
    are_lipids_united: bool,
) -> list[str]:
    """The names of the residues in which no carbon of these atoms has a hydrogen.

    Carbon may be truly bare, as in a nanotube: beside all-atom lipids, only amino acids are doubted.
    """
    carbons = atoms[numbers[atoms] == 6]
    resnames = np.array([table.resnames(atom)[0].strip() for atom in carbons[:, None]], str)
    has_any = _has_hydrogen(table, carbons, numbers) | (missing[carbons] > 0)
    bare = np.setdiff1d(resnames, resnames[has_any]).tolist()
    return [name for name in bare if are_lipids_united or name in ProteinSelection.prot_res]


def _masses(
    table: AtomTable,
    numbers: np.ndarray,
    missing: np.ndarray,
    firsts: np.ndarray,
    kinds: np.ndarray,
) -> np.ndarray:
    """The stated masses, or else the elements', with those of the hydrogens that are missing."""
    bare = np.where(numbers == 0, 0.0, np.nan)
    for number in np.unique(numbers[numbers > 0]):
        bare[numbers == number] = mass_of(Z2SYMB[int(number)])
    united = bare + _HYDROGEN_MASS * missing
    if (stated := table.stated("masses")) is not None:
        return np.where((missing > 0) & (stated < bare + _HYDROGEN_MASS / 2), united, stated)
    is_named_d = np.array([name.lstrip(" 0123456789")[:1] == "D" for name in table.names(firsts)])
    return np.where(is_named_d[kinds] & (numbers == 1), DEUTERIUM_MASS, united)


def names_without(lipids: Lipids, values: np.ndarray) -> list[str]:
    """The names of the atoms whose value is NaN."""
    table, atoms = AtomTable(lipids.universe), np.flatnonzero(np.isnan(values))
    return sorted(table.names(atoms[np.unique(table.name_codes[atoms], return_index=True)[1]]))


def _atom_kinds(table: AtomTable) -> tuple[np.ndarray, np.ndarray]:
    """One atom for each residue name, atom name and stated mass, and each atom's index into those."""
    resnames = table.resname_codes[table.resindices].astype(np.int64)
    codes = resnames * (table.name_codes.max() + 1) + table.name_codes
    if (masses := table.stated("masses")) is not None:
        hundredths = np.rint(100 * np.nan_to_num(masses).clip(0, 1e4)).astype(np.int64)
        codes = codes * (hundredths.max() + 1) + hundredths
    _, firsts, kinds = np.unique(codes, True, True)
    return firsts, kinds


def _by_name(table: AtomTable, atoms: np.ndarray, given: Mapping[str, float]) -> np.ndarray:
    """The electrons that the user gave for each of these atoms, or NaN."""
    names = table.names(atoms)
    resnames = [table.resnames(atom)[0] for atom in atoms[:, None]]
    in_full = [f"{resname} {name}" for resname, name in zip(resnames, names, strict=True)]
    if not given.keys() & {*names, *in_full}:
        wrong = next(iter(given))
        raise MembraneError(
            f"No atom has any of the names in electrons, such as {wrong!r}: use those of the "
            f"topology, as in {names[0]!r} or {in_full[0]!r}." + nearest_hint(wrong, names)
        )
    pairs = zip(in_full, names, strict=True)
    return np.array([given.get(full, given.get(name, np.nan)) for full, name in pairs], float)
