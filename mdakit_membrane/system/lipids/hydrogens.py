"""Which atom each hydrogen is on, and how many a united atom stands for."""

from collections.abc import Sequence
from itertools import combinations

import numpy as np

from mdakit_membrane.system.recognition.atom_table import AtomTable
from mdakit_membrane.system.recognition.bond_graph import BondGraph

_LONGEST_TO_HYDROGEN = 1.45
_LONGEST_DOUBLE_BOND = {"C": 1.44, "N": 1.36, "O": 1.30}
"""From a carbon, in Å. Force fields give C=C 1.33 to 1.39, and C–C 1.50 to 1.54."""
_FLAT = 350.0
"""The three angles at a carbon add up to 360° if it is flat, and to about 333° if tetrahedral."""
_STRAIGHT = 160.0
_NARROWEST_AT_DOUBLE_BOND = 117.0
"""In degrees. A chain bends by 120 to 128 at a double bond, and by 109 to 115 at a single one."""
_ANGLE_NOISE = 8.0
"""In degrees: twice the thermal spread of an angle in one molecule."""
_COPIES_FOR_NEAREST = 5


def nearest_heavy(
    table: AtomTable, copies: np.ndarray, heavy: Sequence[int]
) -> dict[int, tuple[int, float]]:
    """For every other atom, the nearest heavy one and its distance."""
    others = sorted(set(range(copies.shape[1])).difference(heavy))
    few = copies[:_COPIES_FOR_NEAREST]
    lengths = np.median(table.distances(few[:, others, None], few[:, None, list(heavy)]), axis=0)
    return {
        atom: (heavy[own.argmin()], own.min()) for atom, own in zip(others, lengths, strict=True)
    }


def hydrogen_owners(
    table: AtomTable,
    copies: np.ndarray,
    elements: Sequence[str],
    nearest: dict[int, tuple[int, float]],
) -> dict[int, int]:
    """The heavy atom of each hydrogen: by the stated bonds, or by distance, as for a virtual site."""
    owners = {
        atom: heavy
        for atom, (heavy, length) in nearest.items()
        if elements[atom] == "H" and length < _LONGEST_TO_HYDROGEN
    }
    stated = BondGraph(range(len(elements)), table.bonds_among(copies[0]))
    for atom in nearest:
        heavy = [other for other in stated.neighbors[atom] if other not in nearest]
        if elements[atom] == "H" and len(heavy) == 1:  # more are constraints on angles
            owners[atom] = heavy[0]
    return owners


def missing_hydrogens(
    table: AtomTable,
    copies: np.ndarray,
    graph: BondGraph,
    elements: Sequence[str],
    hydrogens: Sequence[Sequence[int]],
) -> list[int]:
    """The number of implicit hydrogens on each atom.

    United-atom models keep polar hydrogens, so those are missing only if all are.
    """
    shape = _Shape(table, copies, graph, elements)
    missing, has_none = [0 for _ in elements], not any(hydrogens)
    for atom in graph.neighbors:
        if elements[atom] == "C" and not hydrogens[atom]:
            missing[atom] = shape.on_carbon(atom)
        elif has_none:
            missing[atom] = shape.on_polar_atom(atom)
    return missing


class _Shape:
    """A molecule's usual bond lengths and angles, which show its bond orders."""

    def __init__(
        self, table: AtomTable, copies: np.ndarray, graph: BondGraph, elements: Sequence[str]
    ) -> None:
        self.neighbors, self.elements = graph.neighbors, elements
        self.in_five_rings = {atom for ring in graph.rings() if len(ring) == 5 for atom in ring}
        self.narrowest = _NARROWEST_AT_DOUBLE_BOND - _ANGLE_NOISE / np.sqrt(len(copies))
        across = [pair for own in self.neighbors.values() for pair in combinations(own, 2)]
        pairs = np.array([*graph.bonds, *across], int).reshape(-1, 2)
        lengths = np.median(table.distances(copies[:, pairs[:, 0]], copies[:, pairs[:, 1]]), axis=0)
        self.lengths = np.full((len(elements), len(elements)), np.nan)
        self.lengths[pairs[:, 0], pairs[:, 1]] = self.lengths[pairs[:, 1], pairs[:, 0]] = lengths

    def on_carbon(self, atom: int) -> int:
        """The number of hydrogens on a carbon, from its bonds and hybridization."""
        n_bonds = len(self.neighbors[atom])
        if n_bonds == 3:
            return 0 if self._angle_sum(atom) > _FLAT else 1
        if n_bonds > 3 or (n_bonds == 2 and self._angle_sum(atom) > _STRAIGHT):
            return 0
        has_double = any(self._is_double(atom, other) for other in self.neighbors[atom])
        return 3 - n_bonds if has_double else 4 - n_bonds

    def on_polar_atom(self, atom: int) -> int:
        """The number of hydrogens on an oxygen or nitrogen. Amines are protonated, and phosphates not."""
        beside = self.neighbors[atom]
        carbons = [other for other in beside if self.elements[other] == "C"]
        if self.elements[atom] == "O" and len(beside) == len(carbons) == 1:
            return 0 if self._is_double(carbons[0], atom) else 1
        if self.elements[atom] == "N":
            is_amide = any(
                self._is_double(carbon, other)
                for carbon in carbons
                for other in self.neighbors[carbon]
            )
            return max(0, (3 if is_amide else 4) - len(beside))
        return 0

    def _is_double(self, carbon: int, other: int) -> bool:
        """Whether a bond is short and, between carbons, has the wide angles of a double bond too."""
        if not self.lengths[carbon, other] < _LONGEST_DOUBLE_BOND.get(self.elements[other], 0):
            return False
        return self.elements[other] != "C" or (self._is_wide(carbon) and self._is_wide(other))

    def _is_wide(self, carbon: int) -> bool:
        """Whether its angles allow a double bond. A chain's end has none, and a small ring sets them."""
        n_bonds = len(self.neighbors[carbon])
        if n_bonds == 1 or carbon in self.in_five_rings:
            return True
        if n_bonds == 2:
            return self._angle_sum(carbon) > self.narrowest
        return n_bonds == 3 and self._angle_sum(carbon) > _FLAT

    def _angle_sum(self, atom: int) -> float:
        first, second = np.array(list(combinations(self.neighbors[atom], 2))).T
        a, b, c = self.lengths[atom, first], self.lengths[atom, second], self.lengths[first, second]
        with np.errstate(invalid="ignore", divide="ignore"):
            cosines = (a**2 + b**2 - c**2) / (2 * a * b)
        return float(np.degrees(np.arccos(cosines.clip(-1, 1))).sum())
