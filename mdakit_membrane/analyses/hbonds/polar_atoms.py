"""Which atoms of a molecule donate and accept hydrogen bonds.

A donor is an N or O with a hydrogen. Every O accepts, and so does an N that has a free pair.
"""

from collections.abc import Sequence
from itertools import combinations
from typing import NamedTuple

import numpy as np
from MDAnalysis.guesser.tables import Z2SYMB

from mdakit_membrane.system.inclusions.elements import LONGEST_TO_HYDROGEN, atomic_numbers
from mdakit_membrane.system.recognition.atom_table import AtomTable
from mdakit_membrane.system.recognition.bond_graph import BondGraph

_LONGEST_BOND = 1.9
"""In Å, from N or C to C, N, O, P or S."""
_SHORTEST_BOND = 0.5
_BONDING = ("C", "N", "O", "P", "S")
_LONGEST_CONJUGATED = 1.38
"""In Å. C–N is 1.33 to 1.38 in an amide or a ring, and 1.47 in an amine."""
_SHORTEST_SINGLE = 1.38
"""In Å. C–O is 1.42 in a hydroxyl, and at most 1.26 in a carbonyl or a carboxylate."""
_FLAT = 350.0
"""The three angles at a carbon add up to 360° if it is flat, and to about 333° if tetrahedral."""


class PolarAtom(NamedTuple):
    """A donor, an acceptor or both. Its indices count the molecule's own atoms."""

    atom: int
    hydrogens: tuple[int, ...]
    accepts: bool

    @property
    def role(self) -> str:
        return ("both" if self.accepts else "donor") if self.hydrogens else "acceptor"


def polar_atoms(
    table: AtomTable, copies: np.ndarray, elements: Sequence[str], graph: BondGraph
) -> list[PolarAtom]:
    """Of a molecule whose ``copies`` are (copies, atoms). ``graph`` has the bonds to hydrogens too."""
    found = []
    for atom, element in enumerate(elements):
        if element in ("N", "O"):
            hydrogens = tuple(each for each in graph.neighbors[atom] if elements[each] == "H")
            accepts = element == "O" or _has_free_pair(table, copies, elements, graph, atom)
            if accepts or hydrogens:
                found.append(PolarAtom(atom, hydrogens, accepts))
    return found


def _has_free_pair(
    table: AtomTable, copies: np.ndarray, elements: Sequence[str], graph: BondGraph, nitrogen: int
) -> bool:
    """With four bonds it has none. With three, it has unless a neighbor shares it, as in an amide."""
    beside = graph.neighbors[nitrogen]
    if len(beside) != 3:
        return len(beside) < 3

    def length(first: int, second: int) -> float:
        return float(np.median(table.distances(copies[:, first], copies[:, second])))

    def is_flat(carbon: int) -> bool:
        total = 0.0
        for first, second in combinations(graph.neighbors[carbon], 2):
            a, b, c = length(carbon, first), length(carbon, second), length(first, second)
            total += np.degrees(np.arccos(np.clip((a**2 + b**2 - c**2) / (2 * a * b), -1, 1)))
        return total > _FLAT

    def shares_the_pair(other: int) -> bool:
        if elements[other] in ("P", "S") or length(nitrogen, other) < _LONGEST_CONJUGATED:
            return True
        return elements[other] == "C" and len(graph.neighbors[other]) == 3 and is_flat(other)

    return not any(shares_the_pair(other) for other in beside if elements[other] != "H")


def has_bare_end(
    table: AtomTable, copies: np.ndarray, elements: Sequence[str], graph: BondGraph
) -> bool:
    """Whether an N or O has nothing but a single bond to a carbon, so that its hydrogens were removed."""
    return any(
        np.median(table.distances(copies[:, atom], copies[:, beside[0]])) > _SHORTEST_SINGLE
        for atom, beside in graph.neighbors.items()
        if elements[atom] in ("N", "O") and [elements[each] for each in beside] == ["C"]
    )


def elements_of(table: AtomTable, atoms: np.ndarray) -> np.ndarray:
    """Each atom's symbol, or "". Atoms of one name in residues of one name are looked at once."""
    if not len(atoms):
        return np.empty(0, str)
    resnames = table.resname_codes[table.resindices[atoms]].astype(np.int64)
    kinds = resnames * (table.name_codes.max() + 1) + table.name_codes[atoms]
    _, firsts, kind = np.unique(kinds, return_index=True, return_inverse=True)
    return np.array([Z2SYMB.get(each, "") for each in atomic_numbers(table, atoms[firsts])])[kind]


def bonds_by_distance(table: AtomTable, atoms: np.ndarray, elements: np.ndarray) -> BondGraph:
    """Over the places in ``atoms``. A hydrogen is on its nearest heavy atom, and metals have no bonds."""
    heavy, hydrogens = np.flatnonzero(np.isin(elements, _BONDING)), np.flatnonzero(elements == "H")
    bonds = []
    if len(heavy):
        pairs = table.close_pairs(atoms[heavy], atoms[heavy], _LONGEST_BOND, _SHORTEST_BOND)
        bonds += heavy[pairs].tolist()
    if len(heavy) and len(hydrogens):
        pairs = table.close_pairs(atoms[hydrogens], atoms[heavy], LONGEST_TO_HYDROGEN)
        pairs = np.column_stack([hydrogens[pairs[:, 0]], heavy[pairs[:, 1]]])
        pairs = pairs[np.argsort(table.distances(*atoms[pairs.T]), kind="stable")]
        bonds += pairs[np.unique(pairs[:, 0], return_index=True)[1]].tolist()
    return BondGraph(range(len(atoms)), bonds)
