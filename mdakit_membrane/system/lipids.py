"""The lipid axis of the results."""

from collections import Counter
from collections.abc import Iterator, Sequence
from functools import cached_property

import numpy as np
from MDAnalysis import AtomGroup, Universe

from mdakit_membrane.system.arrays import ranges
from mdakit_membrane.system.species import Species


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

    _notes: Sequence[str] = ()
    """What their recognition warned of."""

    def __init__(
        self,
        universe: Universe,
        species: tuple[Species, ...],
        species_index: np.ndarray,
        atom_indices: np.ndarray,
    ) -> None:
        """``atom_indices`` lists each lipid's atoms in turn, in its species' order."""
        self._universe = universe
        self._species = species
        self._species_index = species_index
        self._atom_indices = atom_indices
        self._sizes = np.array([len(kind.atom_names) for kind in species], int)[species_index]
        self._starts = np.cumsum(self._sizes) - self._sizes

    def __len__(self) -> int:
        return len(self._species_index)

    def __repr__(self) -> str:
        counts = Counter(self.resnames.tolist())
        return f"<Lipids: {', '.join(f'{n} {name}' for name, n in counts.items())}>"

    @cached_property
    def resnames(self) -> np.ndarray:
        return np.array([kind.name for kind in self._species], object)[self._species_index]

    @cached_property
    def _names(self) -> tuple[list[str], np.ndarray]:
        """The distinct names in order of appearance, and each lipid's index into them."""
        kinds, first = np.unique(self._species_index, return_index=True)
        names = list(dict.fromkeys(self._species[kind].name for kind in kinds[np.argsort(first)]))
        index = [names.index(kind.name) if kind.name in names else -1 for kind in self._species]
        return names, np.array(index, int)[self._species_index]

    @cached_property
    def _resids_tell_apart(self) -> bool:
        """Whether a residue number selects exactly one whole lipid."""
        if not len(self):
            return False
        residues = self._universe.atoms[self._heads].resindices
        sizes = np.bincount(self._universe.atoms.resindices)[residues]
        sharing = np.isin(self._universe.residues.resids, self.resids).sum()
        distinct = sharing == len(np.unique(self.resids)) == len(self)
        return bool(distinct and (sizes == self._sizes).all() and (self.resids >= 0).all())

    @cached_property
    def resids(self) -> np.ndarray:
        return self._universe.atoms[self._heads].resids if len(self) else np.empty(0, int)

    @property
    def atoms(self) -> AtomGroup:
        return self._universe.atoms[self._atom_indices]

    @cached_property
    def _heads(self) -> np.ndarray:
        return self._atom_indices[self._starts + self._per_lipid("head").astype(int)]

    def _per_lipid(self, field: str) -> np.ndarray:
        """A scalar field of ``Species``, as an (L,) array."""
        return np.array([getattr(kind, field) for kind in self._species])[self._species_index]

    def _by_species(self) -> Iterator[tuple[Species, np.ndarray]]:
        """Each species that is present, with the rows of its lipids."""
        for index, kind in enumerate(self._species):
            rows = np.flatnonzero(self._species_index == index)
            if len(rows):
                yield kind, rows

    def _atoms_at(self, rows: np.ndarray, offsets: tuple[int, ...] | list[int]) -> np.ndarray:
        """Universe indices, shaped (rows, offsets), of the same atoms in several lipids."""
        return self._atom_indices[self._starts[rows, None] + np.array(offsets, int)]

    def _subset(self, rows: np.ndarray) -> "Lipids":
        atoms = self._atom_indices[ranges(self._starts[rows], self._sizes[rows])]
        return Lipids(self._universe, self._species, self._species_index[rows], atoms)
