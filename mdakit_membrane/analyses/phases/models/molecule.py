"""The molecule that a model is for, and how another is matched to it."""

import re
from collections import Counter
from dataclasses import dataclass

import numpy as np

from mdakit_membrane.system.lipids.lipids import Lipids
from mdakit_membrane.system.lipids.masses import heavy_masses
from mdakit_membrane.system.lipids.species import Species
from mdakit_membrane.system.recognition.atom_table import AtomTable
from mdakit_membrane.system.recognition.atomistic.lipids import element_of
from mdakit_membrane.system.recognition.beads.by_name import LETTERED_TAIL, LINKER
from mdakit_membrane.system.recognition.bond_graph import Bond, BondGraph

_LONGEST_DOUBLE_BOND = 1.44
"""In Å. Force fields give C=C 1.33 to 1.39, and C–C 1.48 or more."""
_COPIES = 31


@dataclass(frozen=True)
class Molecule:
    """The heavy atoms or beads of a species. Indices count these alone."""

    name: str
    atom_names: tuple[str, ...]
    atom_kinds: tuple[str, ...]
    """What each is, however it is spelled: an element, ``C=`` in a double bond, or a kind of bead."""
    bonds: tuple[Bond, ...]
    masses: tuple[float, ...]
    coarse_grained: bool

    @classmethod
    def of(cls, lipids: Lipids, kind: Species) -> "Molecule":
        place = {atom: index for index, atom in enumerate(kind.heavy)}
        names = tuple(kind.atom_names[atom].strip() for atom in kind.heavy)
        if kind.coarse_grained:
            kinds = tuple(_bead_kind(name.upper()) for name in names)
        else:
            double = _unsaturated_atoms(lipids, kind)
            elements = {atom: element_of(kind.atom_names[atom]) for atom in kind.heavy}
            kinds = tuple(f"{each}=" if atom in double else each for atom, each in elements.items())
        bonds = tuple((place[a], place[b]) for a, b in kind.bonds)
        masses = tuple(heavy_masses(lipids, kind).tolist())
        return cls(kind.name, names, kinds, bonds, masses, kind.coarse_grained)

    @property
    def graph(self) -> BondGraph:
        return BondGraph(range(len(self.atom_names)), self.bonds)

    def match(self, other: "Molecule") -> list[int] | None:
        """For each own atom, the same one in ``other``; None if the molecules differ."""
        if self._difference_in_atoms(other):
            return None
        own, theirs = ([name.upper() for name in each.atom_names] for each in (self, other))
        if self.coarse_grained and len(set(own)) == len(own) and set(own) == set(theirs):
            # Bonds that were worked out from names can miss a ring.
            return [theirs.index(name) for name in own]
        size = len(own)
        bonds = [*self.bonds, *((a + size, b + size) for a, b in other.bonds)]
        both = BondGraph(range(2 * size), bonds)
        return _isomorphism(both, [*self.atom_kinds, *other.atom_kinds], own + theirs)

    def difference(self, other: "Molecule") -> str:
        """How ``other``, which does not match, differs."""
        if found := self._difference_in_atoms(other):
            return found
        own, theirs = (each._named_bonds() for each in (self, other))
        changed = sorted(theirs - own or own - theirs)
        text = "it has the same atoms, but its bonds or double bonds lie elsewhere"
        if changed and set(self.atom_names) == set(other.atom_names):
            return f"{text} ({', '.join(changed[:3])})"
        return text

    def _named_bonds(self) -> set[str]:
        return {"–".join(sorted(self.atom_names[atom] for atom in bond)) for bond in self.bonds}

    def _difference_in_atoms(self, other: "Molecule") -> str:
        units = ["beads" if each.coarse_grained else "heavy atoms" for each in (self, other)]
        if units[0] != units[1] or len(self.atom_names) != len(other.atom_names):
            sizes = f"it has {len(other.atom_names)} {units[1]}, not {len(self.atom_names)}"
            return f"{sizes} {units[0] if units[0] != units[1] else f'(it {self._surplus(other)})'}"
        if Counter(self.atom_kinds) != Counter(other.atom_kinds):
            return f"it {self._surplus(other)}"
        return ""

    def _surplus(self, other: "Molecule") -> str:
        parts = []
        for verb, one, another in (("has", other, self), ("lacks", self, other)):
            kinds = Counter(one.atom_kinds) - Counter(another.atom_kinds)
            if self.coarse_grained:
                pairs = zip(one.atom_names, one.atom_kinds, strict=True)
                items = [
                    name for name, kind in pairs if kind in kinds and name not in another.atom_names
                ]
            else:
                more = " more" if verb == "has" else ""
                items = [
                    f"{n}{more} {kind.replace('C=', 'unsaturated C')}" for kind, n in kinds.items()
                ]
            if kinds:
                parts.append(f"{verb} {', '.join(items or kinds)}")
        return " and ".join(parts)


def _bead_kind(name: str) -> str:
    if re.fullmatch(LETTERED_TAIL, name):
        return name[0]
    return name[:2] if re.fullmatch(LINKER, name) else name


def _unsaturated_atoms(lipids: Lipids, kind: Species) -> set[int]:
    """The tails' carbons in double bonds, by bond length, which needs no hydrogens."""
    inner = set(kind.tails) - {chain[0] for chain in kind.chains}
    bonds = np.array([bond for bond in kind.bonds if inner.issuperset(bond)], int).reshape(-1, 2)
    rows = np.flatnonzero(lipids.species_index == lipids.species.index(kind))[:_COPIES]
    ends = (lipids.atoms_at(rows, column.tolist()) for column in bonds.T)
    lengths = np.median(AtomTable(lipids.universe).distances(*ends), axis=0)
    return set(bonds[lengths < _LONGEST_DOUBLE_BOND].ravel().tolist())


def _refine_colors(graph: BondGraph, colors: list) -> list[int]:
    """Color refinement (Weisfeiler–Leman): split colors by those of the neighbors until none splits."""
    while True:
        keys = [
            (colors[atom], *sorted(colors[other] for other in others))
            for atom, others in graph.neighbors.items()
        ]
        numbers = {key: number for number, key in enumerate(dict.fromkeys(keys))}
        before, colors = len(set(colors)), [numbers[key] for key in keys]
        if len(numbers) == before:
            return colors


def _isomorphism(both: BondGraph, colors: list, names: list[str]) -> list[int] | None:
    """A graph isomorphism from the first half of the atoms to the second, or None.

    Among equivalent atoms, those with the same name pair up.
    """
    size, colors = len(colors) // 2, _refine_colors(both, colors)
    counts = Counter(colors[:size])
    if counts != Counter(colors[size:]):
        return None
    atom = next((atom for atom in range(size) if counts[colors[atom]] > 1), None)
    if atom is None:
        return [colors.index(color, size) - size for color in colors[:size]]
    partners = [other for other in range(size, 2 * size) if colors[other] == colors[atom]]
    for partner in sorted(partners, key=lambda other: names[other] != names[atom]):
        trial = list(colors)
        trial[atom] = trial[partner] = -1
        if (found := _isomorphism(both, trial, names)) is not None:
            return found
    return None
