"""Tell each atom's element from its stated mass and element, its neighbors and its name."""

import re
from typing import NamedTuple

import numpy as np
from MDAnalysis.guesser.tables import SYMB2Z
from MDAnalysis.guesser.tables import masses as ELEMENT_MASSES

from mdakit_membrane.system.arrays import ranges
from mdakit_membrane.system.recognition.atom_table import AtomTable

ION = re.compile(r"IONS?|(LI|NA|K|RB|CS|MG|CA|ZN|CL|BR)W?[-+\d]*|SOD|POT|CLA|CAL|LIT|CES")
"""The residue names of ions."""
LONGEST_TO_HYDROGEN = 1.45
"""In Å."""
DEUTERIUM_MASS = 2.014
_SHORTEST_BOND, _LONGEST_LIGHT_BOND, _LONGEST_BOND = 0.8, 1.65, 2.0
"""In Å. Only a virtual site is nearer than the first, and no metal or chlorine than the second."""
_ION_NAMES = {"SOD": "Na", "POT": "K", "CLA": "Cl", "CAL": "Ca", "LIT": "Li", "CES": "Cs"}
_ION_NAMES |= {"RUB": "Rb", "BAR": "Ba"}
_VIRTUAL_NAME = re.compile(r"\d*(M|LP|EP|D|OM$)")
"""How the names of virtual sites, lone pairs and Drude particles start."""
_ORGANIC = ("H", "C", "N", "O", "P", "S", "F", "I")
_SPELLED_OUT = ("Cl", "Br", "Fe", "Mg", "Mn", "Zn", "Cu", "Se")
"""Elements that occur within molecules, under names that start with both of their letters."""
_DRUDE_MASS = 0.4
"""What a Drude particle takes from its atom."""
_HEAVIEST_HYDROGEN = 4.5
_NEIGHBORS_IN_FILE = 200


class _Atom(NamedTuple):
    name: str
    resname: str
    mass: float
    """NaN unless it is stated."""
    element: str
    """Empty unless it is stated."""
    nearest: float
    """The distance to the nearest real atom of its residue. It is long for an ion, also beside its
    Drude particle and where many ions share a residue number."""

    @property
    def letters(self) -> str:
        return "".join(filter(str.isalpha, self.name))

    @property
    def spelled(self) -> str:
        """The element that the start of its name spells, if that is read as an ion's name is."""
        symbol = _ION_NAMES.get(self.letters, self.letters[:2].capitalize())
        return symbol if symbol in SYMB2Z else ""


def atomic_numbers(table: AtomTable, atoms: np.ndarray) -> np.ndarray:
    """The atomic number of each of a few atoms: 0 for a virtual site, and NaN if it is not known."""
    masses, elements = table.stated("masses"), table.stated("elements")
    is_repartitioned = masses is not None and bool(
        np.any((masses > 1.1) & (masses < _HEAVIEST_HYDROGEN))
    )
    lengths, numbers = nearest_in_residue(table, atoms, ~_has_virtual_name(table)), []
    for atom, name, nearest in zip(atoms, table.names(atoms), lengths, strict=True):
        known = _Atom(
            name.strip().upper(),
            table.resnames(np.array([atom]))[0].strip().upper(),
            np.nan if masses is None else masses[atom],
            "" if elements is None else elements[atom].strip().capitalize(),
            nearest,
        )
        numbers.append(_atomic_number(known, is_repartitioned))
    return np.array(numbers, float)


def nearest_in_residue(table: AtomTable, atoms: np.ndarray, counts: np.ndarray) -> np.ndarray:
    """The distance in Å from each atom to the nearest other of its residue that ``counts`` (N,)."""
    reach = np.minimum(np.bincount(table.resindices)[table.resindices[atoms]], _NEIGHBORS_IN_FILE)
    starts, ends = (atoms - reach).clip(0), (atoms + reach).clip(max=len(table.resindices))
    rows, others = np.repeat(np.arange(len(atoms)), ends - starts), ranges(starts, ends - starts)
    is_fellow = (table.resindices[others] == table.resindices[atoms[rows]]) & counts[others]
    is_fellow &= others != atoms[rows]
    rows, others = rows[is_fellow], others[is_fellow]
    nearest = np.full(len(atoms), np.inf)
    np.minimum.at(nearest, rows, table.distances(atoms[rows], others))
    return nearest


