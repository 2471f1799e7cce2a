"""The lipid axis of the results."""

from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from functools import cached_property

import numpy as np
from MDAnalysis import AtomGroup, Universe

from mdakit_membrane.system.arrays import ranges

from .species import Species


class Lipids:
    """Lipid molecules in topology order. A lipid may be several residues.

    Attributes
    ----------
    resnames : (L,) array of str
        Species names. AMBER's residues are joined with hyphens, as in ``PA-PC-OL``.
    resids : (L,) array of int
        The number of the residue that holds each lipid's head.
    atoms : AtomGroup
        All atoms of all these lipids.
    """

    notes: Sequence[str] = ()
    """The warnings that their recognition gave."""

    def __init__(
        self,
        universe: Universe,
        species: tuple[Species, ...],
        species_index: np.ndarray,
        atom_indices: np.ndarray,
    ) -> None:
        """``atom_indices`` lists each lipid's atoms in turn, in its species' order."""
        self.universe = universe
        self.species = species
        self.species_index = species_index
        self.atom_indices = atom_indices
        self.sizes = np.array([len(kind.atom_names) for kind in species], int)[species_index]
        self.starts = np.cumsum(self.sizes) - self.sizes

    def __len__(self) -> int:
        return len(self.species_index)

    def __repr__(self) -> str:
        counts = Counter(self.resnames.tolist())
        return f"<Lipids: {', '.join(f'{n} {name}' for name, n in counts.items())}>"

    @cached_property
    def resnames(self) -> np.ndarray:
        return np.array([kind.name for kind in self.species], object)[self.species_index]

    @cached_property
    def distinct_names(self) -> tuple[list[str], np.ndarray]:
        """The distinct names in order of appearance, and each lipid's index into them."""
        kinds, first = np.unique(self.species_index, return_index=True)
        names = list(dict.fromkeys(self.species[kind].name for kind in kinds[np.argsort(first)]))
        index = [names.index(kind.name) if kind.name in names else -1 for kind in self.species]
        return names, np.array(index, int)[self.species_index]

    @cached_property
    def resids_tell_apart(self) -> bool:
        """Whether a residue number selects exactly one whole lipid."""
        if not len(self):
            return False
        residues = self.universe.atoms[self.head_atoms].resindices
        sizes = np.bincount(self.universe.atoms.resindices)[residues]
        sharing = np.isin(self.universe.residues.resids, self.resids).sum()
        distinct = sharing == len(np.unique(self.resids)) == len(self)
        return bool(distinct and (sizes == self.sizes).all() and (self.resids >= 0).all())

    @cached_property
    def resids(self) -> np.ndarray:
        return self.universe.atoms[self.head_atoms].resids if len(self) else np.empty(0, int)

    @property
    def atoms(self) -> AtomGroup:
        return self.universe.atoms[self.atom_indices]

    @cached_property
    def head_atoms(self) -> np.ndarray:
        return self.atom_indices[self.starts + self.per_lipid("head").astype(int)]

    def per_lipid(self, field: str) -> np.ndarray:
        """A scalar field of ``Species``, as an (L,) array."""
        return np.array([getattr(kind, field) for kind in self.species])[self.species_index]

    def by_species(self) -> Iterator[tuple[Species, np.ndarray]]:
        """Each species that is present, with the rows of its lipids."""
        for index, kind in enumerate(self.species):
            rows = np.flatnonzero(self.species_index == index)
            if len(rows):
                yield kind, rows

    def atoms_at(self, rows: np.ndarray, offsets: tuple[int, ...] | list[int]) -> np.ndarray:
        """Universe indices, shaped (rows, offsets), of the same atoms in several lipids."""
        return self.atom_indices[self.starts[rows, None] + np.array(offsets, int)]

    def atoms_where(self, offsets: Callable[[Species], tuple[int, ...] | list[int]]) -> np.ndarray:
        """Universe indices of the atoms that ``offsets`` picks in each species, species by species."""
        found = [self.atoms_at(rows, offsets(kind)).ravel() for kind, rows in self.by_species()]
        return np.concatenate([np.empty(0, np.int64), *found])

    def subset(self, rows: np.ndarray) -> "Lipids":
        atoms = self.atom_indices[ranges(self.starts[rows], self.sizes[rows])]
        return Lipids(self.universe, self.species, self.species_index[rows], atoms)
