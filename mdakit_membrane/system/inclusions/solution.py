"""What surrounds the membrane: its water, each kind of ion, and each kind of small solute."""

import re
from dataclasses import dataclass
from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np
from MDAnalysis.guesser.tables import Z2SYMB

from mdakit_membrane.system.lipids.lipids import Lipids
from mdakit_membrane.system.recognition.atom_table import UNNAMED, AtomTable
from mdakit_membrane.system.recognition.shared_numbers import split_residues

from .classify import Nature, other_matter
from .elements import ION, atomic_numbers
from .solvent import CLOSEST_IN_A_LIQUID

_MOLECULES_IN_A_BEAD = {"W": 4, "WF": 4, "WN": 4, "PW": 4, "BMW": 4, "SW": 3, "TW": 2, "WT4": 11}
_ION_ELEMENTS = {
    "Li": 1, "Na": 1, "K": 1, "Rb": 1, "Cs": 1, "Ag": 1, "Tl": 1, "F": -1, "Cl": -1, "Br": -1, "I": -1,
    "Mg": 2, "Ca": 2, "Sr": 2, "Ba": 2, "Mn": 2, "Fe": 2, "Co": 2, "Ni": 2, "Cu": 2, "Zn": 2, "Cd": 2,
    "Al": 3, "La": 3, "Gd": 3, "Eu": 3,
}  # fmt: skip
"""Each with its usual charge."""
_NAMED_IONS = {"SOD": "Na", "POT": "K", "CLA": "Cl", "CAL": "Ca", "LIT": "Li", "CES": "Cs"}
_ANY_ION = ("ION", "IONS", "")
_WATER_MASS = 18.015
_LEAST_CHARGE = 0.45
"""Of an ion, in e. Some force fields scale charges to three quarters."""


class Ions(NamedTuple):
    """One kind of ion of a single atom or bead."""

    atoms: np.ndarray
    element: str
    """Such as ``Na``, or empty if it is not known."""
    charge: float
    """As the topology states it, or else the element's usual one. NaN if neither tells."""


@dataclass(frozen=True)
class Solution:
    waters: np.ndarray
    """(W,): each water's oxygen, or its bead. Of a water of several beads, the first."""
    hydrogens: np.ndarray
    """(W, 2), or (W, 0) for beads and for water whose hydrogens were stripped."""
    water_atoms: np.ndarray
    """All of them, with virtual sites and Drude particles."""
    molecules_per_water: float
    """1 for atoms, 4 for Martini's regular bead, and NaN for a bead that is not known."""
    ions: dict[str, Ions]
    """By their residue's name, or by their atom's where all ions share one such as ``ION``."""
    solutes: dict[str, np.ndarray]
    """By name, shaped (molecules, atoms): all other small molecules, such as ions of several atoms."""

    @property
    def is_empty(self) -> bool:
        return not (len(self.waters) or self.ions or self.solutes)


_FOUND: WeakKeyDictionary[Lipids, Solution] = WeakKeyDictionary()


def solution_around(lipids: Lipids) -> Solution:
    """All that is no lipid, protein, inclusion or support. ``lipids`` are all of the system."""
    if lipids not in _FOUND:
        _FOUND[lipids] = _find_solution(lipids)
    return _FOUND[lipids]


def _find_solution(lipids: Lipids) -> Solution:
    table, are_beads = AtomTable(lipids.universe), all(k.coarse_grained for k in lipids.species)
    waters, ions, solutes = [], [], dict[str, np.ndarray]()
    for name, is_solvent, copies in _small_molecules(lipids, table):
        numbers = np.zeros(copies.shape[1]) if are_beads else atomic_numbers(table, copies[0])
        if is_solvent and not ION.fullmatch(name.upper()) and (are_beads or _is_water(numbers)):
            waters.append((name, copies, numbers))
        elif found := _as_ions(table, name, copies, numbers):
            ions += found
        else:
            while name in solutes and solutes[name].shape[1] != copies.shape[1]:
                name += "'"
            solutes[name] = np.vstack([solutes.get(name, copies[:0]), copies])
    return Solution(*_water_of(table, waters, are_beads), _by_kind(ions), solutes)


def _small_molecules(lipids: Lipids, table: AtomTable) -> list[tuple[str, bool, np.ndarray]]:
    """Each kind's name, whether it may be the solvent, and its copies' atoms."""
    matter = other_matter(lipids)
    is_left = np.ones(len(lipids.universe.atoms), bool)
    taken = [*matter.proteins.values(), *(each.copies for each in matter.substances)]
    for atoms in (lipids.atom_indices, *taken):
        is_left[atoms] = False
    found = []
    if is_left.any():  # water, and ions that have their usual names
        residues = split_residues(table)
        for members in residues.by_kind:
            if len(members := members[is_left[residues.firsts[members]]]):
                copies = residues.table(members)
                found.append((table.resnames(copies[0])[0].strip(), True, copies))
    small = [
        each
        for each in matter.substances
        if each.nature in (Nature.SOLUTE, Nature.SOLVENT)
        or each.name.upper() in ("ION", "IONS")  # many in one residue look like one large body
    ]
    return found + [(each.name, each.nature is Nature.SOLVENT, each.copies) for each in small]


def _is_water(numbers: np.ndarray) -> bool:
    return np.sum(numbers == 8) == 1 and bool(np.isin(numbers, (0, 1, 8)).all())


