"""What recognition reads from a Universe, whichever attributes it has.

Names and bonds come from the topology's own arrays: ``universe.bonds`` and comparisons of
``atoms.names`` would take longer than loading a large system.
"""

from functools import cached_property

import numpy as np
from MDAnalysis import Universe
from MDAnalysis.lib.distances import calc_bonds, capped_distance
from MDAnalysis.lib.mdamath import triclinic_vectors
from scipy.spatial import cKDTree

from mdakit_membrane.mdanalysis_private import stated_bonds, stated_values, string_codes
from mdakit_membrane.system.arrays import ranges

SMALLEST_REAL_BOX = 4.0
"""In Å. A smaller cell is a placeholder."""
ELEMENT_BY_MASS = (
    (0.9, "D"),
    (4.5, "H"),
    (15.5, "C"),
    (18.5, "O"),
    (29, "X"),
    (31.5, "P"),
    (34.5, "S"),
)
"""Each up to that mass. Sodium and magnesium are no phosphorus, which alone would pass for a lipid's head."""
UNNAMED = "MOL"
"""Stands in for the residue names of a topology that has none, as in LAMMPS."""
NITROGEN_MASS = 14.007


class AtomTable:
    """Names, bonds and distances of a Universe's atoms."""

    def __init__(self, universe: Universe) -> None:
        self.universe = universe
        self.resindices: np.ndarray = universe.atoms.resindices
        self.name_codes, self._names = self._read_names()
        self.resname_codes, self._resnames = self._read_resnames()
        reader = getattr(universe, "trajectory", None)
        has_positions = reader is not None and reader.ts.has_positions
        self.positions = universe.trajectory.ts.positions if has_positions else None
        box = universe.dimensions if has_positions else None
        self.box = box if box is not None and box[:3].min() >= SMALLEST_REAL_BOX else None

    def names(self, atoms: np.ndarray) -> tuple[str, ...]:
        return tuple(map(str, self._names[self.name_codes[atoms]]))

    def labels(self, atoms: np.ndarray) -> tuple[str, ...]:
        """What the user calls the atoms: their names, or their types if they have none."""
        group = self.universe.atoms[atoms]
        if hasattr(group, "names") or not hasattr(group, "types"):
            return self.names(atoms)
        return tuple(map(str, group.types))

    def resnames(self, atoms: np.ndarray) -> tuple[str, ...]:
        """The name of each residue that these atoms belong to."""
        residues = list(dict.fromkeys(self.resindices[atoms].tolist()))
        return tuple(map(str, self._resnames[self.resname_codes[residues]]))

    def distinct_names(self) -> tuple[set[str], set[str]]:
        """The atom names and the residue names in use, in upper case."""
        return (
            {str(name).strip().upper() for name in self._names},
            {str(name).strip().upper() for name in self._resnames},
        )

    def stated(self, attribute: str) -> np.ndarray | None:
        """An attribute's values, unless they are missing or were guessed from names."""
        return stated_values(self.universe, attribute)

    @cached_property
    def bonds(self) -> np.ndarray:
        """The bonds that the topology states, shaped (n, 2) and sorted by their lower atom."""
        ends = stated_bonds(self.universe).T
        pairs = np.array([np.minimum(*ends), np.maximum(*ends)])
        return np.asfortranarray(pairs.T[np.argsort(pairs[0], kind="stable")])

    def bonds_among(self, atoms: np.ndarray) -> set[tuple[int, int]]:
        """The stated bonds between these atoms, as positions in ``atoms``."""
        if not len(self.bonds):
            return set()
        first, last = np.searchsorted(self.bonds[:, 0], [atoms, atoms + 1])
        place = {atom: index for index, atom in enumerate(atoms.tolist())}
        pairs = self.bonds[ranges(first, last - first)].tolist()
        return {(place[a], place[b]) for a, b in pairs if b in place and a != b}

    def distances(self, first: np.ndarray, second: np.ndarray) -> np.ndarray:
        """Minimum-image distances between atoms, pair by pair. Infinite where unknown."""
        first, second = np.broadcast_arrays(first, second)
        if self.positions is None or not first.size:
            return np.full(first.shape, np.inf)
        start, end = self.positions[first.ravel()], self.positions[second.ravel()]
        known = np.isfinite(start + end).all(axis=1)
        lengths = np.full(first.size, np.inf)
        lengths[known] = calc_bonds(start[known], end[known], box=self.box)
        return lengths.reshape(first.shape)

    def close_pairs(
        self, first: np.ndarray, second: np.ndarray, longest: float, shortest: float | None = None
    ) -> np.ndarray:
        """(n, 2) places in ``first`` and ``second`` of atoms within a range of distances."""
        assert self.positions is not None
        rows = [
            np.flatnonzero(np.isfinite(self.positions[each]).all(axis=1))
            for each in (first, second)
        ]
        points = self.positions[first[rows[0]]], self.positions[second[rows[1]]]
        pairs = capped_distance(*points, longest, shortest, box=self.box, return_distances=False)
        return np.column_stack([rows[0][pairs[:, 0]], rows[1][pairs[:, 1]]])

    def count_within(self, first: np.ndarray, second: np.ndarray, radius: float) -> np.ndarray:
        """How many of ``second``, and of their images, are near each of ``first``.

        At a long range this is several times faster than listing the pairs.
        """
        assert self.positions is not None
        centers, points = np.nan_to_num(self.positions[first]), self.positions[second]
        points = points[np.isfinite(points).all(axis=1)]
        if self.box is not None:
            cell = triclinic_vectors(self.box, dtype=np.float64)
            inverse = np.linalg.inv(cell)
            fractions = points @ inverse % 1
            for axis, margin in enumerate(radius * np.linalg.norm(inverse, axis=0)):
                step, along = np.eye(3)[axis], fractions[:, axis]
                images = fractions[along < margin] + step, fractions[along > 1 - margin] - step
                fractions = np.concatenate([fractions, *images])
            centers, points = (centers @ inverse % 1) @ cell, fractions @ cell
        tree = cKDTree(points, balanced_tree=False, compact_nodes=False)
        return np.asarray(tree.query_ball_point(centers, radius, return_length=True))

    def typical_distances(self, copies: np.ndarray) -> np.ndarray:
        """Distances within a molecule, (atoms, atoms): the median over (copies, atoms).

        The diagonal is infinite.
        """
        size = copies.shape[1]
        first, second = np.triu_indices(size, 1)
        lengths = np.sort(self.distances(copies[:, first], copies[:, second]), axis=0)
        matrix = np.full((size, size), np.inf)
        matrix[first, second] = matrix[second, first] = lengths[(len(copies) - 1) // 2]
        return matrix

    def _read_resnames(self) -> tuple[np.ndarray, np.ndarray]:
        unnamed = np.zeros(len(self.universe.residues), int), np.array([UNNAMED], object)
        return string_codes(self.universe, "resnames") or unnamed

    def _read_names(self) -> tuple[np.ndarray, np.ndarray]:
        """Atom names; failing those, elements, types, or elements told from masses."""
        for attribute in ("names", "elements", "types"):
            found = string_codes(self.universe, attribute)
            if found and any(char.isalpha() for name in found[1] for char in str(name)):
                return found
        masses = self.stated("masses")
        masses = np.zeros(len(self.resindices)) if masses is None else masses
        types = string_codes(self.universe, "types")
        _, firsts, codes = np.unique(masses if types is None else types[0], True, True)
        return codes, np.array([_element_of_mass(mass) for mass in masses[firsts]], object)


def _element_of_mass(mass: float) -> str:
    if abs(mass - NITROGEN_MASS) < 0.01:
        return "N"
    return next((element for limit, element in ELEMENT_BY_MASS if mass < limit), "X")
