"""The residues of a Universe, sorted into kinds by their names and those of their atoms."""

from functools import cached_property

import numpy as np
from MDAnalysis import Universe

from .atom_table import AtomTable
from .beads.by_place import with_placed_lipids
from .examination import Finding, Role, examine
from .grouping import Grouping, number_in_order, run_lengths


class Residues:
    """Residues, and what each kind of them is when taken alone.

    A residue that holds several molecules, because their numbers repeat, counts as several.
    """

    def __init__(self, universe: Universe) -> None:
        self.table = AtomTable(universe)
        resindices = self.table.resindices
        members = np.arange(len(resindices))
        if np.any(resindices[1:] < resindices[:-1]):
            members = np.argsort(number_in_order(resindices), kind="stable")
            resindices = resindices[members]
        self.atoms = self._group(members, run_lengths(resindices))
        if (sizes := self._sizes_when_split()) is not None:
            self.atoms = self._group(members, sizes)
        by_names = [
            examine(self.table, self.atoms.sampled_copies(kind))
            for kind in range(len(self.atoms.by_kind))
        ]
        self.findings: list[Finding] = with_placed_lipids(self.table, self.atoms, by_names)

    def __len__(self) -> int:
        return len(self.atoms.sizes)

    def having(self, *roles: Role) -> np.ndarray:
        """Whether each residue has one of these roles."""
        return np.array([found.role in roles for found in self.findings], bool)[self.atoms.kinds]

    @cached_property
    def of_atom(self) -> np.ndarray:
        """Each atom's residue."""
        residues = np.empty(len(self.atoms.members), int)
        residues[self.atoms.members] = np.repeat(np.arange(len(self)), self.atoms.sizes)
        return residues

    def _group(self, members: np.ndarray, sizes: np.ndarray) -> Grouping:
        table = self.table
        alike = Grouping.by_codes(members, sizes, table.name_codes[members])
        resnames = table.resname_codes[table.resindices[alike.firsts]]
        return Grouping(members, sizes, number_in_order(resnames * len(sizes) + alike.kinds))

    def _sizes_when_split(self) -> np.ndarray | None:
        """The sizes of all residues once those with several molecules are cut, if any has."""
        atoms = self.atoms
        cuts = []
        for residues in atoms.by_kind:
            places = _molecule_starts(self.table.name_codes[atoms.members_of(residues[:1])])
            if len(places) > 1:
                cuts.append((atoms.starts[residues, None] + places[1:]).ravel())
        if not cuts:
            return None
        return np.diff(np.sort(np.concatenate([atoms.starts, *cuts])), append=len(atoms.members))


def _molecule_starts(names: np.ndarray) -> np.ndarray:
    """Where the names start over: in equal pieces, or in pieces that each use a name once."""
    starts = np.flatnonzero(names == names[0])
    sizes = np.diff(starts, append=len(names))
    if len(starts) == 1:
        return starts
    if np.all(sizes == sizes[0]) and np.all(names.reshape(len(starts), -1) == names[: sizes[0]]):
        return starts
    pieces = np.repeat(np.arange(len(starts)), sizes)
    names_are_unique = len(np.unique(pieces * (names.max() + 1) + names)) == len(names)
    return starts if names_are_unique and sizes.min() >= 5 else starts[:1]