def mass_of(symbol: str) -> float:
    return ELEMENT_MASSES.get(symbol, ELEMENT_MASSES.get(symbol.upper(), np.nan))


def _has_virtual_name(table: AtomTable) -> np.ndarray:
    examples = np.zeros(table.name_codes.max() + 1, int)
    examples[table.name_codes] = np.arange(len(table.name_codes))
    by_code = [bool(_VIRTUAL_NAME.match(name.strip().upper())) for name in table.names(examples)]
    return np.array(by_code)[table.name_codes]


def _atomic_number(atom: _Atom, is_repartitioned: bool) -> float:
    first, has_virtual_name = atom.letters[:1], bool(_VIRTUAL_NAME.match(atom.name))
    if has_virtual_name and atom.nearest < _SHORTEST_BOND:
        return 0
    stated = _element_by_mass(atom, is_repartitioned) or _credible_element(atom)
    if atom.nearest > _LONGEST_BOND and atom.spelled:
        # Programs that know no ion of this name write the element or mass of its first letter.
        is_guess = stated == first and bool(ION.fullmatch(atom.resname))
        if is_guess or not stated:
            return SYMB2Z[atom.spelled]
    if stated:
        return SYMB2Z[stated]
    if first == "D" and atom.nearest < LONGEST_TO_HYDROGEN and not ION.fullmatch(atom.resname):
        return 1  # deuterium: a Drude particle is much nearer to its atom
    if atom.letters == "SI" or (
        atom.spelled in _SPELLED_OUT and atom.nearest > _LONGEST_LIGHT_BOND
    ):
        return SYMB2Z[atom.spelled]
    if first in _ORGANIC and atom.nearest > _SHORTEST_BOND:
        return SYMB2Z[first]  # also without a mass: hydrogens and rings may be built as sites
    if has_virtual_name or atom.mass < 0.9:
        return 0
    return SYMB2Z[first] if first in _ORGANIC else np.nan


def _element_by_mass(atom: _Atom, is_repartitioned: bool) -> str:
    """The element that a stated mass shows beyond doubt, if any.

    A united CH₂ is within 0.02 u of nitrogen. Once mass has been moved to the hydrogens, a light
    atom may weigh just what another element does.
    """
    if not atom.mass > 0.9:
        return ""
    for symbol in (atom.element, atom.spelled):
        if len(symbol) == 2 and -_DRUDE_MASS - 0.1 < atom.mass - mass_of(symbol) < 0.1:
            return symbol if symbol in SYMB2Z and symbol != "He" else ""
    is_light, has_element_name = atom.mass < 20, atom.letters[:1] in _ORGANIC
    if is_light and is_repartitioned and has_element_name:
        return ""
    if atom.mass < _HEAVIEST_HYDROGEN:
        return "" if _VIRTUAL_NAME.match(atom.name) and atom.letters[:1] != "D" else "H"
    tolerance = 0.005 if is_light else 0.05
    return next((each for each in SYMB2Z if abs(mass_of(each) - atom.mass) < tolerance), "")


def _credible_element(atom: _Atom) -> str:
    """The stated element, unless it is a name misread: CA or HG with a bond that no metal has."""
    if atom.element == "D":
        return "H"
    is_misread = (
        len(atom.element) == 2
        and atom.element != "Si"
        and atom.letters[:1] in _ORGANIC
        and atom.nearest < _LONGEST_LIGHT_BOND
    )
    return atom.element if atom.element in SYMB2Z and not is_misread else ""