def _as_ions(
    table: AtomTable, name: str, copies: np.ndarray, numbers: np.ndarray
) -> list[tuple[str, Ions]]:
    """Each with the name of its kind. Empty unless these are ions.

    A residue may hold several, or one with a Drude particle or with dummy atoms around it.
    """
    atom_names = [each.strip() for each in table.names(copies[0])]
    are_beads, is_named = not np.any(numbers), ION.fullmatch(name.upper()) is not None
    real = np.arange(len(numbers)) if are_beads else np.flatnonzero(numbers != 0)
    if metal := _metal_among_dummies(atom_names):
        real = np.array([0])
    if len(real) > 1 and not _are_loose(table, copies[0, real], name, are_beads):
        return []
    charges, found = table.stated("charges"), []
    has_charges = charges is not None and charges.any()
    for column in real:
        atoms, atom_name = copies[:, column], atom_names[column]
        element = metal or Z2SYMB.get(numbers[column], "")
        if atom_name.upper() in _ANY_ION and element == "I":  # read from its first letter
            element = ""
        element = element or _element_named(atom_name) or _element_named(name)
        own = copies[0] if len(real) == 1 else atoms[:1]
        stated = float(charges[own].sum()) if charges is not None and has_charges else np.nan
        is_usual = element in _ION_ELEMENTS and not (are_beads and stated == 0)
        if not (is_named or is_usual or abs(stated) > _LEAST_CHARGE):
            return []
        if name == UNNAMED:
            kind = element or table.labels(atoms[:1])[0]
        else:
            is_shared = name.upper() in _ANY_ION or len({atom_names[each] for each in real}) > 1
            kind = atom_name if is_shared else name
        charge = _ION_ELEMENTS.get(element, np.nan) if np.isnan(stated) else stated
        found.append((kind, Ions(atoms, element, charge)))
    return found


def _metal_among_dummies(atom_names: list[str]) -> str:
    """The element of a metal ion that is modelled with its charge on dummy atoms, or else empty."""
    center, *others = atom_names
    symbol = center[:2].capitalize()
    are_dummies = len(others) >= 4 and all(each.upper().startswith("D") for each in others)
    return symbol if are_dummies and _ION_ELEMENTS.get(symbol, 0) >= 2 else ""


def _are_loose(table: AtomTable, atoms: np.ndarray, name: str, are_beads: bool) -> bool:
    """Whether a residue's atoms are no molecule, as chlorophyll is under the name of chloride."""
    if are_beads:
        are_ions = name.upper() in _ANY_ION or all(map(_element_named, table.names(atoms)))
        return are_ions and not table.bonds_among(atoms)
    return bool(table.distances(atoms[:-1], atoms[1:]).min() > CLOSEST_IN_A_LIQUID)


def _by_kind(found: list[tuple[str, Ions]]) -> dict[str, Ions]:
    """Other elements under one name are told apart by their symbols."""
    elements: dict[str, set[str]] = {}
    for kind, own in found:
        elements.setdefault(kind, set()).add(own.element)
    alike: dict[str, list[Ions]] = {}
    for kind, own in found:
        name = own.element if own.element and len(elements[kind]) > 1 else kind
        alike.setdefault(name, []).append(own)
    return {
        kind: parts[0]._replace(atoms=np.sort(np.concatenate([each.atoms for each in parts])))
        for kind, parts in alike.items()
    }


def _element_named(name: str) -> str:
    """The element that the whole of a bead's name spells, apart from a charge."""
    letters = re.sub(r"[-+\d]", "", name.upper())
    symbols = (
        _NAMED_IONS.get(letters),
        letters.capitalize(),
        letters.removesuffix("W").capitalize(),
    )
    return next((each for each in symbols if each in _ION_ELEMENTS), "")


def _water_of(
    table: AtomTable, kinds: list[tuple[str, np.ndarray, np.ndarray]], are_beads: bool
) -> tuple[np.ndarray, np.ndarray, np.ndarray, float]:
    """The first four fields of `Solution`, in the order of the file."""
    none = np.empty(0, int)
    centers = np.concatenate([none, *(copies[:, np.argmax(own == 8)] for _, copies, own in kinds)])
    pairs = [copies[:, own == 1] for _, copies, own in kinds]
    has_hydrogens = bool(pairs) and all(each.shape[1] == 2 for each in pairs)
    hydrogens = np.vstack(pairs) if has_hydrogens else np.empty((len(centers), 0), int)
    atoms = np.sort(np.concatenate([none, *(copies.ravel() for _, copies, _ in kinds)]))
    sizes = [_molecules_in(table, name, copies[0]) if are_beads else 1 for name, copies, _ in kinds]
    size = float(np.average(sizes, weights=[len(each[1]) for each in kinds])) if kinds else np.nan
    order = np.argsort(centers)
    return centers[order], hydrogens[order], atoms, size


def _molecules_in(table: AtomTable, name: str, beads: np.ndarray) -> float:
    """By the water's name, or else by its stated mass."""
    if name.upper() in _MOLECULES_IN_A_BEAD:
        return _MOLECULES_IN_A_BEAD[name.upper()]
    masses = table.stated("masses")
    count = 0.0 if masses is None else float(masses[beads].sum()) / _WATER_MASS
    return round(count) if count > 0.5 and abs(count - round(count)) < 0.05 else np.nan
