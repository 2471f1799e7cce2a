"""The residues of a Universe, sorted into kinds by their names and those of their atoms."""

from functools import cached_property

import numpy as np
from MDAnalysis import Universe

from .atom_table import AtomTable
from .beads.by_place import with_placed_lipids
from .examination import Finding, Role, examine
from .shared_numbers import split_residues


class Residues:
    """Residues, and what each kind of them is when taken alone.

    A residue that holds several molecules, because their numbers repeat, counts as several.
    """

    def __init__(self, universe: Universe) -> None:
        self.table = AtomTable(universe)
        self.atoms = split_residues(self.table)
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
        return self.atoms.group_of_member()
