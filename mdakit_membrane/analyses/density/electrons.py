"""The electrons and the mass of every atom."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
from MDAnalysis.guesser.tables import SYMB2Z, Z2SYMB
from MDAnalysis.guesser.tables import masses as ELEMENT_MASSES

from mdakit_membrane.errors import MembraneError, nearest_hint
from mdakit_membrane.system.lipids.chemistry import Chemistry
from mdakit_membrane.system.lipids.lipids import Lipids
from mdakit_membrane.system.recognition.atom_table import AtomTable
from mdakit_membrane.system.recognition.atomistic.lipids import element_of

_HYDROGEN_MASS = 1.008
_ION_NAMES = {"SOD": "Na", "POT": "K", "CLA": "Cl", "CAL": "Ca", "LIT": "Li", "CES": "Cs"}
_ION_NAMES |= {"RUB": "Rb", "BAR": "Ba"}
_VIRTUAL_NAMES = ("M", "LP", "EP", "D")
"""How the names of virtual sites, lone pairs and Drude particles start."""


class AtomWeights(NamedTuple):
    """What each atom adds to the electron, mass and number density: (N,) each, NaN if unknown."""

    electrons: np.ndarray
    masses: np.ndarray
    counts: np.ndarray
    """1, or 0 for a virtual site among atoms."""
    are_beads: bool
    lacks_hydrogens: bool
    """Whether molecules other than the lipids seem to have united atoms that could not be told."""


def atom_weights(
    lipids: Lipids, chemistries: list[Chemistry], given: Mapping[str, float]
) -> AtomWeights:
    """The weights of all atoms. A united atom counts with its hydrogens.

    ``given`` are electrons by ``"NAME"`` or ``"RESNAME NAME"``. They go before all others.
    """
    table = AtomTable(lipids.universe)
    stated, n_atoms = table.stated("masses"), len(table.resindices)
    are_beads = any(kind.coarse_grained for kind, _ in lipids.by_species())
    firsts, kinds = _atom_kinds(table)
    electrons, masses, lacks_hydrogens = np.full(n_atoms, np.nan), np.full(n_atoms, np.nan), False
    if not are_beads:
        numbers = _atomic_numbers(table, firsts)[kinds]
        missing, is_other = np.zeros(n_atoms), np.ones(n_atoms, bool)
        for (kind, rows), chemistry in zip(lipids.by_species(), chemistries, strict=True):
            atoms = lipids.atoms_at(rows, list(range(len(kind.atom_names))))
            numbers[atoms] = [SYMB2Z.get(each, 0) for each in chemistry.elements]
            missing[atoms], is_other[atoms] = chemistry.missing_hydrogens, False
        is_united = is_other & (numbers == 6) & missing.any()
        if stated is not None:
            extra = (stated[is_united] - ELEMENT_MASSES["C"]) / _HYDROGEN_MASS
            missing[is_united] = np.rint(extra).clip(0, 4)
        lacks_hydrogens = stated is None and bool(is_united.any())
        electrons, masses = numbers + missing, _masses_of(numbers) + _HYDROGEN_MASS * missing
    counts = (electrons != 0).astype(float)
    if given:
        by_name = _by_name(table, firsts, given)[kinds]
        electrons = np.where(np.isnan(by_name), electrons, by_name)
    masses = masses if stated is None else stated.astype(float)
    return AtomWeights(electrons, masses, counts, are_beads, lacks_hydrogens)


def names_without(lipids: Lipids, values: np.ndarray) -> list[str]:
    """The names of the atoms whose value is NaN."""
    table, atoms = AtomTable(lipids.universe), np.flatnonzero(np.isnan(values))
    return sorted(table.names(atoms[np.unique(table.name_codes[atoms], return_index=True)[1]]))


def _atom_kinds(table: AtomTable) -> tuple[np.ndarray, np.ndarray]:
    """One atom for each pair of residue name and atom name, and each atom's index into those."""
    resnames = table.resname_codes[table.resindices].astype(np.int64)
    codes = resnames * (table.name_codes.max() + 1) + table.name_codes
    _, firsts, kinds = np.unique(codes, True, True)
    return firsts, kinds


def _atomic_numbers(table: AtomTable, atoms: np.ndarray) -> np.ndarray:
    sizes = np.bincount(table.resindices)[table.resindices[atoms]]
    masses, elements = table.stated("masses"), table.stated("elements")
    return np.array(
        [
            _atomic_number(
                name.strip().upper(),
                size == 1,
                np.nan if masses is None else masses[atom],
                "" if elements is None else elements[atom].capitalize(),
            )
            for atom, name, size in zip(atoms, table.names(atoms), sizes, strict=True)
        ],
        float,
    )


def _atomic_number(name: str, is_alone: bool, mass: float, element: str) -> float:
    """One atom's atomic number: 0 for a virtual site, and NaN if it is not known.

    Mass alone does not tell it: a hydrogen may be a massless site, and a united CH₂ is as heavy as
    a nitrogen.
    """
    letters, first = "".join(filter(str.isalpha, name)), element_of(name)
    two = _ION_NAMES.get(letters, letters[:2].capitalize())
    if two in SYMB2Z and mass > 5 and abs(_mass_of(two) - mass) < 0.1:
        return SYMB2Z[two]
    if is_alone:
        symbol = _ION_NAMES.get(letters, letters.capitalize())
        known = [each for each in (symbol, element, two) if each in SYMB2Z]
        if known:
            return SYMB2Z[known[0]]
    if first == "H":
        return 1
    if mass < 0.9 or letters == "OM":
        return 0
    if element in SYMB2Z and element.upper() == letters[: len(element)]:
        return SYMB2Z[element]
    if letters.startswith(_VIRTUAL_NAMES) and letters not in ("MG", "MN"):
        return 0
    if np.isnan(mass) and (letters in ("CL", "BR", "FE", "MG", "MN", "SI") or two == "Zn"):
        return SYMB2Z[two]
    return SYMB2Z[first] if first in ("C", "N", "O", "P", "S", "F", "I") else np.nan


def _mass_of(symbol: str) -> float:
    return ELEMENT_MASSES.get(symbol, ELEMENT_MASSES.get(symbol.upper(), np.nan))


def _masses_of(numbers: np.ndarray) -> np.ndarray:
    masses = np.where(numbers == 0, 0.0, np.nan)
    for number in np.unique(numbers[numbers > 0]):
        masses[numbers == number] = _mass_of(Z2SYMB[int(number)])
    return masses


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
